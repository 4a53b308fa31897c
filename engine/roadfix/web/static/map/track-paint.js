// A track: the live answers as a line, and on request what was measured and what hindsight made of it.

import { addDot, stroke } from "../dom.js";
import { colour } from "../theme.js";

// Fixes further apart in time are not joined: nobody knows the way between them.
const LONGEST_JOINED_MS = 120000;
// Sensors may make epochs between two fixes of a receiver that is well.
const LONGEST_RAW_GAP_MS = 3000;
const SHORTEST_STEP_PX = 1.5;
const SHORTEST_CONNECTOR_PX = 4;
const DETAIL_M_PER_PX = 1.3;

export function paintTrack(context, frame, { fixes, compared }, layers) {
  const isNear = frame.metresPerPx < DETAIL_M_PER_PX;
  const width = isNear ? 5 : 4;
  if (layers.has("raw") && !isNear) paintLine(context, frame, fixes, "raw", () => "raw", width + 1.5);
  // It is thinner and lies below, so it shows just where the two matches differ.
  paintLine(context, frame, compared, "live", () => "compared", width - 1.5);
  paintLine(context, frame, fixes, "live", layers.has("states") ? (fix) => fix.state : sourceColour, width);
  if (layers.has("final")) paintLine(context, frame, fixes, "final", () => "final", 2);
  if (layers.has("connectors")) paintConnectors(context, frame, fixes);
  if (layers.has("raw") && isNear) paintRawFixes(context, frame, fixes);
}

const sourceColour = (fix) => (fix.status === "estimated" ? "estimated" : "live");

/** Joins one kind of place. Each step has the colour of the fix that it leads to. */
function paintLine(context, frame, fixes, kind, colourOf, width) {
  const paths = new Map();
  let from = null;
  let previousMs = 0;
  for (const fix of fixes) {
    if (!fix[kind]) {
      if (kind !== "raw" || fix.ms - previousMs > LONGEST_RAW_GAP_MS) from = null;
      continue;
    }
    const to = { x: frame.x(fix[kind].x), y: frame.y(fix[kind].y), name: colourOf(fix), isDrawn: false };
    const isJoined = from !== null && Math.abs(fix.ms - previousMs) <= LONGEST_JOINED_MS;
    previousMs = fix.ms;
    if (isJoined && to.name === from.name && Math.hypot(to.x - from.x, to.y - from.y) < SHORTEST_STEP_PX) continue;
    if (isJoined && frame.touches(from.x, from.y, to.x, to.y)) addStep(paths, from, to);
    from = to;
  }
  for (const [name, path] of paths) stroke(context, path, colour(name), width);
}

function addStep(paths, from, to) {
  if (!paths.has(to.name)) paths.set(to.name, new Path2D());
  const path = paths.get(to.name);
  if (!from.isDrawn || from.name !== to.name) path.moveTo(from.x, from.y);
  path.lineTo(to.x, to.y);
  to.isDrawn = true;
}

function paintConnectors(context, frame, fixes) {
  const path = new Path2D();
  for (const { raw, live } of fixes) {
    if (!raw || !live) continue;
    const [x, y, toX, toY] = [frame.x(raw.x), frame.y(raw.y), frame.x(live.x), frame.y(live.y)];
    if (Math.hypot(toX - x, toY - y) < SHORTEST_CONNECTOR_PX || !frame.touches(x, y, toX, toY)) continue;
    path.moveTo(x, y);
    path.lineTo(toX, toY);
  }
  stroke(context, path, colour("connector"), 0.8);
}

function paintRawFixes(context, frame, fixes) {
  paintLine(context, frame, fixes, "raw", () => "raw", 1.5);
  const radius = Math.min(3.2, 1.2 + 1.5 / frame.metresPerPx);
  let last = { x: Infinity, y: Infinity };
  context.fillStyle = colour("raw");
  for (const { raw } of fixes) {
    if (!raw) continue;
    const [x, y] = [frame.x(raw.x), frame.y(raw.y)];
    if (Math.hypot(x - last.x, y - last.y) < radius || !frame.touches(x, y)) continue;
    const dot = new Path2D();
    addDot(dot, x, y, radius);
    stroke(context, dot, colour("raw-rim"), 1.4);
    context.fill(dot);
    last = { x, y };
  }
}
