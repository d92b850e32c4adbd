// The header and the tabs. Each other module paints its own sections.

import { $, fill, h, storage } from "./dom.js";
import { connect, on, tell, viewState } from "./link.js";
import { redrawPlots } from "./plots.js";
import { showTab } from "./tabs.js";
import "./controls.js";
import "./debug.js";
import "./reload.js";
import "./scopes.js";
import "./splice.js";
import "./start.js";
import "./study.js";

on("workspace", ({ runs, current, number, study }) => {
  viewState.run = number;
  const hasRun = current !== null;
  const offered = { debug: hasRun, splice: hasRun, study, new: true };
  for (const button of document.querySelectorAll("nav button")) button.disabled = !offered[button.dataset.tab];
  const titles = runs.map((title, i) => (runs.length > 1 ? `${i + 1}. ${title}` : title));
  fill($("#runs"), titles.map((title, i) => h("option", { selected: i === current }, title)));
  $("#runs").hidden = $("#close").hidden = !hasRun;
  document.title = hasRun ? `${runs[current]} · opgraph` : "opgraph";
  showTab([viewState.tab, "debug", "study", "new"].find((tab) => offered[tab]));
});

for (const button of document.querySelectorAll("nav button")) button.onclick = () => showTab(button.dataset.tab);
$("#runs").onchange = ({ target }) => tell("choose", { index: target.selectedIndex });
$("#close").onclick = () => confirm("Close this run? What is not saved is lost.") && tell("close");

// The second click of a double click does nothing, except on buttons that are meant to be repeated.
document.addEventListener("click", (event) => {
  const isRepeated = event.target.closest("#moves, #undo, #theme, .pager, .sheet, .legend, .twist, .log");
  if (event.detail < 2 || isRepeated || !event.target.closest("button")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const chosen = storage("localStorage");
function applyTheme() {
  document.documentElement.dataset.theme = chosen.theme ?? (prefersDark.matches ? "dark" : "light");
  redrawPlots();
}
prefersDark.onchange = applyTheme;
$("#theme").onclick = () => {
  chosen.theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  applyTheme();
};

applyTheme();
connect();
