"""The stretches of tracks that lie off the map."""

from collections import Counter
from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from roadfix.fleet.learn.paths import (
    LONGEST_STEP_M,
    Fixes,
    Frame,
    Numbers,
    Points,
    moving,
    resampled,
    steps_m,
    without_spikes,
)
from roadfix.network.network import Network

# A stretch counts if it gets this far from any road. It is taken with some of the road before and after it.
OFF_THE_MAP_M: Final = 10.0
_LEAD_M: Final = 60.0
# Where the map offers a way this near to it throughout, it is a receiver's everyday error.
_NOISE_M: Final = 15.0
TOUCHING_M: Final = 0.2
_SPACING_M: Final = 5.0
_LOOKED_UP_EVERY_M: Final = 200.0
# A faster step is a fix that leapt, and a slower stretch the drift of a parked vehicle.
_FASTEST_M_S: Final = 45.0
_SLOWEST_M_S: Final = 1.0
# Tracks are held against the map in pieces of about this length, which overlap.
_PIECE_POINTS: Final = 400
# What a vehicle does within this time is one drive, however often it goes back and forth.
_DRIVE_S: Final = 1_200.0
# A stretch is kept only if it touches a cell, some 50 m wide, that so many others have not.
_CELLS_PER_DEGREE: Final = 2_000
_ENOUGH_PER_CELL: Final = 30


class Excursion(NamedTuple):
    drive: tuple[int, int]  # the track, and the period
    degrees: Points


class Excursions:
    """Its memory grows with the area that is driven off the map, and not with the drives."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._cells: Counter[tuple[int, int]] = Counter()
        self.found: list[Excursion] = []

    def add(self, track_id: int, fixes: Fixes) -> None:
        for degrees, times in _unbroken_pieces(fixes):
            frame = Frame(*degrees[len(degrees) // 2])
            line = frame.metres(degrees)
            roads = shapely.MultiLineString(roads_beside(self._network, frame, line, _NOISE_M))
            is_off = ~shapely.dwithin(roads, shapely.points(line), OFF_THE_MAP_M)
            lead = round(_LEAD_M / _SPACING_M)
            is_near = np.convolve(is_off, np.ones(2 * lead + 1))[lead:-lead] > 0.0
            for stretch in stretches_where(is_near):
                speed_m_s = np.median(steps_m(line[stretch]) / np.diff(times[stretch]))
                if speed_m_s >= _SLOWEST_M_S and not roads_all_along(
                    shapely.LineString(line[stretch]), roads, _NOISE_M
                ):
                    self._keep(Excursion((track_id, int(times[stretch][0] // _DRIVE_S)), degrees[stretch].copy()))

    def _keep(self, excursion: Excursion) -> None:
        cells = {(x, y) for x, y in np.floor(excursion.degrees * _CELLS_PER_DEGREE).astype(int).tolist()}
        if any(self._cells[cell] < _ENOUGH_PER_CELL for cell in cells):
            self._cells.update(cells)
            self.found.append(excursion)


def stretches_where(flags: NDArray[np.bool_]) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.concatenate([[False], flags, [False]])))
    return [slice(start, end) for start, end in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)]


def roads_beside(network: Network, frame: Frame, line: Points, reach_m: float) -> list[shapely.LineString]:
    """At least those within `reach_m` of a line, in its frame."""
    network.trim()

    segments = {
        segment.road.id: segment.road.coordinates
        for lon, lat in frame.degrees(resampled(line, _LOOKED_UP_EVERY_M)).tolist()
        for segment in network.segments_near(lat, lon, _LOOKED_UP_EVERY_M + reach_m)
    }
    return [shapely.LineString(frame.metres(np.reshape(each, (-1, 2)))) for each in segments.values()]


def roads_all_along(line: shapely.LineString, roads: shapely.MultiLineString, reach_m: float) -> list[shapely.Geometry]:
    """Each connected part of the roads near a line that is never further than `reach_m` from it, as a thin area."""
    beside = shapely.intersection(roads, line.buffer(reach_m)).buffer(TOUCHING_M)
    return [part for part in shapely.get_parts(beside) if part.buffer(reach_m).covers(line)]


def _unbroken_pieces(fixes: Fixes) -> Iterator[tuple[Points, Numbers]]:
    """Evenly spaced places with their times, wherever the fixes are close enough to show the way."""
    frame = Frame(*fixes.degrees[0])
    steady = without_spikes(frame.metres(fixes.degrees), fixes.times)
    kept = moving(steady, fixes.odometers_m)
    line, times = steady[kept], fixes.times[kept]
    is_driven = steps_m(line) <= np.minimum(_FASTEST_M_S * np.diff(times), LONGEST_STEP_M)
    for steps in stretches_where(is_driven):
        ends = slice(steps.start, steps.stop + 1)
        along_m = np.concatenate([[0.0], np.cumsum(steps_m(line[ends]))])
        even = resampled(line[ends], _SPACING_M)
        even_times = np.interp(np.linspace(0.0, along_m[-1], len(even)), along_m, times[ends])
        for first in range(0, len(even) - 1, _PIECE_POINTS):
            piece = slice(max(first - 2 * round(_LEAD_M / _SPACING_M), 0), first + _PIECE_POINTS + 1)
            yield frame.degrees(even[piece]), even_times[piece]
