// What the driver reads: the street, the stops, and what the position rests on.

import { byId } from "../dom.js";
import { stopsAround } from "../map/trip.js";
import { delayText, distanceText, joined, punctualityOf, sourceText, speedText, streetText } from "../wording.js";

const SMALLEST_SHRINK = 0.65;

export function showPanel(fix, trip, isSilent) {
  byId("live").classList.toggle("silent", Boolean(fix) && isSilent);
  byId("source").dataset.status = isSilent ? "silent" : fix.status;
  byId("source").textContent = isSilent ? "No signal" : sourceText(fix);
  byId("service").textContent = joined(fix?.vehicle, trip?.route && `Line ${trip.route}`);
  byId("speed").textContent = isSilent ? "" : speedText(fix);
  byId("street").classList.toggle("unnamed", !fix?.road_name);
  showStops(fix, fix ? stopsAround(fix, trip) : {});
  showFitted(byId("street"), fix ? streetText(fix) : "Waiting for a position");
}

function showStops(fix, { last, next }) {
  byId("stops").hidden = !last && !next;
  if (byId("stops").hidden) return;
  const isAtStop = Boolean(last) && fix.stop_status === "reached";
  const isMeasured = last && next && fix.distance_since_stop !== null && !fix.detour;
  const legM = isMeasured ? next.along_m - last.along_m : 0;
  byId("stops").classList.toggle("detour", Boolean(fix.detour));
  byId("next-label").textContent = joined(fix.detour && "Detour", next ? "Next stop" : "End of the trip");
  byId("next-distance").textContent = isMeasured ? distanceText(Math.max(0, legM - fix.distance_since_stop)) : "";
  byId("leg").value = legM > 0 ? fix.distance_since_stop / legM : Number(!next);
  byId("last-label").textContent = isAtStop ? "At" : "Last stop";
  byId("delay").className = punctualityOf(fix.delay_s) ?? "";
  byId("delay").textContent = fix.delay_s === null ? "" : delayText(fix.delay_s);
  byId("last-stop").textContent = last?.name ?? "–";
  showFitted(byId("next-stop"), (next ?? last).name);
}

/** A long name is set smaller before it is cut short. */
function showFitted(heading, text) {
  heading.textContent = text;
  heading.style.removeProperty("--shrink");
  if (heading.scrollWidth <= heading.clientWidth) return;
  heading.style.setProperty("--shrink", Math.max(SMALLEST_SHRINK, (heading.clientWidth - 4) / heading.scrollWidth));
}
