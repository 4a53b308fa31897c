"""What OpenStreetMap's tags mean for a bus or a tram, in an OpenStreetMap file or in an export of one."""

import re
from collections.abc import Iterable
from typing import Final

from roadfix.model import Direction, Mode
from roadfix_loaders.maps.fields import vendors
from roadfix_loaders.maps.fields.traits import Row, Traits
from roadfix_loaders.maps.layer import Column, Layer, field_key

# Both lists begin with the most specific key.
_BUS_KEYS: Final = ("bus", "psv")
_GENERAL_KEYS: Final = ("motor_vehicle", "vehicle", "access")
# Vehicles like ours: a dial-a-ride van goes where a car may, and a trolleybus is a bus.
_KINDRED_KEYS: Final = ("trolleybus", "minibus", "share_taxi", "motorcar")
ACCESS_KEYS: Final = (*_BUS_KEYS, *_GENERAL_KEYS, *_KINDRED_KEYS)
_ONEWAY_KEYS: Final = ("oneway_bus", "oneway_psv", "oneway_motor_vehicle", "oneway_vehicle", "oneway")
_CONDITIONAL_ONEWAY_KEYS: Final = tuple(f"{key}_conditional" for key in _ONEWAY_KEYS)
_CONDITIONAL_KEYS: Final = tuple(f"{key}_conditional" for key in ACCESS_KEYS)
_SIDES: Final = ("", "_left", "_right", "_both")
_BUSWAY_KEYS: Final = tuple(f"busway{side}" for side in _SIDES)
_BUSWAY_ONEWAY_KEYS: Final = tuple(f"{key}_oneway" for key in _BUSWAY_KEYS)
_CYCLEWAY_KEYS: Final = tuple(f"cycleway{side}" for side in _SIDES)
_BUS_LANE_KEYS: Final = ("lanes_bus", "lanes_psv", "bus_lanes", "psv_lanes")
_LANES_AGAINST: Final = {
    Direction.FORWARD: tuple(f"{key}_backward" for key in (*_BUS_LANE_KEYS, *_BUS_KEYS)),
    Direction.REVERSE: tuple(f"{key}_forward" for key in (*_BUS_LANE_KEYS, *_BUS_KEYS)),
}
LEVEL_KEYS: Final = ("layer", "bridge", "tunnel")
_BUS_PROVISION_KEYS: Final = (*_BUSWAY_KEYS, *_BUS_LANE_KEYS, *sum(_LANES_AGAINST.values(), ()))
ON_BUS_ROUTE: Final = "on_bus_route"  # no tag: the reader marks the members of route relations with it
KEYS: Final = (
    "highway", "railway", "route", "area", "junction", "oneway_trolleybus", ON_BUS_ROUTE, *LEVEL_KEYS, *ACCESS_KEYS,
    *_CONDITIONAL_KEYS, *_ONEWAY_KEYS, *_CONDITIONAL_ONEWAY_KEYS, *_BUS_PROVISION_KEYS, *_BUSWAY_ONEWAY_KEYS,
    *_CYCLEWAY_KEYS,
)  # fmt: skip
OTHER_TAGS: Final = "other_tags"  # where GDAL and QGIS put each tag that has no field of its own
_OTHER_TAG: Final = re.compile(r'"([^"]+)"=>"((?:[^"\\]|\\.)*)"')
_PUBLIC: Final = ("yes", "designated", "permissive", "official", "destination")
_OPEN: Final = (*_PUBLIC, "private", "permit")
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
    for key in (*KEYS, *vendors.ROUTE_NUMBER_FIELDS, *vendors.SPEED_FIELDS):
        spread = Column.of(key, (row.get(key) for row in rows))
        if any(spread.texts):
            layer.columns.setdefault(key, Column(key, spread.texts, spread.codes[column.codes]))


