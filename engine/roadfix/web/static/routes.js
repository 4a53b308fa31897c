// The timetable's routes, with their colours and lines.

import { ask } from "./api.js";
import { element } from "./dom.js";
import { lineOf } from "./map/mercator.js";
import { colour } from "./theme.js";
import { byName } from "./wording.js";

const SPARE_COLOURS = 8;
// Above this brightness a route's colour needs dark lettering.
const BRIGHT = 150;
const CONTRAST = 85;

/** By id, in the order of their names. */
export async function loadRoutes(nearLon) {
  const { routes } = await ask("routes");
  nearLon ??= routes.find((route) => route.lines.length)?.lines[0][0];
  const placed = routes.sort((a, b) => byName(a.name, b.name)).map((route, index) => {
    const own = route.colour ? `#${route.colour}` : colour(`line-${index % SPARE_COLOURS}`);
    const ink = route.colour && route.text_colour ? `#${route.text_colour}` : inkOn(own);
    return [route.id, { ...route, colour: own, ink, lines: route.lines.map((line) => lineOf(line, nearLon)) }];
  });
  return new Map(placed);
}

/** Lends an element the route's colours, or with no route takes them away. */
export function dress(target, route) {
  target.style.setProperty("--line", route?.colour ?? "");
  target.style.setProperty("--line-on-map", route ? colourOnMap(route) : "");
  target.style.setProperty("--line-ink", route?.ink ?? "");
}

export function badge(route) {
  const made = element("span", { className: "badge" }, route?.name ?? "–");
  dress(made, route);
  return made;
}

/** The route's own colour, made lighter or darker where it would sink into the ground. */
export function colourOnMap(route) {
  const [own, ground] = [brightnessOf(route.colour), brightnessOf(colour("ground"))];
  const towards = ground < BRIGHT ? 255 : 0;
  const wanted = towards ? Math.max(own, ground + CONTRAST) : Math.min(own, ground - CONTRAST / 2);
  const share = wanted === own ? 0 : (wanted - own) / (towards - own);
  return `rgb(${channelsOf(route.colour).map((channel) => Math.round(channel + (towards - channel) * share))})`;
}

const channelsOf = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const inkOn = (hex) => colour(brightnessOf(hex) > BRIGHT ? "on-bright" : "on-dark");

function brightnessOf(hex) {
  const [red, green, blue] = channelsOf(hex);
  return 0.299 * red + 0.587 * green + 0.114 * blue;
}
