// Opens the view that the address names.

import { address, addressed, link, onNavigation } from "./address.js";
import { ask, isReport } from "./api.js";
import { byId, notify } from "./dom.js";
import { FleetView } from "./views/fleet/fleet.js";
import { HistoryView } from "./views/history/history.js";
import { restoreLayers } from "./map/layers.js";
import { LiveView } from "./views/live.js";
import { clearScene, map } from "./map/map.js";
import { applyTheme } from "./theme.js";

const VIEWS = new Map(Object.entries({ live: LiveView, history: HistoryView, fleet: FleetView }));
const RETRY_MS = 3000;
const tabs = document.querySelectorAll("nav a");

let closing = new AbortController();

async function openView() {
  closing.abort();
  const { signal } = (closing = new AbortController());
  applyTheme();
  clearScene();
  notify();
  try {
    const name = await viewName();
    if (signal.aborted) return;
    address({ view: name });
    showParts(name);
    restoreLayers(VIEWS.get(name).layers);
    await new (VIEWS.get(name))(signal).open();
  } catch (error) {
    if (signal.aborted) return;
    notify(error.message);
    if (!isReport && !error.isLasting) setTimeout(() => signal.aborted || openView(), RETRY_MS);
  }
}

async function viewName() {
  if (isReport) return "history";
  return VIEWS.has(addressed("view")) ? addressed("view") : (await ask("start")).view;
}

function showParts(name) {
  document.body.dataset.view = name;
  for (const part of document.querySelectorAll("[data-views]")) {
    part.classList.toggle("elsewhere", !part.dataset.views.includes(name));
  }
  for (const tab of tabs) tab.setAttribute("aria-current", tab.dataset.view === name ? "page" : "false");
  byId(name).hidden = false;
  map.invalidateSize();
}

for (const tab of tabs) {
  tab.hidden = isReport;
  const vehicle = () => (tab.dataset.view === "fleet" ? null : addressed("vehicle"));
  tab.addEventListener("click", () => (tab.href = link(tab.dataset.view, { vehicle: vehicle() })));
}
document.body.classList.toggle("report", isReport);
onNavigation(openView);
openView();
