// The routes in their colours, and a fleet too large for markers as dots.

import { addDot, stroke } from "../dom.js";
import { colourOnMap } from "../routes.js";
import { colour } from "../theme.js";

const NEAR_M_PER_PX = 12;
const DOT_PX = 3.5;

/** With one chosen, the others step back. */
export function paintRoutes(context, frame, routes, chosen) {
  const widthPx = (frame.metresPerPx < NEAR_M_PER_PX ? 4 : 2.5) - (routes.length > 12 ? 1 : 0);
  context.save();
  context.globalAlpha = chosen ? 0.2 : 0.75;
  for (const route of routes) stroke(context, pathOf(frame, route.lines), colourOnMap(route), widthPx);
  context.restore();
  if (!chosen) return;
  const path = pathOf(frame, chosen.lines);
  stroke(context, path, colour("paper"), 7);
  stroke(context, path, colourOnMap(chosen), 4.5);
}

export function paintDots(context, frame, dots) {
  const paths = new Map();
  for (const { place, style } of dots) {
    if (!paths.has(style)) paths.set(style, new Path2D());
    addDot(paths.get(style), frame.x(place.x), frame.y(place.y), DOT_PX);
  }
  for (const [style, path] of paths) {
    stroke(context, path, colour("paper"), 2);
    context.fillStyle = colour(style);
    context.fill(path);
  }
}

function pathOf(frame, lines) {
  const path = new Path2D();
  for (const line of lines) {
    let [x, y, isJoined] = [frame.x(line[0].x), frame.y(line[0].y), false];
    for (const place of line) {
      const [toX, toY] = [frame.x(place.x), frame.y(place.y)];
      if (Math.abs(toX - x) + Math.abs(toY - y) < 1.5) continue;
      const isInView = frame.touches(x, y, toX, toY);
      if (isInView && !isJoined) path.moveTo(x, y);
      if (isInView) path.lineTo(toX, toY);
      [x, y, isJoined] = [toX, toY, isInView];
    }
  }
  return path;
}
