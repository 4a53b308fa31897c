"""Leaves out the roads and vertices that a zoomed-out map has no room for.

Strokes claim the cells of the screen that they cross, the most prominent first. A minor stroke is left out where
others already run its way, so a dense city thins out evenly while a lone country road stays.
"""

import math
from collections.abc import Iterable

from roadfix.network.classes import LANE, MAIN_ROAD, MOTORWAY, STREET
from roadfix.overview.squares import LIMIT_DEG, SQUARE_PX
from roadfix.overview.strokes import Stroke

_TOLERANCE_PX = 0.6
_CELL_PX = 9.0
_SHORTEST_PX = {MOTORWAY: 2.0, MAIN_ROAD: 4.0, STREET: 12.0, LANE: 60.0}
# The share of a stroke's cells that must still be free.
_FREE_SHARE = {MOTORWAY: 0.05, MAIN_ROAD: 0.15, STREET: 0.5, LANE: 0.8}
# A stroke of no known class that is this long on the screen is drawn as a main road.
_LONG_STREET_PX = 300.0


def thinned(strokes: Iterable[Stroke], zoom: int) -> list[Stroke]:
    px_per_degree = _px_per_degree(zoom)
    measured = [(stroke, _length_px(stroke.coordinates, px_per_degree)) for stroke in strokes]
    measured.sort(key=lambda pair: (pair[0].rank, -pair[1]))
    claimed: tuple[set[int], set[int]] = (set(), set())  # by roads, and by rails
    kept = []
    for stroke, length_px in measured:
        if length_px < _SHORTEST_PX[stroke.rank]:
            continue
        line = simplified(stroke.coordinates, px_per_degree)
        cells = _cells_crossed(line, px_per_degree / _CELL_PX)
        if len(cells - claimed[stroke.rail]) >= _FREE_SHARE[stroke.rank] * len(cells):
            claimed[stroke.rail].update(cells)
            kept.append(Stroke(stroke.rank, stroke.rail, line))
    return kept


def rank_by_length(stroke: Stroke, zoom: int) -> int:
    """The rank to draw a stroke with, on a map that ranks none."""
    is_long = _length_px(stroke.coordinates, _px_per_degree(zoom)) >= _LONG_STREET_PX
    return MAIN_ROAD if is_long else stroke.rank


def _px_per_degree(zoom: int) -> float:
    """Of longitude."""
    return (SQUARE_PX << zoom) / 360.0


def _stretch(lat: float) -> float:
    """How much taller than wide a degree is on the screen."""
    return 1.0 / math.cos(math.radians(min(abs(lat), LIMIT_DEG)))


def _length_px(line: list[float], px_per_degree: float) -> float:
    stretch = _stretch(line[1])
    steps = (
        math.hypot(line[i + 2] - line[i], (line[i + 3] - line[i + 1]) * stretch) for i in range(0, len(line) - 2, 2)
    )
    return sum(steps) * px_per_degree


def simplified(line: list[float], px_per_degree: float) -> list[float]:
    """One pass, after Zhao and Saalfeld: a vertex stays when no straight line from the last kept one passes it by."""
    tolerance, stretch = _TOLERANCE_PX / px_per_degree, _stretch(line[1])
    kept = line[:2]
    aim, low, high, reach = 0.0, -math.inf, math.inf, 0.0
    index = 2
    while index < len(line):
        east, north = line[index] - kept[-2], (line[index + 1] - kept[-1]) * stretch
        distance = math.hypot(east, north)
        if not reach:
            aim = math.atan2(north, east)
        turn = math.remainder(math.atan2(north, east) - aim, math.tau)
        if not low <= turn <= high or distance < reach - tolerance:
            kept += line[index - 2 : index]
            low, high, reach = -math.inf, math.inf, 0.0
            continue
        if distance > tolerance:
            leeway = math.asin(tolerance / distance)
            low, high, reach = max(low, turn - leeway), min(high, turn + leeway), max(reach, distance)
        index += 2
    return kept + line[-2:]


def _cells_crossed(line: list[float], cells_per_degree: float) -> set[int]:
    """A cell counts twice: once for lines that run mostly east–west in it, and once for north–south."""
    cells = set()
    rows_per_degree = cells_per_degree * _stretch(round(line[1]))
    for index in range(0, len(line) - 2, 2):
        x, y = line[index] * cells_per_degree, line[index + 1] * rows_per_degree
        width, height = line[index + 2] * cells_per_degree - x, line[index + 3] * rows_per_degree - y
        upright = abs(height) > abs(width)
        steps = int(abs(height if upright else width)) + 1
        for step in range(steps):
            along = (step + 0.5) / steps
            cells.add(hash((math.floor(x + width * along), math.floor(y + height * along), upright)))
    return cells
