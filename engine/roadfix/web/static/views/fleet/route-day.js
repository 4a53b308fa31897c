// The panel of one route's day: which day, which direction and which hours, and what lies under the pointer.

import { address, addressed, link } from "../../address.js";
import { ask } from "../../api.js";
import { byId, element } from "../../dom.js";
import { showScene } from "../../map/map.js";
import { placeOf } from "../../map/mercator.js";
import { badge } from "../../routes.js";
import { onThemeChange } from "../../theme.js";
import { delayText, joined } from "../../wording.js";
import { Diagram } from "./diagram.js";

const REFRESH_MS = 20000;
const HOUR_S = 3600;
const MARGIN_S = 900;
const SHORTEST_SPAN_S = 900;
const DRAG_PX = 4;
const isNarrow = window.matchMedia("(max-width: 600px)");
const [panel, canvas, tip] = ["route-day", "diagram", "diagram-tip"].map(byId);

export class RouteDay {
  #route = null;
  #answer = null;
  #diagram = null;
  #hours = null; // from and until, once the user has chosen them
  #asked = 0;
  #drag = null;

  constructor(closed) {
    const on = (id, type, listener) => byId(id).addEventListener(type, listener, { signal: closed, passive: false });
    const choose = (changes) => {
      address(changes);
      this.show(this.#route);
    };
    on("show-chart", "click", () => choose({ chart: panel.hidden ? "1" : "0" }));
    on("close-chart", "click", () => choose({ chart: "0" }));
    on("chart-day", "change", ({ target }) => choose({ day: target.value || null }));
    on("chart-way", "change", ({ target }) => {
      address({ way: target.value });
      this.#paint();
    });
    on("spans", "click", ({ target }) => target.value && this.#span(Number(target.value) * HOUR_S));
    on("diagram", "wheel", (event) => this.#wheel(event));
    on("diagram", "pointerdown", (event) => this.#press(event));
    on("diagram", "pointermove", (event) => this.#move(event));
    on("diagram", "pointerup", (event) => this.#release(event));
    on("diagram", "pointerleave", () => {
      this.#drag = null;
      this.#paint();
    });
    onThemeChange(() => this.#paint(), closed);
    const resizing = new ResizeObserver(() => this.#paint());
    resizing.observe(canvas);
    const timer = setInterval(() => document.hidden || this.#fetch(), REFRESH_MS);
    closed.addEventListener("abort", () => {
      clearInterval(timer);
      resizing.disconnect();
      this.#asked++;
    });
  }

  /** On a phone the chart would hide the list, so it waits to be asked for. */
  show(route) {
    [this.#route, this.#answer, this.#hours] = [route, null, null];
    panel.hidden = !route || (addressed("chart") ?? (isNarrow.matches ? "0" : "1")) === "0";
    document.body.classList.toggle("charted", !panel.hidden);
    byId("show-chart").hidden = !route;
    byId("show-chart").setAttribute("aria-pressed", !panel.hidden);
    byId("chart-route").replaceChildren(badge(route));
    byId("chart-note").textContent = "Loading…";
    this.#paint();
    this.#fetch();
  }

  async #fetch() {
    const asked = ++this.#asked;
    if (panel.hidden) return;
    const answer = await ask("route-day", { route: this.#route.id, day: addressed("day") }).catch((error) => error);
    if (asked !== this.#asked) return;
    const emptiness = answer.ways?.length ? "" : "The route has no trips on this day.";
    byId("chart-note").textContent = answer instanceof Error ? answer.message : emptiness;
    if (answer instanceof Error) return;
    const options = answer.ways.map((way, index) => element("option", { value: index }, `→ ${way.headsign}`));
    const names = (list) => [...list].map((option) => option.text).join("\n");
    if (names(options) !== names(byId("chart-way").options)) byId("chart-way").replaceChildren(...options);
    if (document.activeElement !== byId("chart-day")) byId("chart-day").value = answer.day;
    byId("chart-zone").textContent = `${answer.timezone} time`;
    const nearLon = this.#route.lines[0]?.[0].lng;
    for (const stop of answer.ways.flatMap((way) => way.stops)) {
      Object.assign(stop, placeOf(stop.lat, stop.lon, nearLon));
    }
    this.#answer = answer;
    this.#paint();
  }

  #paint(pointer = null) {
    const ways = this.#answer?.ways ?? [];
    const way = ways[addressed("way")] ?? ways[0];
    showScene({ stops: way?.stops ?? null });
    byId("chart-way").selectedIndex = ways.indexOf(way);
    byId("chart-way").disabled = !way;
    tip.hidden = true;
    this.#diagram = null;
    canvas.width = 0;
    if (!way || !canvas.clientWidth) return;
    this.#diagram = new Diagram(canvas, this.#answer, way, this.#hours ?? firstHours(this.#answer));
    const found = pointer && this.#diagram.callNear(pointer.offsetX, pointer.offsetY);
    this.#diagram.paint(found?.run);
    canvas.classList.toggle("over-run", Boolean(found?.run.vehicle));
    if (found) showTip(found, this.#diagram);
  }

  #choose(from, until) {
    const [first, last] = extentOf(this.#answer.ways.flatMap((way) => [...way.planned, ...way.driven]));
    const spanS = Math.min(Math.max(until - from, SHORTEST_SPAN_S), last - first);
    from = Math.min(Math.max((from + until - spanS) / 2, first), last - spanS);
    this.#hours = [from, from + spanS];
    this.#paint();
  }

  #span(spanS) {
    if (this.#diagram) this.#choose(this.#diagram.until - spanS, this.#diagram.until);
  }

  #wheel(event) {
    if (!this.#diagram) return;
    event.preventDefault();
    const { from, until } = this.#diagram;
    const [at, factor] = [this.#diagram.timeAt(event.offsetX), Math.exp(event.deltaY / 500)];
    const shiftS = this.#diagram.timeAt(event.offsetX + event.deltaX) - at;
    this.#choose(at + (from - at) * factor + shiftS, at + (until - at) * factor + shiftS);
  }

  #press(event) {
    this.#drag = this.#diagram && { x: event.offsetX, diagram: this.#diagram, hasMoved: false };
  }

  #move(event) {
    const drag = this.#drag;
    if (!drag) return this.#paint(event);
    drag.hasMoved ||= Math.abs(event.offsetX - drag.x) > DRAG_PX;
    const shiftS = drag.diagram.timeAt(drag.x) - drag.diagram.timeAt(event.offsetX);
    if (drag.hasMoved) this.#choose(drag.diagram.from + shiftS, drag.diagram.until + shiftS);
  }

  /** A click on a run opens that moment in History. */
  #release(event) {
    const found = this.#drag?.hasMoved === false && this.#diagram?.callNear(event.offsetX, event.offsetY);
    this.#drag = null;
    if (!found?.run?.vehicle) return;
    location.hash = link("history", { vehicle: found.run.vehicle, time: new Date(found.time * 1000).toISOString() });
  }
}

function extentOf(runs) {
  const first = runs.reduce((least, { calls }) => Math.min(least, calls[0][1]), Infinity);
  const last = runs.reduce((most, { calls }) => Math.max(most, calls.at(-1)[2]), -Infinity);
  return [first - MARGIN_S, last + MARGIN_S];
}

/** The hours around now, or else all that was driven, or else the whole timetable. */
function firstHours({ ways, now }) {
  const driven = ways.flatMap((way) => way.driven);
  if (!driven.length) return extentOf(ways.flatMap((way) => way.planned));
  const [first, last] = extentOf(driven);
  if (now > last + HOUR_S) return [first, last];
  const until = Math.max(last, now + 2 * MARGIN_S);
  return [Math.max(until - (isNarrow.matches ? 2 : 4) * HOUR_S, Math.min(first, until - HOUR_S)), until];
}

function showTip({ run, stop, time, delayS, x, y }, diagram) {
  const who = run.vehicle ?? (diagram.isMissing(run) ? "Never seen" : "Timetable");
  tip.replaceChildren(
    element("b", {}, joined(who, delayS !== null && delayText(delayS))),
    element("span", {}, `${diagram.clockText(time)} ${stop.name}`),
    element("span", {}, `Trip ${run.trip_id}`),
  );
  tip.hidden = false;
  const fitsRight = x + tip.offsetWidth + 16 < canvas.clientWidth;
  tip.style.left = `${fitsRight ? x + 12 : Math.max(0, x - tip.offsetWidth - 12)}px`;
  tip.style.top = `${Math.max(0, y - tip.offsetHeight - 8)}px`;
}
