"""Maps drawn as text, and drives over them.

Letters are nodes. A run of `-`, `|`, `/` or `\\` between two letters is a road, named by them in reading order;
`>`, `<`, `^` or `v` in the run makes it one-way, and `=` draws a rail.
"""

import math
import random
from itertools import groupby, pairwise

from roadfix import geo
from roadfix.matching.methods import new_matcher
from roadfix.matching.settings import Settings
from roadfix.model import Direction, Mode, Observation, Road
from roadfix.network.network import Network
from roadfix.network.source import RoadsInMemory

START_TIME = 1_772_438_400.0  # 2026-03-02 08:00 UTC
_STROKES = {(0, 1): "-=><", (1, 0): "|v^", (1, 1): "\\", (1, -1): "/"}


class Town:
    def __init__(self, nodes, origin):
        self.nodes = nodes  # letter: metres east and north of the origin
        self.origin = origin
        self.roads = []

    def add_road(self, letters, **attributes):
        """A road through any nodes, for what the strokes cannot draw."""
        places = [self.place(letter) for letter in letters]
        coordinates = [round(degrees, 6) for lat, lon in places for degrees in (lon, lat)]
        self.roads.append(Road(len(self.roads) + 1, coordinates, **{"name": letters, **attributes}))
        return self

    def network(self, **options):
        return Network(RoadsInMemory(self.roads), **options)

    def place(self, where):
        """Latitude and longitude of a letter, or of (east, north) in metres."""
        return geo.moved(*self.origin, *self.nodes.get(where, where))

    def metres(self, lat, lon):
        return geo.offset_m(*self.origin, lat, lon)

    def length_m(self, way):
        return sum(math.dist(a, b) for a, b in pairwise(self.nodes.get(stop, stop) for stop in way))

    def fix(self, second, where, **measured):
        return Observation(START_TIME + second, *self.place(where), **measured)

    def path(self, way, speed_m_s=10.0, interval_s=1.0, waits=None):
        """The true (east, north) of each epoch. `waits` gives seconds of standing by letter."""
        corners = [self.nodes.get(stop, stop) for stop in way]
        points, due_m = [], 0.0
        for stop, (a, b) in zip(way, pairwise(corners), strict=False):
            points += [a] * round((waits or {}).get(stop, 0) / interval_s)
            length_m = math.dist(a, b)
            while due_m <= length_m:
                points.append(tuple(p + (q - p) * due_m / length_m for p, q in zip(a, b, strict=True)))
                due_m += speed_m_s * interval_s
            due_m -= length_m
        return points

    def drive(self, way, noise_m=0.0, speed_m_s=10.0, interval_s=1.0, waits=None, shift_m=(0.0, 0.0), seed=1):
        """Fixes along letters or points. The noise wanders as GPS error does, with a little white noise on top."""
        chance = random.Random(seed)
        kept = math.exp(-interval_s / 10.0)
        wander = [chance.gauss(0, noise_m), chance.gauss(0, noise_m)]
        fixes = []
        for epoch, point in enumerate(self.path(way, speed_m_s, interval_s, waits)):
            wander = [kept * w + chance.gauss(0, noise_m * math.sqrt(1 - kept**2)) for w in wander]
            errors = [w + s + chance.gauss(0, noise_m / 4) for w, s in zip(wander, shift_m, strict=True)]
            fixes.append(self.fix(epoch * interval_s, (point[0] + errors[0], point[1] + errors[1])))
        return fixes

    def match(self, observations, **settings):
        """The settled positions, and the route as lines of (east, north)."""
        matcher = new_matcher(self.network(), Settings(**settings), keep_route=True)
        positions = [matcher.update(observation) for observation in observations]
        matcher.finish()
        assert [id(position) for position in matcher.take_settled()] == [id(position) for position in positions]
        lines = []
        for part in matcher.take_route():
            if part.starts:
                lines.append([])
            lines[-1] += [self.metres(lat, lon) for lon, lat in part.points]
        return positions, lines


def draw(picture, metres_per_character=10.0, origin=(48.0, 8.0)):
    """A town whose first node lies at `origin`."""
    cells = {(row, column): c for row, line in enumerate(picture.split("\n")) for column, c in enumerate(line)}
    letters = {cell: c for cell, c in cells.items() if c.isalpha() and c != "v"}
    top, left = next(iter(letters))
    scale = metres_per_character
    town = Town({c: ((column - left) * scale, (top - row) * scale) for (row, column), c in letters.items()}, origin)
    for (row, column), letter in letters.items():
        for (down, right), strokes in _STROKES.items():
            run, cell = "", (row + down, column + right)
            while cells.get(cell, " ") in strokes:
                run, cell = run + cells[cell], (cell[0] + down, cell[1] + right)
            if run and cell in letters:
                town.add_road(letter + letters[cell], **_attributes(run))
    return town


def _attributes(run):
    forward, reverse = set(run) & set(">v"), set(run) & set("<^")
    direction = Direction.FORWARD if forward else Direction.REVERSE if reverse else Direction.BOTH
    return {"direction": direction, "mode": Mode.RAIL if "=" in run else Mode.ROAD}


def roads_driven(town, observations, live=False, **settings):
    """Names of the roads of the final (or live) answers, in order; None stands for a stretch on no road."""
    positions, _ = town.match(observations, **settings)
    names = {road.id: road.name for road in town.roads}
    return [names.get(road_id) for road_id, _ in groupby(p.road_id if live else p.final_road_id for p in positions)]


def route_length_m(lines):
    return sum(math.dist(a, b) for line in lines for a, b in pairwise(line))