def traits_of(tags: Row) -> list[Traits]:
    """One way can be a road and carry rails."""
    level = vendors.level_of(tags)
    ways = []
    if highway := tags.get("highway"):
        ways.append(Traits(highway, Mode.ROAD, _bus_direction(tags), level, _unfit_for_buses(tags)))
    elif tags.get("route") == "ferry":
        ways.append(Traits("ferry", Mode.ROAD, _bus_direction(tags), level, None if _is_for_buses(tags) else "ferry"))
    if railway := tags.get("railway"):
        # On a shared way, `oneway` is meant for the cars.
        direction = Direction.BOTH if highway else vendors.OSM_CODES.direction(tags.get("oneway", ""))
        unfit = railway if railway not in vendors.RAIL_CLASSES else "area" if tags.get("area") == "yes" else None
        ways.append(Traits(railway, Mode.RAIL, direction, level, unfit))
    return ways or [Traits(None, None, Direction.BOTH, 0, "neither highway nor railway")]


def _unfit_for_buses(tags: Row) -> str | None:
    highway = tags["highway"]
    is_road = highway in vendors.OSM_ROAD_CLASSES
    # A footway in a route is more often a platform without its role than a way that buses take.
    on_route = ON_BUS_ROUTE in tags and (is_road or highway == "pedestrian")
    if highway not in _NEVER_OPEN and (on_route or highway in _BUS_ROADS or _has_bus_tag(tags)):
        return None
    if tags.get("area") == "yes":
        return "area"
    if not is_road:
        return None if highway == "pedestrian" and _first(tags, ("motor_vehicle", "vehicle")) in _PUBLIC else highway
    # Only a road closed to all goes: depots are private, and a dial-a-ride van may use what a bus may not.
    return "closed" if _first(tags, _GENERAL_KEYS) == "no" and not _has_exception(tags) else None


def _is_for_buses(tags: Row) -> bool:
    return ON_BUS_ROUTE in tags or _has_bus_tag(tags)


def _has_bus_tag(tags: Row) -> bool:
    return (
        _first(tags, _BUS_KEYS) in _OPEN
        or tags.get("trolleybus") in _OPEN
        or _opens_at_times(tags, _BUS_KEYS)
        or any(_provides(tags.get(key, "")) for key in _BUS_PROVISION_KEYS)
    )


def _has_exception(tags: Row) -> bool:
    is_open_to_kin = any(tags.get(key) in _OPEN for key in _KINDRED_KEYS)
    return is_open_to_kin or _opens_at_times(tags, (*_GENERAL_KEYS, *_KINDRED_KEYS))


def _opens_at_times(tags: Row, keys: Iterable[str]) -> bool:
    return any(value in _OPEN for key in keys for value in _conditional_values(tags.get(f"{key}_conditional", "")))


def _conditional_values(text: str) -> list[str]:
    """Of `yes @ (06:00-20:00); no @ snow`, yes and no."""
    return [part.rpartition(";")[2].strip() for part in text.split("@")[:-1]]


def _provides(lanes: str) -> bool:
    """Whether a count of lanes, a word, or a word for each lane gives buses any."""
    return any(lane not in ("", "no", "0") for lane in lanes.split("|"))


def _first(tags: Row, keys: Iterable[str]) -> str | None:
    return next((tags[key] for key in keys if key in tags), None)


def _bus_direction(tags: Row) -> Direction:
    """A road that a bus may take the other way at any time of the week is two-way."""
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    codes = [_first(tags, _ONEWAY_KEYS) or ("yes" if is_implied else "no")]
    codes += [code for key in _CONDITIONAL_ONEWAY_KEYS for code in _conditional_values(tags.get(key, ""))]
    codes.append(tags.get("oneway_trolleybus", codes[0]))
    direction, *others = {vendors.OSM_CODES.direction(code) for code in codes}
    if others or direction is Direction.BOTH:
        return Direction.BOTH
    is_said_of_buses = "oneway_bus" in tags or "oneway_psv" in tags
    return Direction.BOTH if not is_said_of_buses and _has_contraflow(tags, direction) else direction


def _has_contraflow(tags: Row, direction: Direction) -> bool:
    return (
        any(tags.get(key, "").startswith("opposite") for key in _BUSWAY_KEYS)
        or any(tags.get(key) == "opposite_share_busway" for key in _CYCLEWAY_KEYS)
        or any(vendors.OSM_CODES.direction(tags[key]) is not direction for key in _BUSWAY_ONEWAY_KEYS if key in tags)
        or any(_provides(tags.get(key, "")) for key in _LANES_AGAINST[direction])
    )
