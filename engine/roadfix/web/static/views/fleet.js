// Every vehicle's last position, on the map and in a list.

import { link } from "../address.js";
import { byId, element, notify } from "../dom.js";
import { fixesOf, markedFix } from "../fixes.js";
import { addressPlace, fit, fitRoads, map, restorePlace, showRoads } from "../map/map.js";
import { VehicleMarker } from "../map/marker.js";
import { PositionStream, silenceS } from "../stream.js";
import { dateText, durationText, joined, sourceText, speedText, streetText } from "../wording.js";

// Vehicles upload in batches, so the control room waits longer than a driver does.
const SILENCE_S = 60;
const MOST_NAMED_MARKERS = 40;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export class FleetView {
  static layers = [];
  #vehicles = new Map();
  #stream;
  #closed;
  #isPlaced = false;

  constructor(closed) {
    this.#closed = closed;
  }

  async open() {
    await showRoads();
    if (this.#closed.aborted) return;
    this.#isPlaced = restorePlace();
    if (!this.#isPlaced) fitRoads();
    this.#stream = new PositionStream(null, (rows) => this.#receive(rows));
    const timer = setInterval(() => this.#showList(), 1000);
    byId("fit").addEventListener("click", () => fit(this.#places()), { signal: this.#closed });
    byId("fleet-filter").addEventListener("input", () => this.#showList(), { signal: this.#closed });
    map.on("moveend", addressPlace);
    this.#closed.addEventListener("abort", () => {
      clearInterval(timer);
      map.off("moveend", addressPlace);
      this.#stream.close();
      for (const { marker } of this.#vehicles.values()) marker.remove();
      byId("vehicles").replaceChildren();
      byId("map").classList.remove("crowded");
    });
  }

  #receive(rows) {
    const known = this.#vehicles.size;
    const nearLon = this.#isPlaced ? map.getCenter().lng : undefined;
    for (const fix of rows.flatMap((row) => fixesOf([row], nearLon))) {
      if (!this.#vehicles.has(fix.vehicle)) this.#vehicles.set(fix.vehicle, newEntry(fix.vehicle));
      const vehicle = this.#vehicles.get(fix.vehicle);
      const marked = markedFix(fix, nearLon);
      Object.assign(vehicle, { fix, place: marked.live ?? vehicle.place }).marker.show(marked);
    }
    if (this.#vehicles.size > known) {
      const names = [...this.#vehicles.keys()].sort(byName);
      byId("vehicles").replaceChildren(...names.map((name) => this.#vehicles.get(name).item));
    }
    if (!this.#isPlaced && this.#places().length) {
      fit(this.#places());
      this.#isPlaced = true;
    }
    this.#showList();
  }

  #places() {
    return [...this.#vehicles.values()].map(({ place }) => place).filter(Boolean);
  }

  #showList() {
    const vehicles = [...this.#vehicles.values()];
    const wanted = byId("fleet-filter").value.trim().toLowerCase();
    for (const vehicle of vehicles) showEntry(vehicle, wanted);
    const reporting = vehicles.filter(({ fix }) => silenceS(fix) <= SILENCE_S).length;
    const bounds = map.getBounds();
    const inView = this.#places().filter((place) => bounds.contains(place)).length;
    const count = vehicles.length ? `${reporting} of ${vehicles.length} reporting` : "No vehicles yet";
    byId("fleet-count").textContent = count;
    byId("map").classList.toggle("crowded", inView > MOST_NAMED_MARKERS);
    notify(this.#stream.isLost ? "No connection to roadfix. Trying again…" : "");
  }
}

function newEntry(name) {
  const anchor = element("a", {}, element("b", {}, name), element("small"), element("span"));
  const marker = new VehicleMarker({ name, onClick: () => anchor.click() });
  return { anchor, marker, item: element("li", {}, anchor), place: null };
}

function showEntry({ fix, anchor, marker, item }, wanted) {
  const seconds = silenceS(fix);
  const isSilent = seconds > SILENCE_S;
  const [, state, whereabouts] = anchor.children;
  const lastHeard = seconds < 86400 ? `${durationText(seconds)} ago` : dateText(fix.ms);
  item.hidden = !fix.vehicle.toLowerCase().includes(wanted);
  anchor.href = link("live", { vehicle: fix.vehicle });
  anchor.dataset.status = fix.status;
  anchor.classList.toggle("silent", isSilent);
  state.textContent = isSilent ? lastHeard : speedText(fix);
  whereabouts.textContent = joined(streetText(fix), fix.status === "estimated" && sourceText(fix));
  marker.showSilence(isSilent || !fix.live);
}
