// Counts the frames a second while a corner of the sample of 1024² is dragged, and takes screenshots.
// `cargo xtask web --measure` runs it.

import { join } from "node:path";
import { launch, Tab } from "./browser.js";

const SECONDS = 10;
const DEVICES = {
  laptop: { viewport: { width: 1280, height: 760 } },
  phone: { viewport: { width: 390, height: 844 }, deviceScaleFactor: 2, isMobile: true, hasTouch: true },
};

const browser = await launch();
for (const name of /** @type {const} */ (["warp", "hexagons"])) {
  for (const [kind, device] of Object.entries(DEVICES)) {
    const tab = await Tab.open(browser, name, device);
    const [x, y] = await tab.centre("canvas");
    await tab.page.mouse.move(x + 60, y - 40);
    const path = join(process.env.SCREENSHOTS ?? ".", `${name}-${kind}.png`);
    await tab.page.screenshot({ path, fullPage: true });
    console.log(`wrote ${path}`);
    await tab.page.close();
  }
}

const tab = await Tab.open(browser, "warp");
const [x, y] = await tab.centre(".corner");
const frames = await tab.view.evaluateHandle((root) => {
  const frames = { count: 0 };
  root.addEventListener("frame", () => frames.count++);
  return frames;
});
await tab.page.mouse.move(x, y);
await tab.page.mouse.down();
const session = await browser.newBrowserCDPSession();
const cpuSeconds = async () =>
  (await session.send("SystemInfo.getProcessInfo")).processInfo.reduce((sum, each) => sum + each.cpuTime, 0);
const [cpuBefore, started] = [await cpuSeconds(), performance.now()];
for (let elapsed = 0; elapsed < SECONDS; elapsed = (performance.now() - started) / 1000) {
  await tab.page.mouse.move(x + 60 * Math.sin(3 * elapsed), y + 40 * Math.cos(3 * elapsed));
}
const { count } = await frames.jsonValue();
const cost = (1000 * ((await cpuSeconds()) - cpuBefore)) / count;
console.log(
  `${(count / SECONDS).toFixed(1)} frames a second, each for ${cost.toFixed(0)} ms of the browser's CPU time`,
);
await browser.close();
