// Shows the view that the address names, and gives it the files that are dropped on the page.

import { find } from "./dom.js";
import { hexagonsView } from "./hexagons.js";
import { galaxy, poster } from "./samples.js";
import { warpView } from "./warp.js";

const tabs = [
  { name: "warp", makeView: warpView, makeSample: poster },
  { name: "hexagons", makeView: hexagonsView, makeSample: galaxy },
].map(({ name, makeView, makeSample }) => ({
  link: find(document, `nav [href="#${name}"]`, HTMLAnchorElement),
  view: makeView(find(document, `#${name}-view`, HTMLElement)),
  makeSample,
}));

const currentTab = () => tabs.find(({ link }) => link.hash === location.hash) ?? tabs[0];

async function showCurrentTab() {
  const current = currentTab();
  for (const tab of tabs) {
    tab.view.root.hidden = tab !== current;
    tab.link.ariaCurrent = tab === current ? "page" : null;
  }
  if (current.view.isInUse) return;
  const sample = await current.makeSample();
  // The user may have opened a file meanwhile.
  if (!current.view.isInUse) current.view.open(sample);
}

addEventListener("hashchange", showCurrentTab);
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  const file = event.dataTransfer?.files[0];
  if (file) currentTab().view.open(file);
});
showCurrentTab();
