// The view that turns hexagonal samples into pixels.

import { find, short } from "./dom.js";
import { View } from "./view.js";

/** The pixel is made finer than the program's default until a result has about so many a side. */
const USUAL_SIDE = 800;
/** The cells are drawn with so many pixels from one site to the next, in a picture of limited side. */
const CELL_PIXELS = 20;
const MAX_CELLS_SIDE = 1800;
const PICTURES = ["png", "jpg"];
const SCANS = ["ang", "ctf"];

/**
 * The columns that hold values, each with what `--value` calls it.
 * @param {Facts} facts
 */
function valueColumns({ columns = [], x, y }) {
  const isPlain = (/** @type {string} */ name) =>
    /^(?!all$|\d*$)[^,]*$/.test(name) && columns.indexOf(name) === columns.lastIndexOf(name);
  const all = columns.map((name, index) => ({ name, word: isPlain(name) ? name : String(index + 1) }));
  return all.filter(({ name }) => name !== x && name !== y);
}

/** @param {HTMLElement} root */
export function hexagonsView(root) {
  /** @type {import("./view.js").Input | undefined} */
  let input;
  /** The command that drew the cells in view. */
  let cellsCommand = "";
  const view = new View(root, { accept, render });
  find(root, ".compare", HTMLElement).hidden = false;

  /** @type {(name: string, isShown: boolean) => void} */
  const showControl = (name, isShown) =>
    view.control(name).closest("label")?.toggleAttribute("hidden", !isShown);

  /** @param {import("./view.js").Input} opened */
  async function accept(opened) {
    const { name, stem, files, facts } = opened;
    const [isScan, columns] = [facts.format === "EBSD scan", valueColumns(facts)];
    const first = columns.find((column) => /^(iq|bc|value|signal)$/i.test(column.name)) ?? columns.at(-1);
    // This finds the default window, and refuses what the view could not show.
    const output = `${stem}-pixels.png`;
    const words = [
      "from-hex",
      name,
      output,
      "--method",
      "nearest",
      ...(first ? ["--value", first.word] : []),
    ];
    const usual = (await view.program.run(files, { words, output })).facts;

    input = opened;
    const choices = columns.map((column) => new Option(column.name, column.word, false, column === first));
    view.control("column").replaceChildren(...choices);
    showControl("column", facts.columns !== undefined);
    showControl("layout", facts.columns === undefined);
    showControl("colormap", hasOneChannel(facts));
    // A scan keeps the default, since each of its pixels becomes a row of a square scan.
    const finer = isScan || usual.pixel !== usual.pixel_height ? 1 : USUAL_SIDE / Math.max(...usual.size);
    view.control("pixel").value = finer >= 2 ? short(usual.pixel / finer, 2) : "";
    view.control("wavelength").value = short(4 * (facts.pitch ?? 1), 2);
    view.offerFormats([...PICTURES, "tif", "npy", "fits", ...(isScan ? SCANS : [])]);
    view.viewer.reset();
    view.viewer.compareWith(undefined);
    cellsCommand = "";
    view.describe(describe(facts));
  }

  /** @param {Facts} facts */
  const hasOneChannel = (facts) => (facts.channels ?? 1) === 1;

  /**
   * @param {Facts} facts
   * @returns {Record<string, string>}
   */
  function describe(facts) {
    if (!facts.sites) return { sites: facts.size.join(" × "), lattice: "by the layout, with a pitch of 1" };
    return {
      sites: facts.sites.toLocaleString("en"),
      pitch: short(facts.pitch, 4),
      rotation: `${short(Math.round(100 * facts.rotation) / 100)}°`,
      misfit: `${short(Math.round(1e4 * facts.residual) / 100)} % of the pitch`,
    };
  }

  function splineOptions() {
    const smoothing = view.control("smoothing").value;
    const hasSpline = ["interpolate", "least-squares"].includes(view.control("method").value);
    showControl("wavelength", smoothing === "length");
    const length = smoothing === "length" ? view.control("wavelength").value : smoothing;
    return [
      ...view.option("method", { applies: !smoothing, usual: "interpolate" }),
      ...view.option("kernel", { applies: !smoothing && hasSpline, usual: "box2" }),
      ...(smoothing === "counts" ? ["--counts"] : smoothing ? ["--smooth", length] : []),
    ];
  }

  /**
   * The options of a window over the same area as a result's, with pixels that show the cells.
   * @param {Facts} result
   * @param {number} pitch
   */
  function cellsWindow({ size, origin, pixel, pixel_height }, pitch) {
    const most = Math.floor(MAX_CELLS_SIDE / Math.max(...size));
    const parts = Math.max(1, Math.min(Math.ceil((CELL_PIXELS * pixel) / pitch), most));
    const sides = [pixel, pixel_height];
    const start = origin.map((at, axis) => at + (sides[axis] * (1 / parts - 1)) / 2);
    return [
      ...["--pixel", sides.map((side) => side / parts).join(), "--origin", start.join()],
      ...["--size", size.map((side) => side * parts).join("x")],
    ];
  }

  async function render() {
    if (!input) return;
    const { name, stem, files, facts } = input;
    const column = view.control("column").value;
    const source = facts.columns ? ["--value", column] : view.option("layout", { usual: "odd-r" });
    const [pixel, format] = [view.option("pixel"), view.format];
    const values = [...source, ...splineOptions(), ...pixel];
    const colours = hasOneChannel(facts) ? view.option("colormap") : ["--dtype", "u8"];
    /** @type {(ending: string, wanted: Order["wanted"], options: string[]) => Order} */
    const order = (ending, wanted, options) => {
      const output = `${stem}-${SCANS.includes(ending) ? "square" : "pixels"}.${ending}`;
      return { words: ["from-hex", name, output, ...options], output, wanted };
    };

    const picture = order("png", ["picture", "file"], [...values, ...colours]);
    // A scan's records are copied whole, so only the pixel applies to it.
    const saved = SCANS.includes(format)
      ? pixel
      : PICTURES.includes(format)
        ? [...values, ...colours]
        : values;
    const command = format === "png" ? picture : order(format, ["file"], saved);
    const result = await view.program.run(files, command);
    const shown = command === picture ? result : await view.program.run(files, picture);
    const { size, origin, pixel: width, pixel_height: height, range } = shown.facts;
    view.viewer.locate = ([x, y]) => [origin[0] + x * width, origin[1] + y * height];
    view.viewer.show(shown.picture, size);
    view.report(command, result);

    // The cells get the result's colours, unless that holds sums over pixels of another size.
    const sameRange = range && !values.includes("conserve") ? ["--range", range.join()] : [];
    const window = cellsWindow(shown.facts, facts.pitch ?? 1);
    const cells = order(
      "png",
      ["picture"],
      [...source, "--method", "nearest", ...window, ...colours, ...sameRange],
    );
    if (String(cells.words) !== cellsCommand) {
      view.viewer.compareWith((await view.program.run(files, cells)).picture);
      cellsCommand = String(cells.words);
    }
    view.viewer.setValues((await view.program.run(files, order("npy", ["values"], values))).values);
  }

  return view;
}
