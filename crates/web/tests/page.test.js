// What the page saves is what the program writes for the command that the page shows.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { launch, Tab } from "./browser.js";

const browser = await launch();
const folder = mkdtempSync(join(tmpdir(), "hexwarp-"));
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

/** @param {string[]} words */
const program = (...words) =>
  execFileSync(process.env.HEXWARP ?? "hexwarp", words, { cwd: folder, encoding: "utf8", stdio: "pipe" });

/**
 * A test in a tab of its own, whose page must stay free of faults.
 * @param {"warp" | "hexagons"} view
 * @param {string} title
 * @param {(tab: Tab) => Promise<void>} body
 */
function inTab(view, title, body) {
  test(title, async () => {
    const tab = await Tab.open(browser, view);
    await body(tab);
    assert.deepEqual(tab.faults, []);
    await tab.page.close();
  });
}

/**
 * Gives the page and the program the same file.
 * @param {Tab} tab
 * @param {string} name
 * @param {Uint8Array | string} contents
 */
function share(tab, name, contents) {
  writeFileSync(join(folder, name), contents);
  return tab.drop(name, contents);
}

/**
 * Saves the page's result, and runs its command in a shell. Returns the names of the two files.
 * @param {Tab} tab
 */
async function saveAndRun(tab) {
  await tab.settle();
  assert.ok(await tab.view.locator(".error").isHidden(), await tab.text(".error"));
  const [download] = await Promise.all([
    tab.page.waitForEvent("download"),
    tab.view.locator("[name=save]").click(),
  ]);
  const name = download.suggestedFilename();
  await download.saveAs(join(folder, `page-${name}`));
  const script = `hexwarp() { "$HEXWARP" "$@"; }; ${await tab.text("code")} --json`;
  const { notes } = JSON.parse(
    execFileSync("sh", ["-c", script], { cwd: folder, encoding: "utf8", stdio: "pipe" }),
  );
  // A note can cite a value of the result, whose rounding errors differ from processor to processor.
  const rounded = (/** @type {string} */ note) =>
    note.replace(/-?\d+\.\d+(e-\d+)?/g, (number) => String(Math.round(1e4 * Number(number)) / 1e4));
  assert.deepEqual((await tab.view.locator(".report li").allInnerTexts()).map(rounded), notes.map(rounded));
  return [`page-${name}`, name];
}

/**
 * The samples of a file in any format.
 * @param {string} name
 */
function samples(name) {
  program("resize", name, "samples.npy", "--scale", "1", "--method", "nearest", "--dtype", "f64");
  const file = readFileSync(join(folder, "samples.npy"));
  return new Float64Array(new Uint8Array(file.subarray(10 + file.readUInt16LE(8))).buffer);
}

/**
 * @param {Tab} tab
 * @param {number} tolerance
 */
async function assertSavesAsProgram(tab, tolerance) {
  const [got, want] = (await saveAndRun(tab)).map(samples);
  assert.equal(got.length, want.length);
  assert.ok(new Set(want.filter((_, index) => index % 7 === 0)).size > 5, "the result is blank");
  const wrong = got.findIndex(
    (value, i) => !(Math.abs(value - want[i]) <= tolerance || Object.is(value, want[i])),
  );
  assert.equal(wrong, -1, `${got[wrong]}, not ${want[wrong]}: ${await tab.text("code")}`);
  return want;
}

/**
 * A .npy file of waves between 0 and 1.
 * @param {number[]} shape
 */
