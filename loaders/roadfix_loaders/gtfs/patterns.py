"""Gathers trips into patterns: the same stops along the same shape."""

import statistics
from array import array
from typing import Final

import numpy as np

from roadfix.timetable.feed import Feed, FeedPattern, FeedShape
from roadfix_loaders.gtfs.archive import Archive
from roadfix_loaders.gtfs.placement import Line, Numbers, Placement
from roadfix_loaders.gtfs.stop_times import Calls
from roadfix_loaders.gtfs.tables import POINT_WIDTH, Stops, read_shapes
from roadfix_loaders.gtfs.ways import WayFinder

# A stop this far from its shape is worth a warning. If most are, the shape is another trip's.
_FAR_M: Final = 150.0
_SHORTEST_SHAPE_M: Final = 1.0
_DECIMALS: Final = 7


class Patterns:
    """Adds shapes and patterns to a feed as its trips ask for them. `notes` lists what had to be mended."""

    def __init__(self, feed: Feed, archive: Archive, stops: Stops, ways: WayFinder) -> None:
        self._feed, self._stops, self._ways = feed, stops, ways
        self._points, faults = read_shapes(archive)
        self._pattern_index: dict[tuple[str, int, tuple[int, ...], tuple[int, ...]], int] = {}
        self._shape_index: dict[tuple[str, bool], int] = {}
        self.notes = list(faults.values())

    def index_of(self, trip_id: str, shape_id: str, route_type: int, calls: Calls) -> int:
        """Raises ValueError with the reason why the trip cannot have one."""
        key = (shape_id, route_type, calls.stops, calls.zones_after)
        if key not in self._pattern_index:
            places = [self._stops.places[stop] for stop in calls.stops]
            found = self._on_drawn_shape(trip_id, shape_id, calls) if shape_id else None
            shape, placement, straight = (*found, ()) if found else self._on_found_way(shape_id, calls, route_type)
            self._note_far_stop(trip_id, calls, placement)
            self._pattern_index[key] = len(self._feed.patterns)
            stop_ids, places_m = [stop.id for stop in places], array("d", placement.places_m)
            self._feed.patterns.append(FeedPattern(shape, stop_ids, places_m, calls.zones_after, straight))
        return self._pattern_index[key]

    def _on_drawn_shape(self, trip_id: str, shape_id: str, calls: Calls) -> tuple[int, Placement] | None:
        """Feeds often give both directions one shape, so it is tried backwards too."""
        fault = "" if self._points.get(shape_id) else "has no points in shapes.txt"
        for backwards in () if fault else (False, True):
            line = self._line(shape_id, backwards)
            if line is None:
                fault = "has no length"
                break
            placement = line.place(self._places(calls), calls.measures)
            if statistics.fmean(min(offset_m, 2.0 * _FAR_M) for offset_m in placement.offsets_m) < _FAR_M and (
                placement.places_m[-1] > placement.places_m[0]
            ):
                return self._drawn_shape_index(shape_id, backwards, line), placement
        self.notes.append(f"the shape {shape_id} of trip {trip_id} {fault or 'misses its stops'}, and is left out.")
        return None

    def _line(self, shape_id: str, backwards: bool) -> Line | None:
        points = np.frombuffer(self._points[shape_id]).reshape(-1, POINT_WIDTH)
        points = points[np.argsort(points[:, 0], kind="stable")][:: -1 if backwards else 1]
        return _line_through(points[:, 1], points[:, 2], None if backwards else points[:, 3])

    def _drawn_shape_index(self, shape_id: str, backwards: bool, line: Line) -> int:
        if (shape_id, backwards) not in self._shape_index:
            self._shape_index[shape_id, backwards] = self._add_shape(shape_id, line, 0.0)
        return self._shape_index[shape_id, backwards]

    def _on_found_way(self, shape_id: str, calls: Calls, route_type: int) -> tuple[int, Placement, tuple[int, ...]]:
        way, straight = self._ways.shape_through([self._stops.places[stop] for stop in calls.stops], route_type)
        line = _line_through(np.array(way.coordinates[::2]), np.array(way.coordinates[1::2]), None)
        if line is None:
            raise ValueError("all its stops are at one place")
        placement = line.place(self._places(calls))
        return self._add_shape(None, line, way.slack_m, shape_id or None), placement, straight

    def _add_shape(self, source_id: str | None, line: Line, slack_m: float, missing_id: str | None = None) -> int:
        coordinates = array("d", np.column_stack([line.lons, line.lats]).tobytes())
        self._feed.shapes.append(FeedShape(source_id, coordinates, slack_m, missing_id))
        return len(self._feed.shapes) - 1

    def _places(self, calls: Calls) -> list[tuple[float, float]]:
        return [self._stops.places[stop][2:] for stop in calls.stops]

    def _note_far_stop(self, trip_id: str, calls: Calls, placement: Placement) -> None:
        offset_m, stop = max(zip(placement.offsets_m, calls.stops, strict=True))
        if offset_m > _FAR_M:
            self.notes.append(
                f"the stop {self._stops.places[stop].id} lies {offset_m:,.0f} m from the way of trip {trip_id}."
            )


def _line_through(lons: Numbers, lats: Numbers, measures: Numbers | None) -> Line | None:
    lons, lats = lons.round(_DECIMALS), lats.round(_DECIMALS)
    moves = np.concatenate([[True], np.hypot(np.diff(lons), np.diff(lats)) > 0.0])
    if moves.sum() < 2:
        return None
    line = Line(lons[moves], lats[moves], None if measures is None else measures[moves])
    return line if line.length_m >= _SHORTEST_SHAPE_M else None
