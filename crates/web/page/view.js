// What the two views share: opening a file, the controls, the command with its notes, and saving.

import { find, withText } from "./dom.js";
import { Program, Replaced } from "./program.js";
import { Viewer } from "./viewer.js";

/** The page, the worker and the program each hold a copy, within the 4 GB of WebAssembly. */
const MAX_FILE_BYTES = 2 ** 30;

/**
 * A file that the program has read.
 * @typedef {object} Input
 * @property {string} name What commands call it.
 * @property {string} stem The name without its ending.
 * @property {Map<string, Bytes>} files
 * @property {Facts} facts What `info` says of it.
 */

/**
 * A word as a shell takes it.
 * @param {string} word
 */
const quoted = (word) => (/^[\w.,+=:/@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export class View {
  /** A file that was chosen, until it is shown or refused. @type {File | undefined} */
  #chosen;
  /** The output of the command that is shown. @type {File | undefined} */
  #result;
  #isBusy = false;
  #error;
  #save;
  #format;
  #handlers;

  /**
   * @param {HTMLElement} root
   * @param {object} handlers
   * @param {(input: Input) => Promise<void>} handlers.accept Makes a file the view's own, or fails.
   * @param {() => Promise<void>} handlers.render Shows the result of the current choices.
   */
  constructor(root, handlers) {
    root.append(find(document, "#result", HTMLTemplateElement).content.cloneNode(true));
    this.root = root;
    this.#handlers = handlers;
    this.viewer = new Viewer(find(root, ".viewer", HTMLElement));
    this.#error = find(root, ".error", HTMLElement);
    this.#save = find(root, "[name=save]", HTMLButtonElement);
    this.#format = find(root, "[name=format]", HTMLSelectElement);
    this.program = new Program({
      busy: (isBusy) => {
        root.ariaBusy = String(isBusy);
        this.#isBusy = isBusy;
        this.#save.disabled = isBusy || !this.#result;
      },
      fail: (message) => {
        this.#error.textContent = message;
        this.#error.hidden = false;
      },
    });

    const picker = find(root, "[name=file]", HTMLInputElement);
    root.onchange = ({ target }) => {
      if (target === picker) {
        if (picker.files?.[0]) this.open(picker.files[0]);
        picker.value = "";
      } else if (target instanceof Element && target.hasAttribute("name")) this.update();
    };
    root.onsubmit = (event) => event.preventDefault();
    this.#save.onclick = () => this.#download();
  }

  /** Whether a file has been opened, or is about to be. */
  get isInUse() {
    return this.#isBusy || this.#result !== undefined;
  }

  /** @param {File} file */
  open(file) {
    this.#chosen = file;
    this.update();
  }

  /** Replaces whatever work is under way by that for the current file and choices. */
  update(isFrame = false) {
    this.program.submit(async () => {
      this.#error.hidden = true;
      if (this.#chosen) await this.#read(this.#chosen);
      await this.#handlers.render();
    }, isFrame);
  }

  /** @param {File} file */
  async #read(file) {
    const name = file.name.startsWith("-") ? `./${file.name}` : file.name;
    const done = () => {
      if (this.#chosen === file) this.#chosen = undefined;
    };
    try {
      if (file.size > MAX_FILE_BYTES) {
        throw new Error(`${name}: this page takes files of up to 1 GiB; the program takes larger ones`);
      }
      const files = new Map([[name, new Uint8Array(await file.arrayBuffer())]]);
      const { facts } = await this.program.run(files, { words: ["info", name] });
      const stem = name.replace(/(?<=[^/])\.[^./]*(\.gz)?$/, "");
      await this.#handlers.accept({ name, stem, files, facts });
    } catch (error) {
      // A file whose reading was only interrupted is read again by the next task.
      if (!(error instanceof Replaced)) done();
      throw error;
    }
    done();
    find(this.root, ".name", HTMLElement).textContent = file.name;
  }

  /** @param {string} name */
  control(name) {
    return /** @type {HTMLInputElement} */ (find(this.root, `[name=${name}]`, HTMLElement));
  }

  /**
   * The words of the option that a control stands for. It is disabled where that does not apply.
   * @param {string} name
   * @param {{ applies?: boolean, usual?: string }} about A `usual` value is left unsaid.
   */
  option(name, { applies = true, usual = "" } = {}) {
    const control = this.control(name);
    control.disabled = !applies;
    return applies && control.value && control.value !== usual ? [`--${name}`, control.value] : [];
  }

  /** The ending of the file to save. */
  get format() {
    return this.#format.value;
  }

  /** @param {string[]} endings */
  offerFormats(endings) {
    const chosen = this.format;
    this.#format.replaceChildren(
      ...endings.map((each) => new Option(`.${each}`, each, false, each === chosen)),
    );
  }

  /** @param {Record<string, string>} facts What is known of the input. */
  describe(facts) {
    const entries = Object.entries(facts).flatMap(([key, text]) => [
      withText("dt", key),
      withText("dd", text),
    ]);
    find(this.root, "dl", HTMLElement).replaceChildren(...entries);
  }

  /**
   * Shows a command that was run, and offers its output for saving.
   * @param {Order} order
   * @param {Outcome} outcome
   */
  report({ words, output = "" }, { facts, milliseconds, file }) {
    // Each word is kept whole, since a line could otherwise break between the dashes of an option.
    const spans = ["hexwarp", ...words].flatMap((word) => [" ", withText("span", quoted(word))]);
    find(this.root, "code", HTMLElement).replaceChildren(...spans.slice(1));
    find(this.root, ".time", HTMLElement).textContent = `${Math.ceil(milliseconds)} ms`;
    find(this.root, ".report ul", HTMLElement).replaceChildren(
      ...facts.notes.map((note) => withText("li", note)),
    );
    this.#result = file && new File([file], output.replace(/^\.\//, ""));
  }

  #download() {
    if (!this.#result) return;
    const link = document.createElement("a");
    link.href = URL.createObjectURL(this.#result);
    link.download = this.#result.name;
    link.click();
    // The browser may not have begun to read it when the click returns.
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}
