// Numbers and times as people read them. Times are in the browser's zone.

const SOURCES = { on_road: "GPS", off_road: "GPS", estimated: "Estimated", no_fix: "No position" };
// On time is from a minute early to five minutes late, as in `report punctuality`.
const EARLY_S = -60;
const LATE_S = 300;
const formatter = (options) => new Intl.DateTimeFormat(undefined, { hourCycle: "h23", ...options }).format;

export const clockText = formatter({ timeStyle: "medium" });
export const dateTimeText = formatter({ dateStyle: "medium", timeStyle: "short" });
export const sourceText = (fix) => SOURCES[fix.status];
export const speedText = (fix) => (fix.speed === null ? "" : `${Math.round(Math.abs(fix.speed) * 3.6)} km/h`);
export const byName = new Intl.Collator(undefined, { numeric: true }).compare;
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export function streetText(fix) {
  if (fix.status === "no_fix") return "Position unknown";
  if (fix.road_name) return fix.road_name;
  if (fix.road_id !== null) return "Unnamed road";
  // With a timetable and no map, the trip's shape is the road.
  const isOnShape = fix.status === "on_road" || (fix.status === "estimated" && fix.stop_id !== null);
  if (isOnShape && fix.headsign) return `→ ${fix.headsign}`;
  return isOnShape ? "On the route" : "Off the mapped roads";
}

/** Rounded, so that the figure does not flicker before a driver's eyes. */
export function distanceText(metres) {
  if (metres === null) return "";
  return metres < 995 ? `${Math.round(metres / 10) * 10} m` : `${(metres / 1000).toFixed(1)} km`;
}

export function durationText(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

export function punctualityOf(delayS) {
  if (delayS === null) return null;
  return delayS < EARLY_S ? "early" : delayS > LATE_S ? "late" : "on-time";
}

export function delayText(delayS) {
  if (Math.abs(delayS) <= -EARLY_S) return "on time";
  const length = Math.abs(delayS) < 5400 ? `${Math.round(Math.abs(delayS) / 60)} min` : durationText(Math.abs(delayS));
  return `${length} ${delayS < 0 ? "early" : "late"}`;
}

/** Signed minutes, for a vehicle that is not on time. */
export function shortDelayText(delayS) {
  const isOff = ["early", "late"].includes(punctualityOf(delayS));
  return isOff ? `${delayS < 0 ? "−" : "+"}${Math.round(Math.abs(delayS) / 60)}` : "";
}

/** The value of a datetime-local field. */
export function localField(ms) {
  return new Date(ms - new Date(ms).getTimezoneOffset() * 60000).toISOString().slice(0, 19);
}
