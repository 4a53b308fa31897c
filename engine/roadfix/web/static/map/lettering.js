// Writes the names of stops and streets where they cover neither the track nor each other.

import { rimmedText } from "../dom.js";
import { widthPx } from "./road-paint.js";
import { colour, font } from "../theme.js";

const CELL_PX = 6;
const CELLS_IN_A_ROW = 65536;
const MOST_STEPS = 2000;
const HALF_HEIGHT_PX = 6;
// Clear of the vehicle's marker when it stands at the stop.
const STOP_GAP_PX = 22;
const REPEAT_PX = 360;

export const streetFont = (zoom) => font(zoom >= 18 ? 13 : 11.5);

export class Lettering {
  #taken = new Set();
  #context;
  #frame;

  constructor(context, frame) {
    this.#context = context;
    this.#frame = frame;
  }

  /** Keeps names off a line through these places. A null breaks the line. */
  avoid(places) {
    const frame = this.#frame;
    for (let index = 1; index < places.length; index++) {
      const [from, to] = [places[index - 1], places[index]];
      if (!from || !to) continue;
      const [x, y, toX, toY] = [frame.x(from.x), frame.y(from.y), frame.x(to.x), frame.y(to.y)];
      if (frame.touches(x, y, toX, toY)) for (const cell of cellsAlong(frame, x, y, toX, toY)) this.#taken.add(cell);
    }
  }

  writeStops(stops) {
    this.#context.font = font(13, 650);
    for (const { name, x, y } of stops) {
      const aside = this.#context.measureText(name).width / 2 + STOP_GAP_PX;
      const above = STOP_GAP_PX + HALF_HEIGHT_PX;
      const shifts = [[aside, 0], [0, -above], [0, above], [-aside, 0], [aside, -above], [-aside, above]];
      shifts.some(([dx, dy]) => this.#write(name, this.#frame.x(x) + dx, this.#frame.y(y) + dy, 0, "stop", "ground"));
    }
  }

  /** Where the track runs on a street, its name moves to the roadside. */
  writeStreets(names) {
    const frame = this.#frame;
    const aside = widthPx(1, frame) / 2 + 2 * HALF_HEIGHT_PX;
    const written = [];
    this.#context.font = streetFont(frame.zoom);
    for (const { name, angle, ...place } of names) {
      const [x, y] = [frame.x(place.x), frame.y(place.y)];
      if (written.some((other) => other.name === name && Math.hypot(other.x - x, other.y - y) < REPEAT_PX)) continue;
      const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
      const fits = (by) => this.#write(name, x - by * sin, y + by * cos, angle, "label", by ? "ground" : "street");
      if ([0, -aside, aside].some(fits)) written.push({ name, x, y });
    }
  }

  /** Says whether there was room. */
  #write(text, x, y, angle, ink, rim) {
    if (!this.#frame.touches(x, y)) return false;
    const context = this.#context;
    const half = context.measureText(text).width / 2;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const cells = [-HALF_HEIGHT_PX, 0, HALF_HEIGHT_PX].flatMap((down) => {
      const [middleX, middleY] = [x - down * sin, y + down * cos];
      const [dx, dy] = [half * cos, half * sin];
      return cellsAlong(this.#frame, middleX - dx, middleY - dy, middleX + dx, middleY + dy);
    });
    if (cells.some((cell) => this.#taken.has(cell))) return false;
    for (const cell of cells) this.#taken.add(cell);
    context.save();
    context.translate(x, y);
    context.rotate(angle);
    context.textAlign = "center";
    rimmedText(context, text, 0, 0.5, colour(ink), colour(rim));
    context.restore();
    return true;
  }
}

/** The cells are pinned to the ground, so that no name jumps when the map moves. */
function cellsAlong(frame, x, y, toX, toY) {
  const steps = Math.min(MOST_STEPS, Math.ceil((2 * Math.hypot(toX - x, toY - y)) / CELL_PX)) || 1;
  const cells = [];
  for (let step = 0; step <= steps; step++) {
    const column = Math.floor((frame.left + x + ((toX - x) * step) / steps) / CELL_PX);
    cells.push(Math.floor((frame.top + y + ((toY - y) * step) / steps) / CELL_PX) * CELLS_IN_A_ROW + column);
  }
  return cells;
}
