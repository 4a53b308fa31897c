"""The roads driven, one row each: the file of `--segments`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from roadfix.formats.answers.csv import csv_cell, optional_time
from roadfix.formats.answers.documents import Document, KeptColumns
from roadfix.formats.answers.geojson import FEATURES_HEAD, FEATURES_TAIL, compact_json, split_at_meridian
from roadfix.model import Direction, Position, RoutePart, RouteStep

SEGMENT_COLUMNS = ("vehicle", "road_id", "source_id", "road_name", "direction", "entered", "left", "length_m")
# Less is what rounding leaves of a road whose end the route only touches.
_SHORTEST_M = 0.05


@dataclass
class DrivenSegment:
    """Consecutive steps on one road in one direction."""

    steps: list[RouteStep]

    @property
    def length_m(self) -> float:
        return sum(step.length_m for step in self.steps)

    @property
    def points(self) -> list[tuple[float, float]]:
        return [self.steps[0].start, *(step.end for step in self.steps)]

    def values(self, vehicle: str) -> dict[str, Any]:
        """By `SEGMENT_COLUMNS`, with times in seconds."""
        first, road = self.steps[0], self.steps[0].road
        road_id = road.id if road.id >= 0 else None  # without a map, the roads are a timetable's shapes
        direction = str(Direction.FORWARD if first.forward else Direction.REVERSE)
        values = (vehicle, road_id, road.source_id, road.name, direction, first.entered, self.steps[-1].left)
        return dict(zip(SEGMENT_COLUMNS, (*values, round(self.length_m, 2)), strict=True))


class Segmenter:
    """Gathers one track's route into segments."""

    def __init__(self) -> None:
        self._steps: list[RouteStep] = []

    def add(self, route: Sequence[RoutePart]) -> list[DrivenSegment]:
        """Those that have been left."""
        segments = []
        for part in route:
            if part.starts:
                segments += self.end()
            for step in part.steps:
                if self._steps and (step.road.id, step.forward) != (self._steps[0].road.id, self._steps[0].forward):
                    segments += self.end()
                self._steps.append(step)
        return segments

    def end(self) -> list[DrivenSegment]:
        segment, self._steps = DrivenSegment(self._steps), []
        return [segment] if segment.length_m >= _SHORTEST_M else []


class _SegmentRows:
    def __init__(self, vehicle: str) -> None:
        self._vehicle = vehicle
        self._segmenter = Segmenter()

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart], kept: KeptColumns = None) -> str:
        return "".join(map(self._text, self._segmenter.add(route)))

    def end(self) -> str:
        return "".join(map(self._text, self._segmenter.end()))

    def _values(self, segment: DrivenSegment) -> dict[str, Any]:
        values = segment.values(self._vehicle)
        return values | {"entered": optional_time(values["entered"]), "left": optional_time(values["left"])}

    def _text(self, segment: DrivenSegment) -> str:
        values = self._values(segment).values()
        return ",".join(str(value) if isinstance(value, int | float) else csv_cell(value) for value in values) + "\n"


class _SegmentFeatures(_SegmentRows):
    def _text(self, segment: DrivenSegment) -> str:
        pieces = (piece for step in segment.steps for piece in split_at_meridian(step))
        lines: list[list[tuple[float, float]]] = []
        for piece in pieces:
            if not lines or abs(lines[-1][-1][0] - piece.start[0]) > 180.0:
                lines.append([piece.start])
            lines[-1].append(piece.end)
        rounded = [[[round(lon, 7), round(lat, 7)] for lon, lat in line] for line in lines]
        kind, coordinates = ("LineString", rounded[0]) if len(lines) == 1 else ("MultiLineString", rounded)
        geometry = {"type": kind, "coordinates": coordinates}
        return ",\n" + compact_json({"type": "Feature", "geometry": geometry, "properties": self._values(segment)})


SEGMENTS_CSV = Document(",".join(SEGMENT_COLUMNS) + "\n", _SegmentRows, needs_route=True)
SEGMENTS_GEOJSON = Document(FEATURES_HEAD, _SegmentFeatures, FEATURES_TAIL, separator=",", needs_route=True)
