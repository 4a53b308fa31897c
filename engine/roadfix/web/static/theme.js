// Day and night. The device's preference holds until the button or the address says otherwise.

import { address, addressed } from "./address.js";
import { byId } from "./dom.js";

const prefersNight = window.matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;
const known = new Map();

/** A value of colours.css, for drawing on a canvas. */
export function colour(name) {
  if (!known.has(name)) known.set(name, getComputedStyle(root).getPropertyValue(`--${name}`).trim());
  return known.get(name);
}

export const font = (sizePx, weight = 500) => `${weight} ${sizePx}px ${colour("font")}`;

export function onThemeChange(listener, signal) {
  window.addEventListener("themechange", listener, { signal });
}

export function applyTheme() {
  const theme = addressed("theme") ?? (prefersNight.matches ? "night" : "day");
  if (theme === root.dataset.theme) return;
  root.dataset.theme = theme;
  byId("night").setAttribute("aria-pressed", theme === "night");
  known.clear();
  window.dispatchEvent(new Event("themechange"));
}

prefersNight.addEventListener("change", applyTheme);
byId("night").addEventListener("click", () => {
  address({ theme: root.dataset.theme === "night" ? "day" : "night" });
  applyTheme();
});