function waves(shape, count = shape.reduce((product, side) => product * side)) {
  const header = `{'descr': '<f8', 'fortran_order': False, 'shape': (${shape.join(", ")})}`.padEnd(117);
  const values = Float64Array.from({ length: count }, (_, index) => Math.sin(0.37 * index) ** 2);
  return Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}\n`, "latin1"),
    Buffer.from(values.buffer),
  ]);
}

/** The x and y of 20 rows of 24 sites. */
const SITES = Array.from({ length: 480 }, (_, index) => {
  const row = Math.floor(index / 24);
  return [(index % 24) + (row % 2) / 2, row * Math.sqrt(0.75)];
});

/**
 * The red, green, blue and alpha that the canvas shows, at a share of its width and half its height.
 * @param {Tab} tab
 */
const shownAt = (tab, share = 0.5) =>
  tab.view.locator("canvas").evaluate((/** @type {HTMLCanvasElement} */ canvas, share) => {
    const pixel = canvas.getContext("2d")?.getImageData(canvas.width * share, canvas.height / 2, 1, 1);
    return [...(pixel?.data ?? [])];
  }, share);

inTab("warp", "a warp is saved as the program writes it", async (tab) => {
  assert.match(await tab.text("code"), /^hexwarp warp poster.jpg /);
  await share(tab, "it's waves.npy", waves([60, 80]));
  await tab.choose({ format: "npy", order: "7", boundary: "periodic", epsilon: "1e-9", extend: true });
  await assertSavesAsProgram(tab, 2e-9);
  assert.match(await tab.text("code"), /--order 7 --boundary periodic --epsilon 1e-9 --fill extend$/);

  writeFileSync(join(folder, "colours.npy"), waves([60, 80, 3]));
  program("resize", "colours.npy", "photo.jpg", "--scale", "2");
  await tab.view.locator("[name=file]").setInputFiles(join(folder, "photo.jpg"));
  for (const [method, format, tolerance] of /** @type {const} */ ([
    ["least-squares", "png", 1],
    ["interpolate", "tif", 1],
    ["nearest", "fits", 0],
  ])) {
    await tab.choose({ method, format });
    await assertSavesAsProgram(tab, tolerance);
  }
});

inTab("warp", "the result follows the pointer and the keys", async (tab) => {
  const corners = async () => {
    await tab.settle();
    return (await tab.text("code")).split(" ")[5].split(",").map(Number);
  };
  const [before, [x, y], colour] = [await corners(), await tab.centre(".corner"), await shownAt(tab)];
  await tab.page.mouse.move(x, y);
  await tab.page.mouse.down();
  await tab.page.mouse.move(x + 150, y + 100, { steps: 4 });
  await tab.settle();
  assert.notDeepEqual(await shownAt(tab), colour);
  await tab.page.mouse.up();
  const dragged = await corners();
  assert.ok(Math.abs((dragged[0] - before[0]) / (dragged[1] - before[1]) - 1.5) < 0.02);
  assert.deepEqual(dragged.slice(2), before.slice(2));

  await tab.page.keyboard.press("Tab");
  await tab.page.keyboard.press("Shift+ArrowLeft");
  await tab.view.locator("code", { hasText: `,${before[2] - 20},${before[3]},` }).waitFor();
});

inTab("warp", "a zoomed pixel shows its own value", async (tab) => {
  for (let times = 0; times < 7; times++) await tab.view.locator("[name=in]").click();
  await tab.view.locator("canvas").press("ArrowLeft");
  const [, values] = (await tab.text(".value")).split(": ");
  const near = await Promise.all([0.5, 0.499].map((share) => shownAt(tab, share)));
  assert.ok(
    near.some((colour) => colour.slice(0, 3).join(", ") === values.split(", ").slice(0, 3).join(", ")),
  );
});

inTab("hexagons", "a table is saved as the program writes it, and its names stay text", async (tab) => {
  assert.match(await tab.text("dl"), /sites\s+1,027\s+pitch\s+2.5\s/);
  const markup = "<img src=x onerror=alert(1)>";
  const rows = SITES.map(([x, y], index) => [x, y, Math.sin(x / 2) * Math.cos(y / 3), (index * index) % 7]);
  await share(tab, `${markup}.csv`, [`x,y,${markup},"a,b"`, ...rows].join("\n"));
  assert.equal(await tab.text(".name"), `${markup}.csv`);
  assert.deepEqual(await tab.view.locator("[name=column] option").allTextContents(), [markup, "a,b"]);
  assert.equal(await tab.view.locator("img").count(), 0);

  // The browser would put its own signs in place of the markup's, in the name of a download.
  await share(tab, "spots.csv", readFileSync(join(folder, `${markup}.csv`)));
  await tab.choose({ column: markup, kernel: "hex3", pixel: "0.25", format: "npy" });
  const values = await assertSavesAsProgram(tab, 1e-10);
  await tab.page.mouse.move(...(await tab.centre("canvas")));
  const [x, y, value] = (await tab.text(".value")).match(/-?[\d.]+/g)?.map(Number) ?? [];
  assert.ok(Math.abs(values[95 * 4 * y + 4 * x] - value) < 1e-5, await tab.text(".value"));

  await tab.choose({ column: "a,b", smoothing: "length", wavelength: "5", format: "fits" });
  await assertSavesAsProgram(tab, 1e-6);
  await tab.choose({ smoothing: "", colormap: "turbo", format: "png" });
  await assertSavesAsProgram(tab, 1);

  const sides = [];
  for (const share of ["0", "100"]) {
    await tab.view.locator(".compare input").fill(share);
    sides.push(await Promise.all([0.4, 0.45, 0.55].map((at) => shownAt(tab, at))));
  }
  assert.notDeepEqual(sides[0], sides[1]);
});

inTab("hexagons", "a scan becomes a square one, and an array takes a layout", async (tab) => {
  const records = SITES.map(([x, y], n) => [n / 100, n / 200, n / 300, x, y, n, 0.5, 1, 9, 1]);
  const rows = records.map((record) => record.map((number) => number.toFixed(5)).join(" "));
  await share(tab, "scan.ang", `# MaterialName Nickel\n# Symmetry 43\n# GRID: HexGrid\n${rows.join("\n")}\n`);
  await assertSavesAsProgram(tab, 1);
  await tab.choose({ pixel: "0.37", format: "ang" });
  const [got, want] = (await saveAndRun(tab)).map((name) => readFileSync(join(folder, name), "utf8"));
  assert.match(got, /SqrGrid/);
  assert.equal(got, want);

  await share(tab, "hex.npy", waves([30, 20]));
  await tab.choose({ layout: "even-q", pixel: "0.3", format: "tif" });
  await assertSavesAsProgram(tab, 1e-10);
});

