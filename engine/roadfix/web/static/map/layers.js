// The switches of the debug layers, and the legend of what is drawn.

import { address, addressed } from "../address.js";
import { byId, element } from "../dom.js";

const STATES = ["DIRFIX", "DIRJUMP", "DIR", "POINT", "NOPOINT"];
const form = byId("layers");
const button = byId("show-layers");

export const chosenLayers = () => new Set(new FormData(form).keys());

export function restoreLayers(defaults) {
  const names = addressed("layers")?.split(",") ?? defaults;
  for (const box of form.elements) box.checked = names.includes(box.name);
}

export function onLayerChange(listener) {
  form.addEventListener("change", () => {
    address({ layers: [...chosenLayers()].join(",") });
    listener();
  });
}

/** A driver with no layer switched on gets no legend. */
export function showLegend(layers, { fixes, comparedName }) {
  const isEstimated = fixes.some((fix) => fix.status === "estimated");
  const answers = [["live", "Live answer"], isEstimated && ["estimated", "Estimated"]];
  const extras = [
    layers.has("final") && ["final", "Final answer"],
    layers.has("raw") && ["raw", "Raw fixes"],
    comparedName && ["compared", comparedName],
  ].filter(Boolean);
  const lines = layers.has("states") ? STATES.map((state) => [state, state]) : extras.length ? answers : [];
  byId("legend").replaceChildren(...(fixes.length ? [...lines, ...extras] : []).filter(Boolean).map(legendEntry));
}

function legendEntry([colourName, text]) {
  const key = element("i", { className: `key ${colourName}` });
  key.style.setProperty("--key", `var(--${colourName})`);
  return element("li", {}, key, text);
}

function showSwitches(isShown) {
  form.hidden = !isShown;
  button.setAttribute("aria-expanded", isShown);
}

button.addEventListener("click", () => showSwitches(form.hidden));
byId("map").addEventListener("click", () => showSwitches(false));
window.addEventListener("keydown", (event) => event.key === "Escape" && showSwitches(false));
