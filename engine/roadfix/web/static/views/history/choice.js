// Which vehicle, track, match and part the address asks for, and the form that changes them.

import { addressed } from "../../address.js";
import { ask, isReport } from "../../api.js";
import { byId, element } from "../../dom.js";
import { fixesOf } from "../../fixes.js";
import { dateTimeText, durationText, joined } from "../../wording.js";

const fields = byId("choice").elements;

/** `track` is null where there is none. A link names its match, so that it still shows the same after a rematch. */
export async function loadChoice() {
  const [vehicle, matchId, ms] = [addressed("vehicle"), Number(addressed("match")), Date.parse(addressed("time"))];
  const question = { vehicle, match: matchId || null, time: ms ? new Date(ms).toISOString() : null };
  const { vehicles, tracks: listed } = await ask("tracks", isReport ? {} : question);
  const named = listed.find((track) => track.matches.some(({ id }) => id === matchId));
  const tracks = listed.filter((track) => track.vehicle === (named?.vehicle ?? vehicle ?? listed[0].vehicle));
  const track = named ?? nearest(tracks, ms);
  if (!track) return { vehicles, tracks, track: null };
  const match = track.matches.find(({ id }) => id === matchId) ?? track.matches[0];
  const other = track.matches.find(({ id }) => id === Number(addressed("compare")) && id !== match.id) ?? null;
  const { part, fixes } = await partAt(track, match, ms);
  const compared = other?.parts.includes(part) ? await partOf(other, part) : [];
  return { vehicles, tracks, track, match, other, part, fixes, compared };
}

function nearest(tracks, ms) {
  const gap = (track) => Math.max(0, Date.parse(track.start) - ms, ms - Date.parse(track.end));
  return tracks.reduce((best, track) => (gap(track) < gap(best) ? track : best), tracks[0]);
}

async function partOf(match, part) {
  return fixesOf((await ask("fixes", { match: match.id, part })).fixes);
}

/** Guesses the part from the time, then steps toward it. */
async function partAt(track, match, ms) {
  const { parts } = match;
  const named = parts.indexOf(parseInt(addressed("part")));
  const share = (ms - Date.parse(track.start)) / (Date.parse(track.end) - Date.parse(track.start)) || 0;
  let index = named >= 0 ? named : Math.max(0, Math.min(parts.length - 1, Math.floor(share * parts.length)));
  let fixes = await partOf(match, parts[index]);
  while (index > 0 && ms < fixes[0]?.ms) fixes = await partOf(match, parts[--index]);
  while (index < parts.length - 1 && ms > fixes.at(-1)?.ms) fixes = await partOf(match, parts[++index]);
  return { part: parts[index], fixes };
}

export const matchName = (match) => `${match.method} #${match.id}`;

export function showChoice({ vehicles, tracks, track, match, other, part }) {
  const matches = track?.matches ?? [];
  const parts = match?.parts ?? [];
  const others = matches.filter((each) => each !== match);
  fill(fields.vehicle, vehicles.map((name) => [name, name]), track?.vehicle);
  fill(fields.track, tracks.map((each) => [each.matches[0].id, trackName(each)]), matches[0]?.id);
  fill(fields.part, parts.map((each, index) => [each, `${index + 1} of ${parts.length}`]), part);
  fill(fields.match, matches.map((each) => [each.id, matchName(each)]), match?.id);
  fill(fields.compare, [["", "none"], ...others.map((each) => [each.id, matchName(each)])], other?.id ?? "");
  fields.part.parentElement.hidden = parts.length < 2;
  fields.compare.disabled = !others.length;
}

function trackName({ start, end }) {
  return joined(dateTimeText(Date.parse(start)), durationText((Date.parse(end) - Date.parse(start)) / 1000));
}

function fill(select, options, chosen) {
  select.replaceChildren(...options.map(([value, text]) => element("option", { value }, text)));
  select.value = chosen;
}

/** What a changed field does to the address; null if it is incomplete. */
export function changesOf({ name, value }) {
  const anotherTrack = { match: null, compare: null, part: null, time: null, map: null };
  switch (name) {
    case "vehicle":
      return { ...anotherTrack, vehicle: value };
    case "track":
      return { ...anotherTrack, match: value };
    case "part":
      return { part: value, time: null, map: null };
    case "time":
      return Date.parse(value) ? { ...anotherTrack, time: new Date(value).toISOString() } : null;
    default:
      return { [name]: value || null };
  }
}
