// The planned way and its stops: fetched once for each trip, and painted under the track.

import { ask } from "../api.js";
import { addDot, stroke } from "../dom.js";
import { lineOf, placeOf } from "./mercator.js";
import { colour } from "../theme.js";

export const NAMED_STOPS_M_PER_PX = 4;
const SHOWN_STOPS_M_PER_PX = 30;

let current = { id: null, trip: null };

/** The trip if it is at hand, else null. `onArrival` is called once it has been fetched. */
export function tripOf(fix, onArrival) {
  const id = fix?.trip_id ?? null;
  if (id !== current.id) {
    const wanted = (current = { id, trip: null });
    const arrive = ({ trip }) => {
      wanted.trip = trip && placed(trip, fix.live?.lng);
      onArrival();
    };
    if (id !== null) ask("trip", { id }).then(arrive, () => (wanted.id = null));
  }
  return current.trip;
}

function placed(trip, nearLon) {
  const way = lineOf(trip.line, nearLon);
  return { ...trip, way, stops: trip.stops.map((stop) => ({ ...stop, ...placeOf(stop.lat, stop.lon, nearLon) })) };
}

/** The stop at hand or last passed, and the one after it. Before the first stop there is no last. */
export function stopsAround(fix, trip) {
  const index = trip?.stops.findIndex((stop) => stop.sequence === fix.stop_sequence) ?? -1;
  return { last: trip?.stops[index], next: trip?.stops[index + 1] };
}

export function paintPlannedWay(context, frame, trip) {
  const path = new Path2D();
  for (const { x, y } of trip.way) path.lineTo(frame.x(x), frame.y(y));
  context.save();
  context.globalAlpha = 0.6;
  stroke(context, path, colour("route"), frame.metresPerPx < NAMED_STOPS_M_PER_PX ? 7 : 4);
  context.restore();
}

export function paintStops(context, frame, stops) {
  if (frame.metresPerPx > SHOWN_STOPS_M_PER_PX) return;
  const isNear = frame.metresPerPx < NAMED_STOPS_M_PER_PX;
  const dots = new Path2D();
  for (const { x, y } of stops) addDot(dots, frame.x(x), frame.y(y), isNear ? 4.5 : 2.5);
  stroke(context, dots, colour("stop"), isNear ? 5 : 3.5);
  context.fillStyle = colour("paper");
  context.fill(dots);
}
