// The list of vehicles: route, headsign, next stop and delay.

import { link } from "../../address.js";
import { byId, element, write } from "../../dom.js";
import { badge } from "../../routes.js";
import { silenceS } from "../../stream.js";
import {
  dateTimeText, delayText, durationText, joined, punctualityOf, sourceText, speedText, streetText,
} from "../../wording.js";

const MOST_ROWS = 300;
const list = byId("vehicles");

export class VehicleList {
  #rows = new Map();

  show(vehicles, hasAny = false) {
    const listed = vehicles.slice(0, MOST_ROWS);
    this.#rows = new Map(listed.map(({ name }) => [name, this.#rows.get(name) ?? newRow(name)]));
    for (const vehicle of listed) fill(this.#rows.get(vehicle.name), vehicle);
    // Only rows that are out of place are moved, so that the others keep the focus.
    for (const [index, { item }] of [...this.#rows.values()].entries()) {
      if (list.children[index] !== item) list.insertBefore(item, list.children[index] ?? null);
    }
    while (list.children.length > listed.length) list.lastChild.remove();
    const more = vehicles.length - listed.length;
    const none = hasAny && !listed.length ? "No vehicle fits this choice." : "";
    byId("more-vehicles").textContent = more ? `And ${more} more. Choose a route, or search.` : none;
  }
}

function newRow(name) {
  const [heading, state, detail] = [element("span"), element("small"), element("p")];
  const anchor = element("a", {}, badge(), element("h2", {}, element("b", {}, name), heading), state, detail);
  anchor.dataset.vehicle = name;
  return { item: element("li", {}, anchor), anchor, heading, state, detail };
}

function fill(row, { name, fix, route, isSilent }) {
  const { anchor, heading, state, detail } = row;
  if (row.route !== route) anchor.firstChild.replaceWith(badge((row.route = route)));
  anchor.href = link("live", { vehicle: name });
  anchor.dataset.status = fix.status;
  anchor.classList.toggle("silent", isSilent);
  state.className = punctualityOf(fix.delay_s) ?? "";
  write(heading, fix.headsign ?? "");
  write(state, fix.delay_s !== null ? delayText(fix.delay_s) : isSilent ? "" : speedText(fix));
  const doubt = fix.status !== "on_road" && fix.status !== "off_road" && route && sourceText(fix);
  write(detail, joined(isSilent && lastHeardText(fix), fix.detour && "Detour", doubt, whereaboutsText(fix)));
  anchor.title = joined(fix.headsign, detail.textContent, fix.trip_id && `Trip ${fix.trip_id}`);
}

function lastHeardText(fix) {
  const seconds = silenceS(fix);
  return seconds < 86400 ? `${durationText(seconds)} ago` : dateTimeText(fix.ms);
}

function whereaboutsText(fix) {
  if (fix.next_stop !== null) return joined(`Next: ${fix.next_stop}`, fix.road_name);
  const outside = fix.stop_id === null ? "Not on its route" : "At the end of the trip";
  if (fix.route_id !== null) return joined(outside, fix.road_name);
  const trip = fix.trip_id === null ? "No trip" : `Trip ${fix.trip_id}`;
  if (fix.road_id === null && fix.live && !byId("fleet").classList.contains("unscheduled")) return trip;
  return joined(streetText(fix), fix.status === "estimated" && sourceText(fix));
}
