// Shows a result at any zoom, with the value under the pointer.
//
// A position in the result counts pixels, with the centre of the first at 0,0. One on the screen
// counts CSS pixels from the canvas's corner.

import { ARROWS, contextOf, find, short } from "./dom.js";

/** The room around a fitted result, and the largest size of a pixel, on the screen. */
const MARGIN = 20;
const MAX_SCALE = 80;

export class Viewer extends EventTarget {
  /** @type {Point} */
  #size = [1, 1];
  #scale = 1;
  /** Where the result's outer corner is on the screen. @type {Point} */
  #corner = [0, 0];
  #isFitted = true;
  #fitsNext = true;
  /** @type {ImageBitmap | undefined} */
  #picture;
  /** @type {ImageBitmap | undefined} */
  #cells;
  /** @type {Values | undefined} */
  #values;
  /** The pointers that are down, on the screen. @type {Map<number, Point>} */
  #pressed = new Map();
  /** @type {Point | undefined} */
  #pointer;
  #canvas;
  #readout;
  #slider;
  /** Gives a pixel's place in the units that the user knows. */
  locate = (/** @type {Point} */ pixel) => pixel;

  /** @param {HTMLElement} root */
  constructor(root) {
    super();
    this.root = root;
    this.#canvas = find(root, "canvas", HTMLCanvasElement);
    this.#readout = find(root, ".value", HTMLOutputElement);
    this.#slider = find(root, ".compare input", HTMLInputElement);
    this.#slider.oninput = () => this.#draw();
    find(root, "[name=in]", HTMLButtonElement).onclick = () => this.#zoom(2);
    find(root, "[name=out]", HTMLButtonElement).onclick = () => this.#zoom(0.5);
    find(root, "[name=fit]", HTMLButtonElement).onclick = () => this.#fit();
    new ResizeObserver(() => (this.#isFitted ? this.#fit() : this.#draw())).observe(this.#canvas);
    this.#listen();
  }

  /**
   * Shows a new result of this size. Its picture may be a coarser draft.
   * @param {ImageBitmap | undefined} picture
   * @param {Point} size
   */
  show(picture, size) {
    this.#picture?.close();
    this.#picture = picture;
    this.#values = undefined;
    const isResized = size.some((side, axis) => side !== this.#size[axis]);
    // The same part of a finer or coarser result stays in view.
    this.#scale *= this.#size[0] / size[0];
    this.#size = size;
    if (this.#fitsNext || (isResized && this.#isFitted)) this.#fit();
    else this.#draw();
    this.#fitsNext = false;
  }

  /**
   * The picture that the slider compares the result with, over the same area.
   * @param {ImageBitmap | undefined} cells
   */
  compareWith(cells) {
    if (cells !== this.#cells) this.#cells?.close();
    this.#cells = cells;
    this.#draw();
  }

  /** @param {Values | undefined} values */
  setValues(values) {
    this.#values = values;
    this.#read();
  }

  /** Has the next result fitted to the view. */
  reset() {
    this.#fitsNext = true;
  }

  /**
   * @param {Point} position
   * @returns {Point}
   */
  toScreen([x, y]) {
    return [this.#corner[0] + (x + 0.5) * this.#scale, this.#corner[1] + (y + 0.5) * this.#scale];
  }

  /**
   * @param {Point} onScreen
   * @returns {Point}
   */
  toResult([x, y]) {
    return [(x - this.#corner[0]) / this.#scale - 0.5, (y - this.#corner[1]) / this.#scale - 0.5];
  }

  /**
   * Where an event is on the screen.
   * @param {MouseEvent} event
   * @returns {Point}
   */
  placeOf({ clientX, clientY }) {
    const { left, top } = this.#canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  /** @returns {Point} */
  get room() {
    return [this.#canvas.clientWidth, this.#canvas.clientHeight];
  }

  #listen() {
    const canvas = this.#canvas;
    canvas.onwheel = (event) => {
      event.preventDefault();
      const lines = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY / 40 : event.deltaY;
      this.#zoom(2 ** (-lines / 6), this.placeOf(event));
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#pointer = this.placeOf(event);
      this.#pressed.set(event.pointerId, this.#pointer);
      this.#read();
    };
    canvas.onpointermove = (event) => {
      const [from, to] = [this.#pressed.get(event.pointerId), this.placeOf(event)];
      this.#pointer = to;
      if (!from) return this.#read();
      const other = [...this.#pressed.values()].find((each) => each !== from);
      this.#pressed.set(event.pointerId, to);
      if (!other) return this.#pan([to[0] - from[0], to[1] - from[1]]);
      const [before, after] = [from, to].map(([x, y]) => Math.hypot(x - other[0], y - other[1]) + 1);
      this.#zoom(after / before, other);
    };
    canvas.onlostpointercapture = (event) => this.#pressed.delete(event.pointerId);
    canvas.onkeydown = (event) => {
      const arrow = ARROWS[event.key];
      if (event.ctrlKey || event.metaKey || !(arrow || "+=-".includes(event.key))) return;
      event.preventDefault();
      this.#pointer = [this.room[0] / 2, this.room[1] / 2];
      if (arrow) this.#pan([-40 * arrow[0], -40 * arrow[1]]);
      else this.#zoom(event.key === "-" ? 0.5 : 2);
    };
  }

  #fittingScale() {
    return Math.min(...this.room.map((side, axis) => (side - 2 * MARGIN) / this.#size[axis]));
  }

  #fit() {
    const [width, height] = this.room;
    this.#isFitted = true;
    // A view that is hidden has no room, and is fitted when it gets some.
    if (Math.min(width, height) <= 2 * MARGIN) return;
    this.#scale = this.#fittingScale();
    this.#corner = [(width - this.#size[0] * this.#scale) / 2, (height - this.#size[1] * this.#scale) / 2];
    this.#draw();
  }

  /** @param {Point} step */
  #pan([right, down]) {
    this.#isFitted = false;
    this.#corner = [this.#corner[0] + right, this.#corner[1] + down];
    this.#draw();
  }

  /**
   * @param {number} factor
   * @param {Point} about The point of the screen that stays in place.
   */
  #zoom(factor, [x, y] = [this.room[0] / 2, this.room[1] / 2]) {
    const fitting = this.#fittingScale();
    const scale = Math.min(Math.max(this.#scale * factor, fitting / 4), Math.max(MAX_SCALE, fitting));
    const growth = scale / this.#scale - 1;
    this.#scale = scale;
    this.#pan([(this.#corner[0] - x) * growth, (this.#corner[1] - y) * growth]);
  }

  #draw() {
    const [canvas, [width, height]] = [this.#canvas, this.room];
    const [columns, rows] = this.room.map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== columns || canvas.height !== rows) [canvas.width, canvas.height] = [columns, rows];
    const context = contextOf(canvas);
    context.reset();
    context.scale(devicePixelRatio, devicePixelRatio);
    const [wide, high] = this.#size.map((side) => side * this.#scale);
    const paint = (/** @type {ImageBitmap} */ picture) => {
      // Enlarged pixels stay squares, so that the browser adds no interpolation of its own.
      context.imageSmoothingEnabled = wide * devicePixelRatio < 2 * picture.width;
      context.imageSmoothingQuality = wide * devicePixelRatio < picture.width / 2 ? "medium" : "low";
      context.drawImage(picture, ...this.#corner, wide, high);
    };
    if (this.#picture) paint(this.#picture);
    if (this.#cells) {
      const [left, right] = [Math.max(this.#corner[0], 0), Math.min(this.#corner[0] + wide, width)];
      const split = left + ((right - left) * this.#slider.valueAsNumber) / 100;
      context.rect(0, 0, split, height);
      context.clip();
      context.clearRect(0, 0, width, height);
      paint(this.#cells);
      context.fillStyle = "white";
      if (split > left && split < right) context.fillRect(split - 1.5, 0, 1.5, height);
    }
    this.#read();
    this.dispatchEvent(new Event("draw"));
  }

  #read() {
    const values = this.#values;
    const [column, row] = this.#pointer ? this.toResult(this.#pointer).map(Math.round) : [-1, -1];
    if (!values || column < 0 || row < 0 || column >= values.width || row >= values.height) {
      this.#readout.value = "Point to read a value. Scroll or pinch to zoom.";
      return;
    }
    const first = (row * values.width + column) * values.channels;
    const numbers = [...values.samples.subarray(first, first + values.channels)];
    const [x, y] = this.locate([column, row]).map((at) => short(at));
    const words = numbers.map((number) => (Number.isNaN(number) ? "missing" : short(number)));
    this.#readout.value = `x ${x}, y ${y}: ${words.join(", ")}`;
  }
}
