"""Where the doors really open at a stop."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from roadfix.fleet.learn.ballot import Ballot
from roadfix.fleet.learn.passages import REACH_M, Passages
from roadfix.fleet.learn.paths import Frame, Points, lengths_m
from roadfix.fleet.learn.runs import DrivenRun
from roadfix.timetable.lesson import LearnedStop

# A stop stands on the pavement and the aerial anywhere on the bus, so nearer than this the feed is right.
_MISPLACED_M: Final = 20.0
_SAME_HALT_M: Final = 20.0
_LEAST_RUNS: Final = 3
_DECIMALS: Final = 6


class Doors:
    def __init__(self) -> None:
        self._stops: dict[str, tuple[LearnedStop, Ballot[Points]]] = {}

    def add(self, run: DrivenRun, passages: Passages, usable: set[str]) -> None:
        """Of the openings between its neighbours, and nearer to it than to them, a stop takes the nearest."""
        is_open = passages.fixes.doors > 0.0
        if not is_open.any():
            return
        times, points, stops = passages.fixes.times[is_open], passages.points[is_open], run.trip.pattern.stops
        for index, stop in enumerate(stops):
            around = range(max(index - 1, 0), min(index + 2, len(stops)))
            since = passages.time_at(around[0]) if index > 0 else -np.inf
            until = passages.time_at(around[-1]) if index < len(stops) - 1 else np.inf
            away_m = lengths_m(points[:, None] - passages.stops[around])
            own_m = away_m[:, around.index(index)]
            is_its = (times >= since) & (times <= until) & (own_m <= away_m.min(axis=1)) & (own_m < REACH_M)
            if stop.id in usable and passages.passes(index) and is_its.any():
                nearest = points[is_its][np.argmin(own_m[is_its])]
                halt = np.median(points[is_its & (lengths_m(points - nearest) <= _SAME_HALT_M)], axis=0)
                _, ballot = self._stops.setdefault(stop.id, (LearnedStop(stop.id, stop.lat, stop.lon), Ballot()))
                ballot.add(run.vehicle, passages.time_at(index), halt - passages.stops[index])

    def learned(self) -> Iterator[LearnedStop]:
        """The stops that the feed misplaces."""
        for stop, ballot in self._stops.values():
            halts = ballot.majority(lambda one, other: float(lengths_m(one - other)), _SAME_HALT_M)
            if len(halts) >= _LEAST_RUNS and lengths_m(middle := np.median(halts, axis=0)) > _MISPLACED_M:
                lon, lat = Frame(stop.lon, stop.lat).degrees(middle).round(_DECIMALS).tolist()
                yield stop._replace(door_lat=lat, door_lon=lon, runs=len(halts))
