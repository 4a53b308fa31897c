// Numbers and times as people read them. Times are in the browser's zone.

const SOURCES = { on_road: "GPS", off_road: "GPS", estimated: "Estimated", no_fix: "No position" };
const formatter = (options) => new Intl.DateTimeFormat(undefined, { hourCycle: "h23", ...options }).format;

export const clockText = formatter({ timeStyle: "medium" });
export const dateText = formatter({ dateStyle: "short" });
export const dateTimeText = formatter({ dateStyle: "medium", timeStyle: "short" });
export const sourceText = (fix) => SOURCES[fix.status];
export const speedText = (fix) => (fix.speed === null ? "" : `${Math.round(Math.abs(fix.speed) * 3.6)} km/h`);
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export function streetText(fix) {
  if (fix.status === "no_fix") return "Position unknown";
  if (fix.road_name) return fix.road_name;
  if (fix.road_id !== null) return "Unnamed road";
  // With a timetable and no map, the trip's shape is the road.
  const isOnShape = fix.status === "on_road" || (fix.status === "estimated" && fix.stop_id !== null);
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

/** The value of a datetime-local field. */
export function localField(ms) {
  return new Date(ms - new Date(ms).getTimezoneOffset() * 60000).toISOString().slice(0, 19);
}
