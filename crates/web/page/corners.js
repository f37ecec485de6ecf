// The four handles of a warp, which the pointer and the arrow keys move.

import { ARROWS } from "./dom.js";

/** In the order of `--corners`. */
const NAMES = ["Top-left", "Top-right", "Bottom-right", "Bottom-left"];
/** For how many milliseconds after a key the corner counts as moving. */
const KEY_PAUSE = 200;

export class Corners {
  /** In the result's pixels. @type {Point[]} */
  positions = [];
  /** Whether further moves are likely to follow at once. */
  isMoving = false;
  #viewer;
  #onChange;
  #handles;

  /**
   * @param {import("./viewer.js").Viewer} viewer
   * @param {() => void} onChange
   */
  constructor(viewer, onChange) {
    this.#viewer = viewer;
    this.#onChange = onChange;
    this.#handles = NAMES.map((name, index) => this.#makeHandle(name, index));
    viewer.root.append(...this.#handles);
    viewer.addEventListener("draw", () => this.#place());
    this.#place();
  }

  /**
   * @param {string} name
   * @param {number} index
   */
  #makeHandle(name, index) {
    const [viewer, handle] = [this.#viewer, document.createElement("button")];
    handle.className = "corner";
    handle.ariaLabel = `${name} corner. The arrow keys move it.`;
    const settle = () => {
      this.isMoving = false;
      this.#onChange();
    };
    handle.onpointerdown = (down) => {
      handle.setPointerCapture(down.pointerId);
      const [grip, centre] = [viewer.placeOf(down), viewer.toScreen(this.positions[index])];
      handle.onpointermove = (event) => {
        const [x, y] = viewer
          .placeOf(event)
          .map((at, axis) => Math.min(Math.max(at - grip[axis] + centre[axis], 0), viewer.room[axis]));
        this.#move(index, viewer.toResult([x, y]));
      };
    };
    handle.onlostpointercapture = () => {
      handle.onpointermove = null;
      if (this.isMoving) settle();
    };
    /** @type {ReturnType<typeof setTimeout> | undefined} */
    let pause;
    handle.onkeydown = (event) => {
      const arrow = ARROWS[event.key];
      if (!arrow) return;
      event.preventDefault();
      const [[x, y], step] = [this.positions[index], event.shiftKey ? 20 : 1];
      this.#move(index, [x + step * arrow[0], y + step * arrow[1]]);
      clearTimeout(pause);
      pause = setTimeout(settle, KEY_PAUSE);
    };
    return handle;
  }

  /**
   * @param {number} index
   * @param {Point} to
   */
  #move(index, [x, y]) {
    // Tenths of a pixel keep the command short.
    this.positions[index] = [Math.round(10 * x) / 10, Math.round(10 * y) / 10];
    this.isMoving = true;
    this.#place();
    this.#onChange();
  }

  #place() {
    this.#handles.forEach((handle, index) => {
      handle.hidden = index >= this.positions.length;
      if (handle.hidden) return;
      const [x, y] = this.#viewer.toScreen(this.positions[index]);
      handle.style.translate = `${x}px ${y}px`;
    });
  }
}
