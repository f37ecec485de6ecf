// Gives commands to the program in a worker, and lets a newer task replace an older one.

/** How many milliseconds a replaced task gets to end its command, before its worker is stopped. */
const PATIENCE = 500;

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiled;

async function compile() {
  const response = await fetch(new URL("hexwarp.wasm", import.meta.url));
  // Not every server gives the media type that streaming needs.
  return WebAssembly.compile(await response.arrayBuffer());
}

/** Ends a task that a newer one has replaced. */
export class Replaced extends Error {}

/** @typedef {() => Promise<void>} Task */

export class Program {
  /** @type {Worker | undefined} */
  #worker;
  /** The files that the worker holds. @type {Map<string, Bytes>} */
  #held = new Map();
  /** @type {{ task: Task, isFrame: boolean } | undefined} */
  #next;
  #isRunning = false;
  #runsFrame = false;
  /** Ends the command that is under way. @type {(() => void) | undefined} */
  #abandon;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  #observer;

  /** @param {{ busy(isBusy: boolean): void, fail(message: string): void }} observer */
  constructor(observer) {
    this.#observer = observer;
  }

  /**
   * Starts a task as soon as possible. The one that is running gets no further command.
   * @param {Task} task
   * @param {boolean} isFrame One frame of a drag never stops another, or a slow computer would show none.
   */
  async submit(task, isFrame) {
    this.#next = { task, isFrame };
    if (this.#isRunning) {
      if (!(isFrame && this.#runsFrame)) this.#timer ??= setTimeout(() => this.#abandon?.(), PATIENCE);
      return;
    }
    this.#isRunning = true;
    this.#observer.busy(true);
    while (this.#next) {
      const current = this.#next.task;
      this.#runsFrame = this.#next.isFrame;
      this.#next = undefined;
      await current().catch((error) => {
        if (!(error instanceof Replaced)) this.#observer.fail(error.message);
      });
      clearTimeout(this.#timer);
      this.#timer = undefined;
    }
    this.#isRunning = false;
    this.#observer.busy(false);
  }

  /**
   * Runs one command of a task, on these files. It fails with the program's message.
   * @param {Map<string, Bytes>} files
   * @param {Order} order
   * @returns {Promise<Outcome>}
   */
  async run(files, order) {
    compiled ??= compile();
    const module = await compiled;
    if (this.#next) throw new Replaced();
    this.#worker ??= new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    const worker = this.#worker;
    const removed = [...this.#held.keys()].filter((name) => !files.has(name));
    const added = [...files].filter(([name, contents]) => this.#held.get(name) !== contents);
    this.#held = new Map(files);
    /** @type {Promise<Outcome>} */
    const outcome = new Promise((resolve, reject) => {
      const stop = (/** @type {Error} */ reason) => {
        worker.terminate();
        this.#worker = undefined;
        this.#held = new Map();
        reject(reason);
      };
      this.#abandon = () => stop(new Replaced());
      worker.onerror = () => stop(new Error("the page's worker could not be started"));
      worker.onmessage = (/** @type {MessageEvent<Reply>} */ { data }) => {
        if ("outcome" in data) resolve(data.outcome);
        else (data.hasCrashed ? stop : reject)(new Error(data.error));
      };
      worker.postMessage(/** @satisfies {Letter} */ ({ module, removed, added, order }));
    });
    return outcome.finally(() => {
      this.#abandon = undefined;
    });
  }
}