inTab("hexagons", "a bad file gets the program's message, and the last result stays", async (tab) => {
  const [command, colour] = [await tab.text("code"), await shownAt(tab)];
  for (const [name, contents] of /** @type {const} */ ([
    ["line.csv", "x,y,v\n0,0,1\n1,1,1\n2,2,1\n3,3,1\n"],
    ["cut.png", Buffer.from("\x89PNG\r\n\x1a\n", "latin1")],
    ["cut.npy", waves([900, 900], 5)],
  ])) {
    await share(tab, name, contents);
    const message = await tab.text(".error");
    assert.throws(() => program("info", name), { stderr: `error: ${message}\n` });
  }
  await tab.choose({ pixel: "0.0001" });
  await tab.settle();
  assert.match(await tab.text(".error"), /over the limit of 2³¹ samples/);
  assert.deepEqual([await tab.text("code"), await shownAt(tab)], [command, colour]);
});

inTab("hexagons", "a newer request stops a long one", async (tab) => {
  const stopped = new Promise((resolve) => tab.page.workers()[0].on("close", resolve));
  await tab.choose({ kernel: "hex6", method: "least-squares", pixel: "0.012" });
  await tab.choose({ pixel: "1", method: "nearest" });
  await stopped;
  await tab.settle();
  assert.match(await tab.text("code"), /--method nearest --pixel 1 /);
});
