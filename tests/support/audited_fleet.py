"""Two days of a small fleet, with answers that are written down rather than matched, so that each sum is known.

A--------B====C········E      Main Street; the Underpass, without GPS; a road that the map lacks
         ^
         D                    Mill Lane, one-way from D to B
"""

import math
from datetime import datetime

from roadfix import geo
from roadfix.matching.settings import Settings
from roadfix.model import Direction, Event, EventKind, Observation, Position, State, Status
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from tests.support.drawing import Town
from tests.support.recording import store_track

TOWN = Town({"A": (0, 0), "B": (400, 0), "C": (600, 0), "E": (800, 0), "D": (400, -300)}, (48.0002, 8.0))
TOWN.add_road("AB", name="Main Street").add_road("BC", name="Underpass", level=-1)
TOWN.add_road("BD", name="Mill Lane", direction=Direction.REVERSE, source_id="way/7")
_ROADS = {"AB": TOWN.roads[0], "BC": TOWN.roads[1], "BD": TOWN.roads[2]}


def drive(way, start, speed_m_s=10.0):
    """An epoch a second, from the first letter to the last. One at a letter belongs to the leg that ends there."""
    time = datetime.fromisoformat(f"2026-03-{start}Z").timestamp()
    positions = []
    for index in range(len(way) - 1):
        (x, y), (to_x, to_y) = TOWN.nodes[way[index]], TOWN.nodes[way[index + 1]]
        steps = round(math.dist((x, y), (to_x, to_y)) / speed_m_s)
        road, heading_deg = _ROADS.get("".join(sorted(way[index : index + 2]))), geo.course_of(to_x - x, to_y - y)
        for step in range(1 if index else 0, steps + 1):
            place = TOWN.place((x + (to_x - x) * step / steps, y + (to_y - y) * step / steps))
            positions.append(_answer(time + len(positions), place, road, heading_deg, speed_m_s))
    return positions


def _answer(time, place, road, heading_deg, speed_m_s):
    status = Status.OFF_ROAD if road is None else Status.ESTIMATED if road.level < 0 else Status.ON_ROAD
    raw = Observation(time) if status is Status.ESTIMATED else Observation(time, *place)
    position = Position(raw, *place, status, State.DIRFIX, heading_deg, speed_m_s, 1.0, 5.0)
    position.final_lat, position.final_lon = place
    position.road_id = position.final_road_id = road and road.id
    return position


def _with_stop(positions, name, early_s):
    for position, kind in ((positions[0], EventKind.STOP_REACHED), (positions[2], EventKind.STOP_PASSED)):
        due = position.time + early_s
        position.events = (Event(kind, position.time, "7-0815", name, 1, stop_name=name, scheduled_time=due),)
    return positions


def record_fleet(target):
    with open_database(target) as database:
        map_id = save_map(database, TOWN.roads).id
        astray = drive("ABCE", "02T08:13:30")
        for position in astray[:10]:
            position.status, position.road_id, position.final_road_id = Status.OFF_ROAD, None, None
        store_track(database, "bus 12", astray, map_id, Settings(method="nearest"))
        for vehicle, positions in [
            ("bus 12", drive("ABCE", "02T08:13:30")),
            ("bus 12", _with_stop(drive("ECBD", "02T23:59:30"), "Works", early_s=10)),
            ("bus 7", _with_stop(drive("ECBD", "02T08:13:00"), "Works", early_s=118)),
            ("van", drive("DBA", "02T12:00:00", speed_m_s=20.0)),
        ]:
            store_track(database, vehicle, positions, map_id)
