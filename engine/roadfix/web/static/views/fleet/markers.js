// The fleet on the map: arrows in their routes' colours, or dots where there are too many for that.

import { link } from "../../address.js";
import { byId } from "../../dom.js";
import { map, showScene } from "../../map/map.js";
import { VehicleMarker } from "../../map/marker.js";
import { punctualityOf, shortDelayText } from "../../wording.js";

// The room that each vehicle in view must have, in square pixels, for a label with its name and for an arrow.
const NAMED_PX2 = 18000;
const ARROW_PX2 = 2500;
const MOST_MARKERS = 500;
// Of a label, reckoned rather than measured, which would lay the page out again for each.
const LETTER_PX = 7.5;
const PART_PX = 8;
const HALF_HEIGHT_PX = 9;
const ARROW_PX = 13;
const NO_DOTS = [];

export class FleetMarkers {
  #markers = new Map();

  /** With `isOneRoute` no label needs to name the route. */
  show(vehicles, isOneRoute) {
    const [bounds, { x: width, y: height }] = [map.getBounds(), map.getSize()];
    const near = bounds.pad(0.2);
    const placed = vehicles.filter(({ marked }) => marked.live && near.contains(marked.live));
    const roomPx2 = (width * height) / placed.filter(({ marked }) => bounds.contains(marked.live)).length;
    const marked = placed.length > MOST_MARKERS || roomPx2 < ARROW_PX2 ? [] : placed;
    const before = this.#markers;
    this.#markers = new Map(marked.map(({ name }) => [name, before.get(name) ?? newMarker(name)]));
    for (const [name, { marker }] of before) if (!this.#markers.has(name)) marker.remove();
    for (const vehicle of marked) update(this.#markers.get(vehicle.name), vehicle, isOneRoute);
    const isCrowded = roomPx2 < NAMED_PX2 && !isOneRoute;
    byId("map").classList.toggle("crowded", isCrowded);
    this.#placeLabels(marked, isCrowded);
    showScene({ dots: marked.length === placed.length ? NO_DOTS : placed.map(dotOf) });
  }

  /** Lifts one vehicle above the others, or with no name none. */
  point(name) {
    for (const [own, { marker }] of this.#markers) marker.showPointed(own === name);
  }

  /** A label goes right or left of its arrow, or waits for the pointer. Those furthest from on time choose first. */
  #placeLabels(vehicles, isCrowded) {
    const points = new Map(vehicles.map((vehicle) => [vehicle, map.latLngToContainerPoint(vehicle.marked.live)]));
    const taken = [...points.values()].map(({ x, y }) => ({ left: x - ARROW_PX / 2, right: x + ARROW_PX / 2, y }));
    const isFree = (box) => !taken.some((other) => overlap(box, other));
    for (const vehicle of [...vehicles].sort((a, b) => urgencyOf(b) - urgencyOf(a))) {
      const [{ x, y }, { marker, label }] = [points.get(vehicle), this.#markers.get(vehicle.name)];
      const parts = [label.route, !isCrowded && vehicle.name, label.delay].filter(Boolean);
      const widthPx = parts.reduce((sum, text) => sum + PART_PX + LETTER_PX * text.length, 0);
      const right = { side: "right", left: x + ARROW_PX, right: x + ARROW_PX + widthPx, y };
      const box = [right, { side: "left", left: x - ARROW_PX - widthPx, right: x - ARROW_PX, y }].find(isFree);
      const isShown = box && !(isCrowded && vehicle.isSilent);
      if (isShown) taken.push(box);
      marker.showLabelAt(isShown ? box.side : "none");
    }
  }
}

function newMarker(name) {
  return { marker: new VehicleMarker({ name, onClick: () => (location.hash = link("live", { vehicle: name })) }) };
}

function update(shown, { fix, marked, route, isSilent }, isOneRoute) {
  if (shown.fix !== fix) shown.marker.show(marked);
  shown.fix = fix;
  shown.label = { route: (!isOneRoute && route?.name) || "", delay: isSilent ? "" : shortDelayText(fix.delay_s) };
  shown.marker.showService(route, shown.label, punctualityOf(fix.delay_s));
  shown.marker.showSilence(isSilent || !fix.live);
}

const overlap = (a, b) => a.left < b.right && b.left < a.right && Math.abs(a.y - b.y) < 2 * HALF_HEIGHT_PX;
const urgencyOf = ({ fix, isSilent }) => (isSilent ? -1 : shortDelayText(fix.delay_s) ? Math.abs(fix.delay_s) : 0);
const dotOf = ({ marked, state }) => ({ place: marked.live, style: state === "silent" ? "idle" : (state ?? "stop") });
