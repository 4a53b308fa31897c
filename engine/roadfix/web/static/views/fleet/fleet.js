// The dispatcher's view: every vehicle on the map and in a list, and one route's day as a chart.

import { address, addressed } from "../../address.js";
import { byId, element, notify } from "../../dom.js";
import { fixesOf, markedFix } from "../../fixes.js";
import { addressPlace, fit, fitRoads, map, restorePlace, showRoads, showScene } from "../../map/map.js";
import { loadRoutes } from "../../routes.js";
import { PositionStream, silenceS } from "../../stream.js";
import { byName, joined, punctualityOf } from "../../wording.js";
import { VehicleList } from "./list.js";
import { FleetMarkers } from "./markers.js";
import { RouteDay } from "./route-day.js";

const ROUTES_CHECK_MS = 60000;
const tallies = document.querySelectorAll("#tallies button");
const routeChoice = byId("fleet-route");

export class FleetView {
  static layers = [];
  #vehicles = new Map();
  #routes = new Map();
  #routesAskedMs = 0;
  #list = new VehicleList();
  #markers = new FleetMarkers();
  #routeDay;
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
    await this.#loadRoutes();
    if (this.#closed.aborted) return;
    this.#routeDay = new RouteDay(this.#closed);
    this.#routeDay.show(this.#route);
    map.invalidateSize();
    if (!this.#isPlaced && this.#routes.size) this.#fit();
    this.#stream = new PositionStream(null, (rows) => this.#receive(rows));
    this.#listen();
  }

  get #route() {
    return this.#routes.get(addressed("route")) ?? null;
  }

  #listen() {
    const on = (target, type, listener) => target.addEventListener(type, listener, { signal: this.#closed });
    const moved = () => {
      addressPlace();
      this.#show();
    };
    const timer = setInterval(() => this.#show(), 1000);
    on(byId("fit"), "click", () => this.#fit());
    on(byId("fleet-filter"), "input", () => this.#show());
    on(routeChoice, "change", () => this.#chooseRoute(routeChoice.value || null));
    on(byId("vehicles"), "pointerover", ({ target }) => this.#markers.point(target.closest("a")?.dataset.vehicle));
    on(byId("vehicles"), "pointerleave", () => this.#markers.point());
    for (const tally of tallies) {
      on(tally, "click", () => {
        address({ only: addressed("only") === tally.value ? null : tally.value });
        this.#show();
      });
    }
    map.on("moveend", moved);
    this.#closed.addEventListener("abort", () => {
      clearInterval(timer);
      map.off("moveend", moved);
      this.#stream.close();
      this.#markers.show([]);
      this.#list.show([]);
    });
  }

  async #loadRoutes() {
    this.#routesAskedMs = performance.now();
    this.#routes = await loadRoutes(this.#isPlaced ? map.getCenter().lng : undefined);
    if (this.#closed.aborted) return;
    const option = (route) => element("option", { value: route.id }, joined(route.name, route.long_name));
    routeChoice.replaceChildren(...[{ id: "", name: "All routes" }, ...this.#routes.values()].map(option));
    routeChoice.value = this.#route?.id ?? "";
    byId("fleet").classList.toggle("unscheduled", !this.#routes.size);
    showScene({ routes: [...this.#routes.values()], route: this.#route });
  }

  #chooseRoute(id) {
    address({ route: id, way: null });
    showScene({ route: this.#route });
    this.#routeDay.show(this.#route);
    map.invalidateSize();
    this.#fit();
    this.#show();
  }

  /** The routes in use rather than the vehicles, since one stray vehicle would shrink the city to a speck. */
  #fit() {
    const vehicles = [...this.#vehicles.values()];
    const inUse = new Set(vehicles.map(({ fix }) => this.#routes.get(fix.route_id)).filter(Boolean));
    const routes = this.#route ? [this.#route] : [...(inUse.size ? inUse : this.#routes.values())];
    const places = routes.flatMap((route) => route.lines.flat());
    fit(places.length ? places : vehicles.map(({ marked }) => marked.live).filter(Boolean));
    this.#isPlaced ||= vehicles.length > 0;
  }

  #receive(rows) {
    const nearLon = this.#isPlaced ? map.getCenter().lng : undefined;
    for (const fix of rows.flatMap((row) => fixesOf([row], nearLon))) {
      this.#vehicles.set(fix.vehicle, { name: fix.vehicle, fix, marked: markedFix(fix, nearLon) });
    }
    if (!this.#isPlaced && rows.some((row) => row.live || row.last_place)) this.#fit();
    const hasNewFeed = rows.some((row) => row.route_id !== null && !this.#routes.has(row.route_id));
    const mayAsk = !this.#routes.size || performance.now() - this.#routesAskedMs > ROUTES_CHECK_MS;
    if (hasNewFeed && mayAsk) this.#loadRoutes().catch(() => {});
    this.#show();
  }

  #show() {
    const all = [...this.#vehicles.values()];
    for (const vehicle of all) {
      vehicle.route = this.#routes.get(vehicle.fix.route_id);
      vehicle.isSilent = silenceS(vehicle.fix) > vehicle.fix.patience_s;
      vehicle.state = vehicle.isSilent ? "silent" : punctualityOf(vehicle.fix.delay_s);
    }
    const [route, only, wanted] = [this.#route, addressed("only"), byId("fleet-filter").value.trim().toLowerCase()];
    const ofRoute = all.filter((vehicle) => !route || vehicle.route === route);
    const shown = ofRoute.filter((vehicle) => (!only || vehicle.state === only) && mentions(vehicle, wanted));
    showTallies(ofRoute, all.length);
    this.#list.show(shown.sort(inListOrder), all.length > 0);
    this.#markers.show(shown, route !== null);
    notify(this.#stream.isLost ? "No connection to roadfix. Trying again…" : "");
  }
}

function mentions({ name, fix }, wanted) {
  return !wanted || [name, fix.route, fix.headsign].some((text) => text?.toLowerCase().includes(wanted));
}

/** Those in service first, by route. The order does not follow the delay, so that no row moves under the pointer. */
function inListOrder(a, b) {
  const rank = ({ isSilent, route }) => 2 * isSilent + !route;
  return rank(a) - rank(b) || byName(a.route?.name ?? "", b.route?.name ?? "") || byName(a.name, b.name);
}

function showTallies(vehicles, fleetSize) {
  const count = (state) => vehicles.filter((vehicle) => vehicle.state === state).length;
  for (const tally of tallies) {
    tally.firstChild.textContent = count(tally.value);
    tally.setAttribute("aria-pressed", addressed("only") === tally.value);
  }
  const reporting = `${vehicles.length - count("silent")} of ${vehicles.length} reporting`;
  byId("fleet-count").textContent = fleetSize ? reporting : "No vehicles yet";
}
