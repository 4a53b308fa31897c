// Rows of the API, made ready to draw.

import { placeOf } from "./mercator.js";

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

/** The index of the last fix at or before a time; before the first fix, 0. */
export function indexAt(fixes, ms) {
  return Math.max(0, fixes.findLastIndex((fix) => fix.ms <= ms));
}
