"""What OpenStreetMap's tags mean for a bus or a tram, in an OpenStreetMap file or in an export of one."""

import re
from typing import Final

from roadfix.model import Direction, Mode
from roadfix_loaders.maps import vendors
from roadfix_loaders.maps.layer import Column, Layer, field_key
from roadfix_loaders.maps.traits import Row, Traits

_ACCESS_KEYS: Final = ("bus", "psv", "motor_vehicle", "vehicle", "access")  # the most specific first
_BUS_ONEWAY_KEYS: Final = ("oneway_bus", "oneway_psv")
_BUSWAY_KEYS: Final = ("busway", "busway_left", "busway_right", "busway_both")
_BUS_LANE_KEYS: Final = ("lanes_bus", "lanes_psv", "bus_lanes", "psv_lanes", "bus", "psv")
_LANES_AGAINST: Final = {
    Direction.FORWARD: tuple(f"{key}_backward" for key in _BUS_LANE_KEYS),
    Direction.REVERSE: tuple(f"{key}_forward" for key in _BUS_LANE_KEYS),
}
LEVEL_KEYS: Final = ("layer", "bridge", "tunnel")
KEYS: Final = (
    "highway", "railway", "area", "junction", "oneway", *LEVEL_KEYS,
    *_ACCESS_KEYS, *_BUS_ONEWAY_KEYS, *_BUSWAY_KEYS, *sum(_LANES_AGAINST.values(), ()),
)  # fmt: skip
OTHER_TAGS: Final = "other_tags"  # where GDAL and QGIS put each tag that has no field of its own
_OTHER_TAG: Final = re.compile(r'"([^"]+)"=>"((?:[^"\\]|\\.)*)"')
_OPEN: Final = ("yes", "designated", "permissive", "official", "destination")
_NEVER_OPEN: Final = ("platform", "bus_stop", "construction", "proposed", "steps", "elevator", "corridor")
_BUS_ROADS: Final = ("busway", "bus_guideway")


def has_osm_tags(layer: Layer) -> bool:
    """Other vendors have a field `highway` too, for a route's number."""
    words = vendors.OSM_ROAD_CLASSES | vendors.RAIL_CLASSES
    found = (word for key in ("highway", "railway") if key in layer.columns for word in layer.columns[key].counts())
    return any(word in words or vendors.unfit_class(word) for word in found)


def spread_other_tags(layer: Layer) -> None:
    """Gives the tags that matter a column each."""
    column = layer.columns.pop(OTHER_TAGS, None)
    if column is None:
        return
    rows = [{field_key(key): value for key, value in _OTHER_TAG.findall(text)} for text in column.texts]
    for key in (*KEYS, *vendors.ROUTE_NUMBER_FIELDS):
        spread = Column.of(key, (row.get(key) for row in rows))
        if any(spread.texts):
            layer.columns.setdefault(key, Column(key, spread.texts, spread.codes[column.codes]))


def traits_of(tags: Row) -> list[Traits]:
    """One way can be a road and carry rails."""
    level = vendors.level_of(tags)
    ways = []
    if highway := tags.get("highway"):
        ways.append(Traits(highway, Mode.ROAD, _bus_direction(tags), level, _unfit_for_buses(tags)))
    if railway := tags.get("railway"):
        # On a shared way, `oneway` is meant for the cars.
        direction = Direction.BOTH if highway else vendors.OSM_CODES.direction(tags.get("oneway", ""))
        ways.append(Traits(railway, Mode.RAIL, direction, level, None if railway in vendors.RAIL_CLASSES else railway))
    return ways or [Traits(None, None, Direction.BOTH, 0, "neither highway nor railway")]


def _unfit_for_buses(tags: Row) -> str | None:
    highway = tags["highway"]
    if tags.get("area") == "yes":
        return "area"
    for_buses = next((tags[key] for key in ("bus", "psv") if key in tags), None)
    has_bus_lane = any(tags.get(key, "no") != "no" for key in _BUSWAY_KEYS)
    if highway not in _NEVER_OPEN and (for_buses in _OPEN or has_bus_lane or highway in _BUS_ROADS):
        return None
    if highway not in vendors.OSM_ROAD_CLASSES:
        return highway
    # Only a road closed to all goes: depots are private, and a dial-a-ride van may use what a bus may not.
    general = next((tags[key] for key in ("motor_vehicle", "vehicle", "access") if key in tags), None)
    return "closed" if general == "no" else None


def _bus_direction(tags: Row) -> Direction:
    for key in _BUS_ONEWAY_KEYS:
        if key in tags:
            return vendors.OSM_CODES.direction(tags[key])
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    direction = vendors.OSM_CODES.direction(tags.get("oneway", "yes" if is_implied else "no"))
    return Direction.BOTH if direction is Direction.BOTH or _has_contraflow(tags, direction) else direction


def _has_contraflow(tags: Row, direction: Direction) -> bool:
    if any(tags.get(key, "").startswith("opposite") for key in _BUSWAY_KEYS):
        return True
    return any(tags.get(key, "no") not in ("no", "0") for key in _LANES_AGAINST[direction])
