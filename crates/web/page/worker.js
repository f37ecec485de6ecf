// Runs the program's WebAssembly away from the page's thread. src/lib.rs is the other side.

/**
 * @typedef {object} Exports
 * @property {WebAssembly.Memory} memory
 * @property {(buffer: number, length: number) => number} reserve
 * @property {(buffer: number) => number} start
 * @property {(buffer: number) => number} length
 * @property {() => void} call
 */

/** @type {Exports} */
let program;

/** The program has refused a command, and says why. */
class Refusal extends Error {}

/**
 * The reply's bytes lie in the program's memory, and hold only until the next call.
 * @param {string[]} request
 */
function call(request, contents = new Uint8Array()) {
  // Addresses above 2 GB arrive as negative numbers.
  const view = (/** @type {number} */ start, /** @type {number} */ length) =>
    new Uint8Array(program.memory.buffer, start >>> 0, length >>> 0);
  [new TextEncoder().encode(JSON.stringify(request)), contents].forEach((bytes, buffer) => {
    view(program.reserve(buffer, bytes.length), bytes.length).set(bytes);
  });
  program.call();
  const [text, bytes] = [0, 1].map((buffer) => view(program.start(buffer), program.length(buffer)));
  const reply = JSON.parse(new TextDecoder().decode(text));
  if (reply.error) throw new Refusal(reply.error);
  return { reply, bytes };
}

/** @param {Order} order */
async function run({ words, output, wanted = [] }) {
  const started = performance.now();
  const facts = call(["run", ...words]).reply;
  /** @type {Outcome} */
  const outcome = { facts, milliseconds: performance.now() - started };
  if (!output) return outcome;
  try {
    if (wanted.includes("file")) outcome.file = call(["file", output]).bytes.slice();
    if (wanted.includes("values")) {
      const { reply, bytes } = call(["values", output]);
      const Samples = reply.dtype === "u8" ? Uint8Array : Float64Array;
      outcome.values = { ...reply, samples: new Samples(bytes.slice().buffer) };
    }
    if (wanted.includes("picture")) {
      const { reply, bytes } = call(["picture", output]);
      const pixels = new Uint8ClampedArray(bytes.buffer, bytes.byteOffset, bytes.length);
      outcome.picture = await createImageBitmap(new ImageData(pixels, reply.width)).catch(() => {
        throw new Refusal(`this browser cannot show ${reply.width}x${reply.height} pixels`);
      });
    }
  } finally {
    call(["remove", output]);
  }
  return outcome;
}

/** @param {MessageEvent<Letter>} event */
self.onmessage = async ({ data: { module, removed, added, order } }) => {
  try {
    program ??= /** @type {Exports} */ ((await WebAssembly.instantiate(module)).exports);
    for (const name of removed) call(["remove", name]);
    for (const [name, contents] of added) call(["add", name], contents);
    const outcome = await run(order);
    const large = [outcome.file?.buffer, outcome.values?.samples.buffer, outcome.picture];
    self.postMessage({ outcome }, { transfer: large.filter((each) => each !== undefined) });
  } catch (error) {
    const hasCrashed = !(error instanceof Refusal);
    const crash = `the file is damaged, or the job needs more memory than a browser gives (${error})`;
    self.postMessage({ error: hasCrashed ? crash : error.message, hasCrashed });
  }
};
