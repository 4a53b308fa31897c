"""The squares in which the map page asks for roads: the usual z/x/y grid of web maps."""

import math
from typing import NamedTuple, TypedDict

SQUARE_PX = 512
# Where the projection makes the world a square.
LIMIT_DEG = 85.0511


class DrawnRoad(TypedDict):
    rank: int
    rail: bool
    level: int
    name: str | None
    line: list[float]  # lon, lat, …


class Square(NamedTuple):
    zoom: int
    x: int  # eastward from 180° W
    y: int  # southward from the top

    def box(self, margin: float = 0.0) -> tuple[float, float, float, float]:
        """West, south, east and north, widened by a share of the side."""
        west, north = _degrees(self.zoom, self.x - margin, self.y - margin)
        east, south = _degrees(self.zoom, self.x + 1 + margin, self.y + 1 + margin)
        return west, south, east, north


def grid_place(zoom: int, lon: float, lat: float) -> tuple[float, float]:
    """x and y with their fractions."""
    radians = math.radians(max(-LIMIT_DEG, min(LIMIT_DEG, lat)))
    return (lon / 360.0 + 0.5) * (1 << zoom), (0.5 - math.asinh(math.tan(radians)) / math.tau) * (1 << zoom)


def shifted(line: list[float], turns: int) -> list[float]:
    """A line moved east by whole turns of the earth."""
    if not turns:
        return line
    moved = list(line)
    moved[::2] = [lon + 360.0 * turns for lon in line[::2]]
    return moved


def _degrees(zoom: int, x: float, y: float) -> tuple[float, float]:
    return (x / (1 << zoom) - 0.5) * 360.0, math.degrees(math.atan(math.sinh((0.5 - y / (1 << zoom)) * math.tau)))
