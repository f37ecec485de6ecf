// Drives the page in Chromium. `cargo xtask web --test` serves it, and names it in $PAGE.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

export const address = process.env.PAGE ?? "";

export function launch() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const onPath = folders.map((folder) => join(folder, "chromium")).find(existsSync);
  const executablePath = process.env.CHROMIUM ?? onPath;
  if (!executablePath) throw new Error("put chromium on the PATH, or name it in $CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** One view of the page, in a tab of its own. */
export class Tab {
  /** Errors that the page did not catch, and requests for anything but its own files. @type {string[]} */
  faults = [];

  /** @param {import("playwright-core").Page} page */
  constructor(page) {
    this.page = page;
    this.view = page.locator("main:not([hidden])");
    page.setDefaultTimeout(120_000);
    page.on("pageerror", (error) => this.faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && this.faults.push(message.text()));
    page.on("request", (request) => {
      if (request.method() !== "GET" || !request.url().startsWith(address)) this.faults.push(request.url());
    });
  }

  /**
   * @param {import("playwright-core").Browser} browser
   * @param {"warp" | "hexagons"} name
   * @param {import("playwright-core").BrowserContextOptions} device
   */
  static async open(browser, name, device = { viewport: { width: 1280, height: 800 } }) {
    const tab = new Tab(await browser.newPage(device));
    await tab.page.goto(`${address}#${name}`);
    await tab.settle();
    return tab;
  }

  /** Waits until the view has done all that it was asked. */
  settle() {
    return this.page.locator("main:not([hidden])[aria-busy=false]").waitFor();
  }

  /** @param {string} selector */
  text(selector) {
    return this.view.locator(selector).innerText();
  }

  /**
   * @param {string} name
   * @param {Uint8Array | string} contents
   */
  async drop(name, contents) {
    const encoded = Buffer.from(contents).toString("base64");
    await this.page.evaluate(
      ([name, encoded]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(atob(encoded), (c) => c.charCodeAt(0))], name));
        dispatchEvent(new DragEvent("drop", { dataTransfer }));
      },
      [name, encoded],
    );
    await this.settle();
  }

  /**
   * Sets controls by their names, without waiting for the result.
   * @param {Record<string, string | boolean>} choices
   */
  async choose(choices) {
    for (const [name, value] of Object.entries(choices)) {
      const control = this.view.locator(`[name=${name}]`);
      if (typeof value === "boolean") await control.setChecked(value);
      else if (await control.evaluate((own) => own.tagName === "SELECT")) await control.selectOption(value);
      else await control.fill(value).then(() => control.blur());
    }
  }

  /**
   * The centre of an element, on the page.
   * @param {string} selector
   * @returns {Promise<Point>}
   */
  async centre(selector) {
    const box = await this.view.locator(selector).first().boundingBox();
    if (!box) throw new Error(`${selector} is not shown`);
    return [box.x + box.width / 2, box.y + box.height / 2];
  }
}
