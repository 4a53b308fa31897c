// The strip chart: correction above, confidence below, and the worst places marked.

import { addDot, byId, rimmedText, sharpContext, stroke } from "../../dom.js";
import { colour, font } from "../../theme.js";
import { clockText } from "../../wording.js";

const WORST_PLACES = 10;
// One bad stretch counts once.
const WORST_APART_MS = 45000;
// A correction of this size is as bad as no confidence at all.
const BAD_CORRECTION_M = 40;
// A place that is not even this share as bad as the worst is not worth a look.
const LEAST_SHARE_OF_WORST = 0.4;
const SCALES_M = [5, 10, 20, 30, 50, 100, 200, 500];
const AXIS_PX = 16;
const CAPTION_PX = 14;
const TIME_LABEL_PX = 150;

/** The indices of the fixes with the largest correction and the least confidence, worst first. */
export function worstPlaces(fixes) {
  const badness = fixes.map((fix) => (fix.live ? (fix.correction_m ?? 0) / BAD_CORRECTION_M + 1 - fix.confidence : 0));
  const worst = [];
  for (const index of [...fixes.keys()].sort((a, b) => badness[b] - badness[a])) {
    if (worst.length === WORST_PLACES) break;
    if (badness[index] <= LEAST_SHARE_OF_WORST * (badness[worst[0]] ?? 0)) break;
    if (worst.every((other) => Math.abs(fixes[other].ms - fixes[index].ms) >= WORST_APART_MS)) worst.push(index);
  }
  return worst;
}

export function paintChart(fixes, compared, worst) {
  const canvas = byId("chart");
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width || !fixes.length) return;
  const context = sharpContext(canvas, width, height);
  const xOf = (index) => 1 + (index / Math.max(1, fixes.length - 1)) * (width - 2);
  const middle = Math.round((height - AXIS_PX) * 0.58);
  const largestM = fixes.reduce((most, fix) => Math.max(most, fix.correction_m ?? 0), 0);
  const scaleM = SCALES_M.find((metres) => metres >= largestM) ?? SCALES_M.at(-1);
  const correction = { top: 0, bottom: middle - 2, of: (fix) => fix.correction_m && fix.correction_m / scaleM };
  const confidence = { top: middle + 2, bottom: height - AXIS_PX, of: (fix) => (fix.live ? fix.confidence : null) };
  const lanes = [
    { ...correction, pick: Math.max, line: "raw-rim", fill: "raw", caption: `Correction, 0–${scaleM} m` },
    { ...confidence, pick: Math.min, line: "live", fill: "live", caption: "Confidence" },
  ];
  for (const lane of lanes) {
    paintGround(context, lane, fixes, xOf, width);
    paintSeries(context, { ...lane, line: "compared", fill: null }, compared.slice(0, fixes.length), xOf);
    paintSeries(context, lane, fixes, xOf);
  }
  paintWorst(context, worst.map(xOf));
  paintCaptions(context, lanes);
  paintTimes(context, fixes, xOf, width, height);
}

/** Stretches without GPS are tinted. */
function paintGround(context, { top, bottom }, fixes, xOf, width) {
  context.fillStyle = colour("well");
  context.fillRect(0, top, width, bottom - top);
  context.fillStyle = colour("estimated-wash");
  for (const [index, fix] of fixes.entries()) {
    if (fix.status === "estimated") context.fillRect(Math.floor(xOf(index)), top, Math.ceil(xOf(1)), bottom - top);
  }
}

/** Each column of pixels shows its worst fix, so that no spike is lost in a long track. */
function paintSeries(context, { top, bottom, of, pick, line, fill }, fixes, xOf) {
  const columns = new Map();
  for (const [index, fix] of fixes.entries()) {
    const [x, value] = [Math.round(xOf(index)), of(fix) ?? 0];
    columns.set(x, pick(columns.get(x) ?? value, value));
  }
  const path = new Path2D();
  for (const [x, value] of columns) path.lineTo(x, bottom - 0.5 - Math.min(1, value) * (bottom - top - 4));
  stroke(context, path, colour(line), 1);
  if (!fill) return;
  path.lineTo(xOf(fixes.length - 1), bottom);
  path.lineTo(xOf(0), bottom);
  context.globalAlpha = fill === "raw" ? 0.5 : 0.12;
  context.fillStyle = colour(fill);
  context.fill(path);
  context.globalAlpha = 1;
}

function paintWorst(context, xs) {
  const dots = new Path2D();
  for (const x of xs) addDot(dots, x, 4, 3);
  context.fillStyle = colour("DIRJUMP");
  context.fill(dots);
}

function paintCaptions(context, [correction, confidence]) {
  context.font = font(11);
  rimmedText(context, correction.caption, 10, correction.top + CAPTION_PX + 4, colour("faint"), colour("well"));
  rimmedText(context, confidence.caption, 10, confidence.bottom - 5, colour("faint"), colour("well"));
}

function paintTimes(context, fixes, xOf, width, height) {
  const steps = Math.max(1, Math.min(fixes.length - 1, Math.floor(width / TIME_LABEL_PX)));
  context.fillStyle = colour("faint");
  for (let step = 0; step <= steps; step++) {
    const index = Math.round((step / steps) * (fixes.length - 1));
    context.textAlign = step === 0 ? "left" : step === steps ? "right" : "center";
    context.fillText(clockText(fixes[index].ms), xOf(index), height - 3);
  }
}
