// One loaded track under the analyst's hands: the marker, the slider, the chart and the row all show one fix.

import { address, addressed } from "../../address.js";
import { paintChart, worstPlaces } from "./chart.js";
import { matchName } from "./choice.js";
import { byId } from "../../dom.js";
import { showFixCard } from "./fix-card.js";
import { indexAt } from "../../fixes.js";
import { fit, map, restorePlace, showScene } from "../../map/map.js";
import { VehicleMarker } from "../../map/marker.js";
import { worldPx, worldX, worldY } from "../../map/mercator.js";
import { Player } from "./player.js";
import { stopsAround, tripOf } from "../../map/trip.js";
import { clockText, distanceText, joined, localField, sourceText, speedText, streetText } from "../../wording.js";

const REACH_PX = 14;
const SNAP_PX = 7;
const CLOSE_ZOOM = 18;
// The map moves once the marker comes this close to its edge, as a share of its size.
const EDGE_SHARE = 0.08;

export class Inspector {
  #marker = new VehicleMarker();
  #otherMarker = new VehicleMarker({ kind: "compared" });
  #index = 0;
  #worstShown = -1;
  #choice;
  #fixes;
  #worst;
  #player;
  #closed;

  constructor(choice, closed) {
    const { fixes, compared, other } = (this.#choice = choice);
    this.#fixes = fixes;
    this.#closed = closed;
    this.#worst = worstPlaces(fixes);
    this.#player = new Player(fixes, (index) => this.#select(index));
    byId("scrub").max = fixes.length - 1;
    byId("worst").textContent = "Worst places";
    showScene({ fixes, compared, comparedName: other && matchName(other) });
    const isPlaced = restorePlace();
    const ms = Date.parse(addressed("time"));
    if (!isPlaced) this.#fit();
    this.#select(ms ? indexAt(fixes, ms) : Math.max(0, fixes.findIndex((fix) => fix.live)), false);
    this.#listen();
  }

  /** Says whether this part of the track holds the time. */
  goTo(ms) {
    const isHeld = this.#fixes[0].ms <= ms && ms <= this.#fixes.at(-1).ms;
    if (isHeld) this.#pick(indexAt(this.#fixes, ms));
    return isHeld;
  }

  #listen() {
    const on = (target, type, listener) => target.addEventListener(type, listener, { signal: this.#closed });
    const repaint = () => paintChart(this.#fixes, this.#choice.compared, this.#worst);
    const resizing = new ResizeObserver(repaint);
    const events = {
      click: ({ latlng }) => this.#showRow(this.#indexNear(latlng)),
      mousemove: ({ latlng }) => byId("map").classList.toggle("over-fix", this.#indexNear(latlng) !== null),
    };
    on(byId("scrub"), "input", ({ target }) => this.#pick(target.valueAsNumber));
    on(byId("scrub"), "click", (event) => this.#snapToWorst(event));
    on(byId("play"), "click", () => this.#player.toggle(this.#index));
    on(byId("worst"), "click", () => this.#showWorst((this.#worstShown + 1) % this.#worst.length));
    on(byId("show-fix"), "click", () => this.#showRow(byId("fix").hidden ? this.#index : null));
    on(byId("close-fix"), "click", () => this.#showRow(null));
    on(byId("fit"), "click", () => this.#fit());
    on(window, "themechange", repaint);
    resizing.observe(byId("chart"));
    map.on(events);
    this.#closed.addEventListener("abort", () => {
      this.#player.pause();
      this.#marker.remove();
      this.#otherMarker.remove();
      resizing.disconnect();
      map.off(events);
    });
  }

  #fit() {
    fit(this.#fixes.map((fix) => fix.live ?? fix.raw).filter(Boolean));
  }

  #pick(index) {
    this.#player.pause();
    this.#select(index);
  }

  #select(index, keepsInView = true) {
    const [fix, other] = [this.#fixes[index], this.#choice.compared[index]];
    this.#index = index;
    this.#marker.show(fix.live ? fix : (this.#fixes.findLast((each, at) => at < index && each.live) ?? fix));
    this.#marker.showSilence(!fix.live);
    if (other) this.#otherMarker.show(other);
    else this.#otherMarker.remove();
    if (keepsInView && fix.live && !map.getBounds().pad(-EDGE_SHARE).contains(fix.live)) {
      map.panTo(fix.live, { animate: false });
    }
    byId("scrub").value = index;
    byId("clock").textContent = clockText(fix.ms);
    const timeField = byId("choice").elements.time;
    if (document.activeElement !== timeField) timeField.value = localField(fix.ms);
    address({ time: fix.time });
    this.#describe();
  }

  #describe() {
    if (this.#closed.aborted) return;
    const { compared, match, other } = this.#choice;
    const fix = this.#fixes[this.#index];
    const trip = tripOf(fix, () => this.#describe());
    const stop = stopsAround(fix, trip).last?.name ?? fix.stop_id;
    const where = fix.stop_status === "reached" ? "at" : `${distanceText(fix.distance_since_stop)} after`;
    const source = fix.live && sourceText(fix);
    byId("whereabouts").textContent = joined(streetText(fix), source, speedText(fix), stop && `${where} ${stop}`);
    showFixCard(fix, compared[this.#index], [match, other ?? match].map(matchName));
    showScene({ trip });
  }

  #showRow(index) {
    byId("fix").hidden = index === null;
    address({ row: index === null ? null : "1" });
    if (index === null) return;
    this.#player.pause();
    this.#select(index, false);
  }

  #showWorst(rank) {
    const index = this.#worst[rank];
    if (index === undefined) return;
    this.#worstShown = rank;
    map.setView(this.#fixes[index].live, Math.max(CLOSE_ZOOM, map.getZoom()), { animate: false });
    this.#pick(index);
    byId("worst").textContent = `Worst ${rank + 1} of ${this.#worst.length}`;
  }

  /** A click on one of the chart's marks means that place, not the pixel's. */
  #snapToWorst({ offsetX, offsetY, target }) {
    const pxPerFix = target.clientWidth / Math.max(1, this.#fixes.length - 1);
    const rank = this.#worst.findIndex((index) => Math.abs(index * pxPerFix - offsetX) <= SNAP_PX);
    if (offsetY < 2 * SNAP_PX) this.#showWorst(rank);
  }

  #indexNear({ lat, lng }) {
    const [x, y] = [worldX(lng), worldY(lat)];
    const squared = (place) => (place ? (place.x - x) ** 2 + (place.y - y) ** 2 : Infinity);
    let [nearest, least] = [null, (REACH_PX / worldPx(map.getZoom())) ** 2];
    this.#fixes.forEach(({ live, raw }, index) => {
      const distance = Math.min(squared(live), squared(raw));
      if (distance < least) [nearest, least] = [index, distance];
    });
    return nearest;
  }
}
