"""The sink that gathers a frame's answers as Arrow tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from roadfix.batch.stretches import Stretch
from roadfix.formats.answers.arrow import arrow_table
from roadfix.formats.answers.csv import position_values
from roadfix.formats.answers.segments import SEGMENT_COLUMNS, Segmenter
from roadfix.formats.tracks.reading.rows import ROW_NUMBER
from roadfix.model import RouteStep

_ROUTE_COLUMNS = ("vehicle", "started_at", "ended_at", "length_m")


class Tables:
    def __init__(self) -> None:
        self._rows = [arrow_table(position_values("", []))]
        self._numbers: list[int] = []
        self._lines: list[tuple[str, list[RouteStep]]] = []
        self._segments: list[dict[str, Any]] = []
        self._segmenter = Segmenter()

    def __call__(self, stretch: Stretch) -> None:
        assert stretch.answers is not None and stretch.answers.kept is not None, "the plan must ask for them"
        vehicle, (positions, route, _) = stretch.track.vehicle, stretch.answers
        self._rows.append(arrow_table(position_values(vehicle, positions)))
        self._numbers += stretch.answers.kept[ROW_NUMBER]
        for part in route:
            if part.starts:
                self._lines.append((vehicle, []))
            self._lines[-1][1].extend(part.steps)
        for segment in self._segmenter.add(route) + (self._segmenter.end() if stretch.ends_track else []):
            self._segments.append(segment.values(vehicle) | {"geometry": _wkt(segment.steps)})

    def rows(self, count: int) -> tuple[Any, Any]:
        """In the order of the frame's `count` rows, and the position there of each. A skipped row's is empty."""
        answered = np.array(self._numbers, dtype=np.int64) - 1
        sources = np.concatenate([answered, np.setdiff1d(np.arange(count), answered)])
        order = np.argsort(sources, kind="stable")
        return pa.concat_tables(self._rows).take(pa.array(order, mask=order >= len(answered))), sources[order]

    def route(self) -> Any:
        rows = (
            (vehicle, steps[0].entered, steps[-1].left, round(sum(step.length_m for step in steps), 1), _wkt(steps))
            for vehicle, steps in self._lines
        )
        return _table(_ROUTE_COLUMNS, rows)

    def segments(self) -> Any:
        return _table(SEGMENT_COLUMNS, (tuple(row.values()) for row in self._segments))


def _table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Any:
    rows = list(rows)
    return arrow_table({name: [row[at] for row in rows] for at, name in enumerate((*names, "geometry"))})


def _wkt(steps: Sequence[RouteStep]) -> str:
    points = (steps[0].start, *(step.end for step in steps))
    return f"LINESTRING ({', '.join(f'{lon:.7f} {lat:.7f}' for lon, lat in points)})"
