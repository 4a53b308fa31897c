// The driver's view: one vehicle, followed.

import { address, addressed } from "../address.js";
import { ask } from "../api.js";
import { byId, notify } from "../dom.js";
import { showPanel } from "./driver-panel.js";
import { fixesOf, markedFix } from "../fixes.js";
import { addressPlace, fitRoads, map, restorePlace, showRoads, showScene } from "../map/map.js";
import { VehicleMarker } from "../map/marker.js";
import { PositionStream, silenceS } from "../stream.js";
import { tripOf } from "../map/trip.js";
import { dateTimeText, durationText } from "../wording.js";

const FOLLOWING_ZOOM = 17;
const TRAIL_FIXES = 600;
const SHORTEST_SILENCE_S = 5;
const LONGEST_PATIENCE_S = 120;
// A receiver that reports seldom is silent only once it has missed this many reports.
const MISSED_REPORTS = 3;
const LONGEST_GLIDE_MS = 600;
const LOOK_AWAY_MS = 30000;
const SEARCH_MS = 1500;
const MAP_CHECK_MS = 30000;

export class LiveView {
  static layers = [];
  #marker = new VehicleMarker();
  #fixes = [];
  #vehicle;
  #stream;
  #closed;
  #isFollowing = true;
  #resuming = null;
  #isZooming = false;
  #hasFound = false;

  constructor(closed) {
    this.#closed = closed;
  }

  async open() {
    await showRoads();
    if (this.#closed.aborted) return;
    this.#hasFound = restorePlace();
    if (!this.#hasFound) fitRoads();
    this.#follow(!this.#hasFound);
    this.#listen(addressed("vehicle"));
    if (addressed("vehicle") === null) this.#findVehicle();
    const events = {
      dragstart: () => this.#lookAway(),
      zoomstart: () => (this.#isZooming = true),
      zoomend: () => (this.#isZooming = false),
      moveend: () => this.#isFollowing || addressPlace(),
    };
    map.on(events);
    byId("follow").addEventListener("click", () => this.#follow(!this.#isFollowing), { signal: this.#closed });
    const timers = [setInterval(() => this.#showState(), 500), setInterval(checkRoads, MAP_CHECK_MS)];
    this.#closed.addEventListener("abort", () => {
      timers.forEach(clearInterval);
      map.off(events);
      this.#stream.close();
      this.#marker.remove();
    });
    this.#showState();
  }

  /** With no vehicle named, takes the one that was heard last, and looks again whenever that one is silent. */
  async #findVehicle() {
    if (this.#isSilent()) {
      const { positions } = await ask("vehicles").catch(() => ({ positions: [] }));
      const newest = positions.reduce((best, row) => (row.age_s < best.age_s ? row : best), positions[0]);
      if (this.#closed.aborted) return;
      if (newest && newest.vehicle !== this.#vehicle) this.#listen(newest.vehicle);
    }
    setTimeout(() => this.#closed.aborted || this.#findVehicle(), SEARCH_MS);
  }

  #listen(vehicle) {
    this.#vehicle = vehicle;
    this.#fixes = [];
    this.#stream?.close();
    this.#stream = new PositionStream(vehicle, (rows, isFirst) => {
      if (isFirst) checkRoads();
      if (rows.length && vehicle !== null) this.#receive(rows, isFirst);
    });
  }

  /** A message replaces the trail from its first row on, which brings in the answers that have settled. */
  #receive(rows, isFirst) {
    const previous = this.#fixes.at(-1);
    const fresh = fixesOf(rows, previous?.live?.lng);
    this.#fixes = [...this.#fixes.filter((fix) => fix.ms < fresh[0].ms), ...fresh].slice(-TRAIL_FIXES);
    const fix = fresh.at(-1);
    const glideMs = isFirst || !previous ? 0 : Math.max(0, Math.min(LONGEST_GLIDE_MS, fix.heardMs - previous.heardMs));
    const placed = this.#lastPlaced();
    if (placed) this.#marker.show(placed, glideMs);
    this.#centre(glideMs);
    // The trail is drawn on when the marker has arrived, so that it never runs ahead.
    const fixes = this.#fixes;
    setTimeout(() => this.#closed.aborted || showScene({ fixes }), glideMs);
    this.#showState();
  }

  #lastPlaced() {
    const newest = this.#fixes.at(-1);
    return this.#fixes.findLast((fix) => fix.live) ?? (newest && markedFix(newest));
  }

  /** A driver who has brushed the screen gets the vehicle back without another touch. */
  #lookAway() {
    const resumes = this.#isFollowing || this.#resuming !== null;
    this.#follow(false);
    if (resumes) this.#resuming = setTimeout(() => this.#closed.aborted || this.#follow(true), LOOK_AWAY_MS);
  }

  #follow(isFollowing) {
    clearTimeout(this.#resuming);
    this.#resuming = null;
    this.#isFollowing = isFollowing;
    byId("follow").setAttribute("aria-pressed", isFollowing);
    if (isFollowing) address({ map: null });
    this.#centre(LONGEST_GLIDE_MS / 2);
  }

  #centre(glideMs) {
    const place = this.#lastPlaced()?.live;
    if (!place || !this.#isFollowing || this.#isZooming) return;
    const motion = glideMs ? { duration: glideMs / 1000, easeLinearity: 1 } : { animate: false };
    if (this.#hasFound) map.panTo(place, motion);
    else map.setView(place, FOLLOWING_ZOOM, { animate: false });
    this.#hasFound = true;
  }

  #showState() {
    if (this.#closed.aborted) return;
    const fix = this.#fixes.at(-1);
    const isSilent = this.#isSilent();
    const trip = tripOf(fix, () => this.#showState());
    showScene({ trip });
    showPanel(fix, trip, isSilent);
    this.#marker.showSilence(isSilent || !fix.live);
    if (this.#stream.isLost) notify("No connection to roadfix. Trying again…");
    else notify(fix && isSilent ? silenceText(fix) : "");
  }

  #isSilent() {
    if (!this.#fixes.length) return true;
    const recent = this.#fixes.slice(-10);
    const steps = recent.slice(1).map((fix, index) => (fix.ms - recent[index].ms) / 1000);
    const usualS = steps.sort((a, b) => a - b)[steps.length >> 1] ?? 0;
    const patienceS = Math.min(LONGEST_PATIENCE_S, Math.max(SHORTEST_SILENCE_S, MISSED_REPORTS * usualS));
    return silenceS(recent.at(-1)) > patienceS;
  }
}

/** A new map may be loaded at any time. If the server is away, the stream says so. */
const checkRoads = () => showRoads().catch(() => {});

function silenceText(fix) {
  const seconds = silenceS(fix);
  return seconds < 3600 ? `No position for ${durationText(seconds)}` : `No position since ${dateTimeText(fix.ms)}`;
}
