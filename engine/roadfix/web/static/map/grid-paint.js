// The borders of the map's tiles, and a grid to judge distances by.

import { rimmedText, stroke } from "../dom.js";
import { latitudeOf, metresPerPx, worldX, worldY } from "./mercator.js";
import { colour, font } from "../theme.js";

const GRID_M = 100;
// Closer lines would only tint the map.
const CLOSEST_LINES_PX = 7;
const NARROWEST_NUMBERED_TILE_PX = 110;

export function paintGrid(context, frame) {
  // The latitude is rounded so that the grid stands still while the map moves.
  const lat = Math.round(latitudeOf((frame.top + frame.height / 2) / frame.scale) * 10) / 10;
  const stepPx = GRID_M / metresPerPx(lat, frame.zoom);
  if (stepPx < CLOSEST_LINES_PX) return;
  const lines = (start, length) => multiples(start, start + length, stepPx).map((index) => index * stepPx - start);
  stroke(context, lattice(frame, lines(frame.left, frame.width), lines(frame.top, frame.height)), colour("grid"), 1);
}

export function paintTileBorders(context, frame, tileMinutes) {
  const stepDeg = tileMinutes / 60;
  const stepPx = (stepDeg / 360) * frame.scale;
  if (stepPx < CLOSEST_LINES_PX) return;
  const lon = (px) => ((frame.left + px) / frame.scale - 0.5) * 360;
  const lat = (px) => latitudeOf((frame.top + px) / frame.scale);
  const columns = multiples(lon(0), lon(frame.width), stepDeg);
  const rows = multiples(lat(frame.height), lat(0), stepDeg);
  const xs = columns.map((column) => frame.x(worldX(column * stepDeg)));
  const ys = rows.map((row) => frame.y(worldY(row * stepDeg)));
  stroke(context, lattice(frame, xs, ys), colour("tile-border"), 1, [6, 5]);
  if (stepPx < NARROWEST_NUMBERED_TILE_PX) return;
  context.font = font(11);
  context.textAlign = "left";
  for (const [across, column] of columns.entries()) {
    for (const [up, row] of rows.entries()) {
      rimmedText(context, `${row}, ${column}`, xs[across] + 6, ys[up] - 10, colour("tile-border"), colour("ground"));
    }
  }
}

function multiples(low, high, step) {
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => first + index);
}

function lattice(frame, xs, ys) {
  const path = new Path2D();
  for (const x of xs) {
    path.moveTo(Math.round(x) + 0.5, 0);
    path.lineTo(Math.round(x) + 0.5, frame.height);
  }
  for (const y of ys) {
    path.moveTo(0, Math.round(y) + 0.5);
    path.lineTo(frame.width, Math.round(y) + 0.5);
  }
  return path;
}
