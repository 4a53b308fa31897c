// Where street names go: each once in a square, along the longest straight stretch that has room for it.

import { streetFont } from "./lettering.js";

const FIRST_ZOOM_BY_RANK = [15, 15, 16, 18];
const SHARPEST_BEND_RAD = 0.2;
const STEP_PX = 8;
const EDGE_PX = 10;
const CLEARANCE_PX = 22;

/** Each name with the middle of its place in the world, and its angle. */
export function placeNames(context, frame, roads) {
  context.font = streetFont(frame.zoom);
  const placed = [];
  const taken = [];
  for (const [name, lines] of linesByName(roads, frame)) {
    const points = chains(lines).flatMap((chain) => [...stepsAlong(chain, frame), null]);
    const stretch = longestStretch(points, (point) => isFree(point, frame, taken));
    const needed = Math.ceil(context.measureText(name).width / STEP_PX) + 2;
    if (stretch.length < needed + 2) continue;
    const first = Math.floor((stretch.length - needed) / 2);
    const covered = stretch.slice(first, first + needed);
    placed.push({ name, ...between(covered[0], covered.at(-1), frame) });
    taken.push(...covered.filter((_, index) => index % 2 === 0));
  }
  return placed;
}

function linesByName(roads, frame) {
  const named = roads.filter((road) => road.name && !road.rail && frame.zoom >= FIRST_ZOOM_BY_RANK[road.rank]);
  const lines = new Map();
  for (const road of named.sort((a, b) => a.rank - b.rank)) {
    const points = [];
    for (let index = 0; index < road.line.length; index += 2) {
      points.push({ x: frame.x(road.line[index]), y: frame.y(road.line[index + 1]) });
    }
    if (!lines.has(road.name)) lines.set(road.name, []);
    lines.get(road.name).push(points);
  }
  return lines;
}

/** Joins the segments of one street end to end. */
function chains(lines) {
  const same = (a, b) => a.x === b.x && a.y === b.y;
  const done = [];
  while (lines.length) {
    const chain = lines.pop();
    for (let side = 0; side < 2; side++) {
      const continues = (line) => same(line[0], chain.at(-1)) || same(line.at(-1), chain.at(-1));
      for (let found; (found = lines.findIndex(continues)) >= 0; ) {
        const [line] = lines.splice(found, 1);
        chain.push(...(same(line[0], chain.at(-1)) ? line : line.reverse()).slice(1));
      }
      chain.reverse();
    }
    done.push(chain);
  }
  return done;
}

/** Evenly spaced points with their direction, and null where the line is outside the square. */
function* stepsAlong(chain, frame) {
  let along = 0;
  for (let index = 1; index < chain.length; index++) {
    const [from, to] = [chain[index - 1], chain[index]];
    if (!frame.touches(from.x, from.y, to.x, to.y, 0)) {
      yield null;
      continue;
    }
    const length = Math.hypot(to.x - from.x, to.y - from.y);
    const angle = Math.atan2(to.y - from.y, to.x - from.x);
    for (; along < length; along += STEP_PX) {
      yield { x: from.x + along * Math.cos(angle), y: from.y + along * Math.sin(angle), angle };
    }
    along -= length;
  }
}

function isFree({ x, y }, frame, taken) {
  const clashes = (other) => Math.abs(other.x - x) < CLEARANCE_PX && Math.abs(other.y - y) < CLEARANCE_PX;
  return frame.touches(x, y, x, y, -EDGE_PX) && !taken.some(clashes);
}

function longestStretch(points, isUsable) {
  let longest = [];
  let stretch = [];
  for (const point of points) {
    const usable = point !== null && isUsable(point);
    if (!usable || Math.cos(point.angle - stretch[0]?.angle) < Math.cos(SHARPEST_BEND_RAD)) stretch = [];
    if (usable) stretch.push(point);
    if (stretch.length > longest.length) longest = stretch;
  }
  return longest;
}

function between(from, to, { left, top, scale }) {
  const angle = Math.atan((to.y - from.y) / (to.x - from.x));
  return { x: (left + (from.x + to.x) / 2) / scale, y: (top + (from.y + to.y) / 2) / scale, angle };
}
