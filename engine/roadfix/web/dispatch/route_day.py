"""One route's day for the time–distance chart: for each direction an axis of stops, and the runs along it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from difflib import SequenceMatcher

from roadfix.model import Run
from roadfix.store.queries.timekeeping.driven_runs import DrivenRun
from roadfix.timetable.calendar import day_start
from roadfix.timetable.feed import Feed, FeedPattern, FeedTrip
from roadfix.web.rows import Json

# A pattern is drawn along another's stops if it has this share of its own there, in the same order.
_SHARED = 0.6


@dataclass
class _Way:
    axis: FeedPattern
    places: dict[int, dict[int, int]] = field(default_factory=dict)  # by pattern: its stops' indexes on the axis
    headsigns: Counter[str] = field(default_factory=Counter)
    planned: list[Json] = field(default_factory=list)
    driven: list[Json] = field(default_factory=list)

    def calls(self, pattern: int, times: Iterable[tuple[int, Sequence[float | None]]]) -> list[list[int | None]]:
        places = self.places[pattern]
        return [[places[at], *(None if t is None else round(t) for t in own)] for at, own in times if at in places]


def route_day(feed: Feed, route_id: str, day: date, driven_runs: Iterable[DrivenRun]) -> Json:
    """`driven_runs` are the route's on that day. Those of trips that the feed no longer has are left out."""
    trips = {trip.id: trip for trip in feed.trips if trip.route_id == route_id}
    planned = [trip for trip in feed.trips_on(day) if trip.route_id == route_id]
    driven = [(run, trips[run.trip_id]) for run in driven_runs if run.trip_id in trips]
    ways = _ways(feed, {trip.pattern for trip in (*planned, *(trip for _, trip in driven))})
    way_of = {pattern: way for way in ways for pattern in way.places}
    for run, trip in driven:
        _add_driven(way_of[trip.pattern], trip, run)
    zero, seen = day_start(day, feed.timezone), {(run.trip_id, run.run) for run, _ in driven}
    for trip in planned:
        way = way_of[trip.pattern]
        way.headsigns.update([trip.headsign] if trip.headsign else [])
        for start_s in trip.starts_s:
            pairs = zip(trip.arrivals_s, trip.departures_s, strict=True)
            calls = way.calls(trip.pattern, enumerate([zero + start_s + s for s in pair] for pair in pairs))
            is_seen = (trip.id, Run(day, start_s)) in seen
            way.planned.append({"trip_id": trip.id, "start": start_s, "seen": is_seen, "calls": calls})
    busiest = sorted((way for way in ways if way.planned or way.driven), key=lambda way: -len(way.planned))
    return {"day": day.isoformat(), "zero": zero, "timezone": feed.timezone, "ways": _described(feed, busiest)}


def _ways(feed: Feed, patterns: set[int]) -> list[_Way]:
    """The longest pattern of each direction is its axis. Many feeds name no directions, so the stops tell."""
    ways: list[_Way] = []
    for index in sorted(patterns, key=lambda index: (-len(feed.patterns[index].stop_ids), index)):
        pattern = feed.patterns[index]
        fits = [(_places_on(way.axis, pattern), way) for way in ways]
        places, way = max(fits, key=lambda fit: len(fit[0]), default=({}, None))
        if way is None or len(places) < _SHARED * len(pattern.stop_ids):
            places, way = _places_on(pattern, pattern), _Way(pattern)
            ways.append(way)
        way.places[index] = places
    return ways


def _places_on(axis: FeedPattern, pattern: FeedPattern) -> dict[int, int]:
    blocks = SequenceMatcher(None, pattern.stop_ids, axis.stop_ids, autojunk=False).get_matching_blocks()
    return {own + step: on_axis + step for own, on_axis, size in blocks for step in range(size)}


def _add_driven(way: _Way, trip: FeedTrip, run: DrivenRun) -> None:
    indexes = {sequence: index for index, sequence in enumerate(trip.stop_sequences)}
    times = ((indexes.get(each.stop_sequence, -1), (each.arrival, each.departure, each.delay_s)) for each in run.visits)
    if calls := way.calls(trip.pattern, times):
        start_s = run.run.start_s if run.run else None
        way.driven.append({"trip_id": trip.id, "start": start_s, "vehicle": run.vehicle, "calls": calls})


def _described(feed: Feed, ways: list[_Way]) -> list[Json]:
    stop_of = {stop.id: stop for stop in feed.stops}
    described = []
    for way in ways:
        stops = [
            {"name": stop.name or stop.id, "lat": stop.lat, "lon": stop.lon, "along_m": round(along_m)}
            for stop, along_m in zip(map(stop_of.__getitem__, way.axis.stop_ids), way.axis.places_m, strict=True)
        ]
        headsign = way.headsigns.most_common(1)[0][0] if way.headsigns else stops[-1]["name"]
        described.append({"headsign": headsign, "stops": stops, "planned": way.planned, "driven": way.driven})
    return described
