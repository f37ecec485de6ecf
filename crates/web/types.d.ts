// What passes between the page, its worker and the program.

type Point = [x: number, y: number];

type Bytes = Uint8Array<ArrayBuffer>;

/** The keys of the program's `--json` that the page reads. Each command gives only its own. */
interface Facts {
  notes: string[];
  format: string;
  size: Point;
  channels: number;
  dtype: string;
  origin: Point;
  pixel: number;
  pixel_height: number;
  range?: Point;
  columns?: string[];
  x?: string;
  y?: string;
  sites?: number;
  pitch: number;
  rotation: number;
  residual: number;
}

interface Values {
  width: number;
  height: number;
  channels: number;
  samples: Uint8Array | Float64Array;
}

/** A command for the worker, and the forms in which its output is wanted. */
interface Order {
  words: string[];
  /** The name of the file that the command writes. */
  output?: string;
  wanted?: ("file" | "picture" | "values")[];
}

interface Outcome {
  facts: Facts;
  milliseconds: number;
  file?: Bytes;
  picture?: ImageBitmap;
  values?: Values;
}

interface Letter {
  module: WebAssembly.Module;
  /** The files that the worker is to forget, and then those that it is to hold. */
  removed: string[];
  added: [name: string, contents: Bytes][];
  order: Order;
}

/** After a crash the worker's memory cannot be trusted. */
type Reply = { outcome: Outcome } | { error: string; hasCrashed: boolean };
