// Light roads on the grey ground: tunnels first, bridges last, rails on top of their level.

import { stroke } from "../dom.js";
import { colour } from "../theme.js";

// By rank: motorway, main road, street, lane.
const WIDTH_M = [13, 11, 7.5, 4];
const FAR_WIDTH_PX = [3.6, 2.6, 1.4, 0.8];
const RANKS_UPWARD = [3, 2, 1, 0];
const LEAST_MAJOR_RANK = 1;
const THINNEST_CASED_PX = 2;
const THINNEST_DASHED_PX = 5;

/** Roads swell more slowly than the map, which keeps them visible from afar and slim from close by. */
export function widthPx(rank, frame) {
  const far = FAR_WIDTH_PX[rank] * Math.min(1, 0.7 + 5 / frame.metresPerPx);
  return Math.max(far, 1.5 * WIDTH_M[rank] * frame.metresPerPx ** -0.75);
}

export function paintRoads(context, frame, roads) {
  for (const level of [-1, 0, 1]) {
    const here = roads.filter((road) => Math.sign(road.level) === level);
    if (!here.length) continue;
    const paths = WIDTH_M.map(() => new Path2D());
    const rails = new Path2D();
    for (const road of here) trace(road.rail ? rails : paths[road.rank], road.line, frame);
    paintLevel(context, frame, paths, level);
    paintRails(context, frame, rails, level);
  }
}

function trace(path, line, frame) {
  path.moveTo(frame.x(line[0]), frame.y(line[1]));
  for (let index = 2; index < line.length; index += 2) path.lineTo(frame.x(line[index]), frame.y(line[index + 1]));
}

function paintLevel(context, frame, paths, level) {
  // A round cap on a bridge's casing would draw a rim across the road that it joins.
  context.lineCap = level === 0 ? "round" : "butt";
  for (const rank of RANKS_UPWARD) {
    const width = widthPx(rank, frame);
    const isMajor = rank <= LEAST_MAJOR_RANK;
    if (level < 0 && width > THINNEST_DASHED_PX) {
      stroke(context, paths[rank], colour("tunnel-casing"), width + 2, [5, 4]);
    } else if (isMajor || width > THINNEST_CASED_PX) {
      stroke(context, paths[rank], colour(isMajor || level > 0 ? "major-casing" : "casing"), width + 1.6);
    }
  }
  context.lineCap = "round";
  for (const rank of RANKS_UPWARD) {
    const surface = level < 0 ? "tunnel" : rank <= LEAST_MAJOR_RANK ? "major" : "street";
    stroke(context, paths[rank], colour(surface), widthPx(rank, frame));
  }
}

function paintRails(context, frame, rails, level) {
  context.save();
  context.lineCap = "butt";
  context.globalAlpha = level < 0 ? 0.3 : 1;
  const isNear = frame.metresPerPx < 2.5;
  stroke(context, rails, colour("rail"), isNear ? 2 : 1.2);
  if (frame.metresPerPx < 8) stroke(context, rails, colour("rail"), isNear ? 7 : 4, isNear ? [1.4, 11] : [1, 9]);
  context.restore();
}
