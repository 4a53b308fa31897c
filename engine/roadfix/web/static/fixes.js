// Rows of the API, made ready to draw.

import { placeOf } from "./map/mercator.js";

/** Adds `ms` and the places `raw`, `live` and `final`, each null where the row has none. */
export function fixesOf(rows, nearLon) {
  return rows.map((row) => {
    const live = placeOf(row.lat, row.lon, nearLon);
    nearLon = live?.lng ?? nearLon;
    const raw = placeOf(row.raw_lat, row.raw_lon, nearLon);
    const final = placeOf(row.final_lat, row.final_lon, nearLon);
    return Object.assign(row, { ms: Date.parse(row.time), raw, live, final });
  });
}

/** What a marker shows for a live row: one without a position stands where its vehicle last had one. */
export function markedFix(fix, nearLon) {
  if (fix.live || !fix.last_place) return fix;
  return { heading: null, error_m: null, live: placeOf(fix.last_place[1], fix.last_place[0], nearLon) };
}

/** The index of the last fix at or before a time; before the first fix, 0. */
export function indexAt(fixes, ms) {
  return Math.max(0, fixes.findLastIndex((fix) => fix.ms <= ms));
}
