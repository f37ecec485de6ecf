// The view that moves a picture's four corners.

import { Corners } from "./corners.js";
import { View } from "./view.js";

/** While a corner moves, the picture is taken from an unpacked copy of at most so many pixels a side. */
const DRAFT_SIDE = 768;
/** Where the corners start, as shares of the width and the height. */
const TILTED = [
  [0.17, 0.13],
  [0.88, 0.04],
  [0.96, 0.95],
  [0.04, 0.8],
];
const STRAIGHT = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
];

/** @param {HTMLElement} root */
export function warpView(root) {
  /** @type {import("./view.js").Input | undefined} */
  let input;
  /** The copy's name and size. @type {{ name: string, size: Point }} */
  let draft;
  const view = new View(root, { accept, render });
  /** @type {Corners} */
  const corners = new Corners(view.viewer, () => view.update(corners.isMoving));
  view.offerFormats(["png", "jpg", "tif", "npy", "fits"]);
  view.control("straighten").onclick = () => {
    placeCorners(STRAIGHT);
    view.update();
  };

  /** @param {number[][]} shares */
  function placeCorners(shares) {
    if (!input) return;
    const [width, height] = input.facts.size;
    corners.positions = shares.map(([x, y]) => [Math.round(x * (width - 1)), Math.round(y * (height - 1))]);
  }

  /** @param {import("./view.js").Input} opened */
  async function accept(opened) {
    const { name, stem, files, facts } = opened;
    const scale = Math.min(1, DRAFT_SIDE / Math.max(...(facts.size ?? [1])));
    // PNG gives any samples their greys or colours, and TIFF is then the quickest to read.
    const [png, tiff] = ["png", "tif"].map((ending) => `${stem}-draft.${ending}`);
    const shrink = ["resize", name, png, "--scale", String(scale), "--dtype", "u8"];
    const packed = await view.program.run(files, { words: shrink, output: png, wanted: ["file"] });
    const unpack = ["resize", png, tiff, "--scale", "1", "--method", "nearest"];
    const copy = await view.program.run(new Map(packed.file && [[png, packed.file]]), {
      words: unpack,
      output: tiff,
      wanted: ["file"],
    });
    if (copy.file) files.set(tiff, copy.file);
    [input, draft] = [opened, { name: tiff, size: copy.facts.size }];
    placeCorners(TILTED);
    view.viewer.reset();
    const channels = facts.channels > 1 ? `${facts.channels} channels of ` : "";
    view.describe({ size: facts.size.join(" × "), samples: channels + facts.dtype });
  }

  function options() {
    const hasSpline = ["interpolate", "least-squares"].includes(view.control("method").value);
    const [extend, gamma] = [view.control("extend"), view.control("gamma")];
    gamma.disabled = !hasSpline;
    return [
      ...view.option("method", { usual: "interpolate" }),
      ...view.option("order", { applies: hasSpline, usual: "3" }),
      ...view.option("boundary", { applies: hasSpline || extend.checked, usual: "half-symmetric" }),
      ...view.option("epsilon", { applies: hasSpline }),
      ...(extend.checked ? ["--fill", "extend"] : []),
      ...(gamma.checked && hasSpline ? ["--gamma", "srgb"] : []),
    ];
  }

  async function render() {
    if (!input) return;
    const { name, stem, files, facts } = input;
    const [positions, chosen, format] = [corners.positions.flat(), options(), view.format];
    /** @type {(ending: string, wanted: Order["wanted"], more?: string[]) => Order} */
    const order = (ending, wanted, more = []) => {
      const output = `${stem}-warped.${ending}`;
      return {
        words: ["warp", name, output, "--corners", positions.join(), ...chosen, ...more],
        output,
        wanted,
      };
    };
    if (corners.isMoving) {
      const scaled = positions.map((at, i) => ((at + 0.5) * draft.size[i % 2]) / facts.size[i % 2] - 0.5);
      const output = `${stem}-warped.tif`;
      const words = ["warp", draft.name, output, "--corners", scaled.join(), ...chosen];
      const frame = await view.program.run(files, { words, output, wanted: ["picture"] });
      view.viewer.show(frame.picture, facts.size);
      root.dispatchEvent(new Event("frame"));
      return;
    }

    // A PNG file of bytes is at once the file to save, its picture and its values.
    const isAll = format === "png" && facts.dtype === "u8";
    const command = order(format, isAll ? ["file", "picture", "values"] : ["file"]);
    const result = await view.program.run(files, command);
    const shown = isAll
      ? result
      : await view.program.run(files, order("png", ["picture"], ["--dtype", "u8"]));
    view.viewer.show(shown.picture, facts.size);
    view.report(command, result);
    view.viewer.setValues((isAll ? result : await view.program.run(files, order("npy", ["values"]))).values);
  }

  return view;
}
