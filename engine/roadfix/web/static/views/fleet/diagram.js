// The time–distance chart: time to the right and stops downwards, the timetable in grey and the driven in colour.
// A call is [index of the stop, arrival, departure, delay], in seconds.

import { addDot, sharpContext, stroke } from "../../dom.js";
import { colour, font } from "../../theme.js";
import { punctualityOf } from "../../wording.js";

const TOP_PX = 8;
const AXIS_PX = 24;
const NAME_PX = 17;
const TICK_PX = 64;
const REACH_PX = 24;
const TICKS_S = [300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

export class Diagram {
  #canvas;
  #way;
  #day;
  #clock;
  #left;
  #width;
  #height;

  constructor(canvas, day, way, [from, until]) {
    Object.assign(this, { from, until });
    [this.#canvas, this.#day, this.#way] = [canvas, day, way];
    [this.#width, this.#height] = [canvas.clientWidth, canvas.clientHeight];
    this.#left = Math.round(Math.min(190, this.#width * 0.3));
    this.#clock = new Intl.DateTimeFormat(undefined, { hourCycle: "h23", timeStyle: "short", timeZone: day.timezone });
  }

  clockText(time) {
    return this.#clock.format(time * 1000);
  }

  timeAt(x) {
    return this.from + ((x - this.#left) / (this.#width - this.#left)) * (this.until - this.from);
  }

  isMissing(run) {
    return run.seen === false && run.calls.at(-1)[1] < this.#day.now;
  }

  /** What was driven wins over the timetable, where both are near. */
  callNear(x, y) {
    let [found, leastPx] = [null, REACH_PX];
    for (const run of x < this.#left ? [] : this.#inView([...this.#way.driven, ...this.#way.planned])) {
      for (const [index, time, , delayS = null] of run.calls) {
        const place = { x: this.#x(time), y: this.#y(index) };
        const awayPx = Math.hypot(place.x - x, place.y - y) + (run.vehicle ? 0 : 4);
        if (awayPx >= leastPx) continue;
        [found, leastPx] = [{ run, stop: this.#way.stops[index], time, delayS, ...place }, awayPx];
      }
    }
    return found;
  }

  /** The lifted run is drawn bold, with the timetable's line for it. */
  paint(lifted) {
    const context = sharpContext(this.#canvas, this.#width, this.#height);
    context.font = font(11);
    context.textBaseline = "middle";
    this.#paintStops(context);
    this.#paintTimes(context);
    context.beginPath();
    context.rect(this.#left, 0, this.#width, this.#height - AXIS_PX + TOP_PX);
    context.clip();
    for (const run of this.#inView(this.#way.planned)) {
      const isLifted = lifted && run.trip_id === lifted.trip_id && run.start === lifted.start;
      const dashes = this.isMissing(run) ? [3, 4] : [];
      stroke(context, this.#pathOf(run.calls), colour(isLifted ? "ink" : "planned"), isLifted ? 1.5 : 1, dashes);
    }
    for (const run of this.#inView(this.#way.driven)) this.#paintDriven(context, run, run === lifted ? 3.5 : 2);
    const now = new Path2D(`M${this.#x(this.#day.now)} 0V${this.#height}`);
    if (this.from < this.#day.now && this.#day.now < this.until) stroke(context, now, colour("final"), 1.5);
  }

  #x(time) {
    return this.#left + ((time - this.from) / (this.until - this.from)) * (this.#width - this.#left);
  }

  #y(index) {
    const { stops } = this.#way;
    const share = (stops[index].along_m - stops[0].along_m) / (stops.at(-1).along_m - stops[0].along_m || 1);
    return TOP_PX + share * (this.#height - TOP_PX - AXIS_PX);
  }

  #inView(runs) {
    return runs.filter(({ calls }) => calls.at(-1)[2] >= this.from && calls[0][1] <= this.until);
  }

  #pathOf(calls) {
    const path = new Path2D();
    for (const [index, arrival, departure] of calls) {
      for (const time of [arrival, departure]) path.lineTo(this.#x(time), this.#y(index));
    }
    return path;
  }

  /** Each leg has the colour of the delay at its end. One that passes stops unseen is dotted. */
  #paintDriven(context, { calls }, widthPx) {
    for (const [at, call] of calls.entries()) {
      const [index, , departure] = calls[at - 1] ?? call;
      const path = this.#pathOf(at ? [[index, departure, departure], call] : [call]);
      if (calls.length === 1) addDot(path, this.#x(departure), this.#y(index), 1);
      const isUnseen = this.#y(call[0]) - this.#y(index) > REACH_PX && call[0] - index > 1;
      stroke(context, path, colour(punctualityOf(call[3]) ?? "stop"), widthPx, isUnseen ? [1, 5] : []);
    }
  }

  /** The ends are always named, and the stops between where there is room. */
  #paintStops(context) {
    const { stops } = this.#way;
    const [lines, lastY] = [new Path2D(), this.#y(stops.length - 1)];
    let freeY = 0;
    context.textAlign = "right";
    for (const [index, { name }] of stops.entries()) {
      const [y, isEnd] = [this.#y(index), index === 0 || index === stops.length - 1];
      if (!isEnd && (y < freeY || y > lastY - NAME_PX)) continue;
      freeY = y + NAME_PX;
      lines.moveTo(this.#left, Math.round(y) + 0.5);
      lines.lineTo(this.#width, Math.round(y) + 0.5);
      context.fillStyle = colour(isEnd ? "ink" : "faint");
      context.fillText(shortened(context, name, this.#left - 10), this.#left - 8, y);
    }
    stroke(context, lines, colour("well"), 1);
  }

  #paintTimes(context) {
    const leastS = this.timeAt(TICK_PX) - this.timeAt(0);
    const stepS = TICKS_S.find((seconds) => seconds >= leastS) ?? leastS;
    const [lines, { zero }] = [new Path2D(), this.#day];
    context.textAlign = "center";
    context.fillStyle = colour("faint");
    for (let time = zero + Math.ceil((this.from - zero) / stepS) * stepS; time < this.until; time += stepS) {
      const x = Math.round(this.#x(time)) + 0.5;
      lines.moveTo(x, TOP_PX);
      lines.lineTo(x, this.#height - AXIS_PX + 4);
      if (x < this.#width - TICK_PX / 4) context.fillText(this.clockText(time), x, this.#height - 9);
    }
    stroke(context, lines, colour("rule"), 1);
  }
}

/** In the middle, since the stops along one street differ at the end of their names. */
function shortened(context, text, widthPx) {
  const letters = [...text];
  let kept = Math.min(letters.length - 1, widthPx >> 2);
  for (; kept > 1 && context.measureText(text).width > widthPx; kept--) {
    const head = Math.floor(kept / 3);
    text = [...letters.slice(0, head), "…", ...letters.slice(head - kept)].join("");
  }
  return text;
}
