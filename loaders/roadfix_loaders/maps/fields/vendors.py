"""The field names and codes of the vendors that roadfix recognises. Keys and codes are in lower case."""

import re
from dataclasses import dataclass
from typing import Final

from roadfix.model import Direction, Mode
from roadfix_loaders.maps.fields.traits import Row

# In each list, the first field that a layer has and fills is taken.
NAME_FIELDS: Final = (
    "name", "fullname", "full_name", "full_stree", "st_label", "stname_lab", "st_name", "street", "streetname",
    "street_name", "street_nam", "stname", "str_name", "road_name", "roadname", "rd_name", "name1", "strassenna",
    "strassenname", "strasse", "nom", "nom_voie", "nombre", "nome", "naam", "straatnaam", "navn", "vejnavn", "namn",
    "nimi", "nazwa", "nazev", "osm_name",
)  # fmt: skip
ROUTE_NUMBER_FIELDS: Final = ("ref",)
CLASS_FIELDS: Final = (
    "fclass", "highway", "railway", "mtfcc", "func_class", "frc", "rw_type", "featuretyp", "road_class", "roadclass",
    "class", "road_type", "roadtype", "type",
)  # fmt: skip
ID_FIELDS: Final = ("osm_id", "osmid", "linearid", "tlid", "link_id", "segmentid", "physicalid", "id", "objectid")
DIRECTION_FIELDS: Final = ("oneway", "one_way", "dir_travel", "trafdir")
# These as often hold a compass point, so they count only by their codes. FT and TF then outrank a plain yes or no.
FROM_TO_FIELDS: Final = (
    "oneway_dir", "onewaydir", "one_way_di", "one_way_dir", "travel_dir", "traveldir", "traffic_di", "traf_dir",
    "direction", "dir", "flow",
)  # fmt: skip
FROM_TO_CODES: Final = frozenset(["ft", "tf"])
# pgRouting and its importers close a direction by its cost. A shapefile cuts the name to ten letters.
COST_FIELDS: Final = ("cost",)
REVERSE_COST_FIELDS: Final = ("reverse_cost", "reverse_co", "rev_cost", "rcost")
# Of those that a line fills, the highest counts. All but the last are in km/h unless they say otherwise.
SPEED_FIELDS: Final = (
    "maxspeed", "maxspeed_forward", "maxspeed_backward", "maxspeed_f", "maxspeed_b", "speed_kph", "speed_kmh", "kph",
    "kmh", "speed_mph",
)  # fmt: skip


@dataclass(frozen=True)
class DirectionCodes:
    vendor: str
    forward: tuple[str, ...]
    reverse: tuple[str, ...]
    both: tuple[str, ...]
    fields: tuple[str, ...] = ()  # where the codes alone leave a doubt, the field's name decides

    def knows(self, code: str) -> bool:
        return code in self.forward or code in self.reverse or code in self.both

    def direction(self, code: str) -> Direction:
        if code in self.forward:
            return Direction.FORWARD
        return Direction.REVERSE if code in self.reverse else Direction.BOTH


OSM_CODES: Final = DirectionCodes(
    "OpenStreetMap",
    ("yes", "true", "1", "y"),
    ("-1", "reverse"),
    ("no", "false", "0", "n", "reversible", "alternating"),
)
DIRECTION_CODES: Final = (
    DirectionCodes("Geofabrik", ("f",), ("t",), ("b",), ("oneway", "one_way")),
    DirectionCodes("HERE", ("f",), ("t",), ("b",), ("dir_travel",)),
    OSM_CODES,
    # TomTom's N closes a road to cars, which is what a bus lane is.
    DirectionCodes("TomTom", ("ft",), ("tf",), ("n", "b"), ("oneway",)),
    DirectionCodes("NYC centreline", ("ft",), ("tf",), ("tw", "nv"), ("trafdir",)),
    DirectionCodes("NYC LION", ("w",), ("a",), ("t", "p"), ("trafdir",)),
    DirectionCodes("words", ("forward", "forwards"), ("backward", "backwards", "reverse", "reversed"), ("both",)),
)

OSM_ROAD_CLASSES: Final = frozenset([
    "motorway", "motorway_link", "trunk", "trunk_link", "primary", "primary_link", "secondary", "secondary_link",
    "tertiary", "tertiary_link", "unclassified", "residential", "living_street", "service", "track", "road", "busway",
    "bus_guideway",
])  # fmt: skip
RAIL_CLASSES: Final = frozenset([
    "rail", "railway", "railroad", "tram", "tramway", "light_rail", "subway", "narrow_gauge", "monorail", "funicular",
    "rack", "preserved", "r1011", "r1051", "r1052", "streetcar",
])  # fmt: skip
_UNFIT_CLASSES: Final = frozenset([
    "footway", "footpath", "path", "steps", "stairs", "cycleway", "bridleway", "pedestrian", "sidewalk", "walkway",
    "corridor", "elevator", "platform", "construction", "proposed", "planned", "abandoned", "disused", "razed",
    "dismantled", "raceway", "via_ferrata", "miniature", "miniature_railway", "drag_lift", "chair_lift", "cable_car",
    "gondola", "goods", "other_lift", "ferry", "river", "stream", "canal", "drain", "ditch", "s1710", "s1720",
    "s1820", "s1830", "s2000", "stairway", "foot_path", "footbridge", "bike_path", "bikeway", "cycle_path",
    "bridle_path", "pedestrian_trail", "pedestrian_path", "ferry_route", "walkway_pedestrian_trail",
    "bike_path_or_trail",
])  # fmt: skip
_TIGER_ROAD: Final = re.compile(r"s1\d{3}")
_TIGER_WATER_OR_BORDER: Final = re.compile(r"[chklp]\d{4}")
# Codes that mean a footpath, a ferry or no physical way at all, in one vendor's field.
_UNFIT_CODES: Final = {
    "trafdir": ("nv", "p"),
    "rw_type": ("5", "6", "7", "12", "14"),  # NYC centreline
    "featuretyp": ("2", "3", "5", "7", "8", "9", "f", "w"),  # NYC LION
    "fow": ("14", "15", "19"),  # TomTom
    "feattyp": ("4130", "4165"),  # TomTom
    "ferry_type": ("b", "r"),  # HERE
}
_LION_RAILROAD: Final = "1"

# Each pair gives the levels of a line's two ends: TomTom, NYC centreline, NYC LION.
_END_LEVEL_FIELDS: Final = (("f_elev", "t_elev"), ("frm_lvl_co", "to_lvl_co"), ("nodelevelf", "nodelevelt"))
_NYC_GROUND: Final = 13  # the centreline's 13 is LION's M
_NYC_LEVELS: Final = 26
_TOMTOM_STRUCTURES: Final = {"1": -1, "2": 1}
_YES: Final = ("yes", "y", "t", "true", "1", "viaduct", "movable", "cantilever", "covered", "trestle")
_DEEPEST_LEVEL: Final = 99
_WHOLE_LEVEL_FIELDS: Final = ("layer", "level", "z_level", "zlevel")
LEVEL_FIELDS: Final = (*_WHOLE_LEVEL_FIELDS, *sum(_END_LEVEL_FIELDS, ()), "bridge", "tunnel", "partstruc")
ACCESS_FIELDS: Final = (*_UNFIT_CODES, "ar_auto", "ar_bus")

_RAIL_LAYER: Final = re.compile(
    r"(?<![a-z])((light)?rail(way|road|line)?s?|tram(way|line)?s?|streetcars?|subways?)(?![a-z])"
)
_ROAD_LAYER: Final = re.compile(r"(?<![a-z])(roads?|streets?|highways?)(?![a-z])")
_OTHER_LAYER: Final = re.compile(
    r"(?<![a-z])(waterways?|linearwater|rivers|streams|coastlines?|boundar(y|ies)|contours?|powerlines?)(?![a-z])"
)


def _class_key(road_class: str) -> str:
    """One key for "Light Rail" and light_rail."""
    return re.sub(r"[ /-]+", "_", road_class.lower())


def unfit_class(road_class: str) -> bool:
    word = _class_key(road_class)
    return word in _UNFIT_CLASSES or bool(_TIGER_WATER_OR_BORDER.fullmatch(word))


def unfit_code(row: Row) -> str | None:
    """The field and code that close a way to buses."""
    for key, codes in _UNFIT_CODES.items():
        if row.get(key, "").lower() in codes:
            return f"{key} {row[key]}"
    return "ar_auto N" if row.get("ar_auto", "").lower() == row.get("ar_bus", "n").lower() == "n" else None


def mode_of(road_class: str, row: Row) -> Mode | None:
    word = _class_key(road_class)
    if word in RAIL_CLASSES or row.get("featuretyp") == _LION_RAILROAD:
        return Mode.RAIL
    return Mode.ROAD if word in OSM_ROAD_CLASSES or _TIGER_ROAD.fullmatch(word) else None


def mode_of_layer(name: str) -> Mode | None:
    """Only rails are told by name: people call any network of lines `roads`."""
    return Mode.RAIL if _RAIL_LAYER.search(name.lower()) and not _ROAD_LAYER.search(name.lower()) else None


def is_other_layer(name: str) -> bool:
    """Whether a layer's name says that its lines are neither roads nor rails."""
    return bool(_OTHER_LAYER.search(name.lower())) and not (_ROAD_LAYER.search(name.lower()) or mode_of_layer(name))


def level_of(row: Row) -> int:
    """A number outranks a bridge or tunnel flag. A ramp takes the level of its end furthest from the ground."""
    levels = [whole_level(row.get(key, "")) for key in _WHOLE_LEVEL_FIELDS]
    for pair in _END_LEVEL_FIELDS:
        levels.append(max((_end_level(key, row.get(key, "")) for key in pair), key=abs))
    levels.append(-1 if row.get("tunnel", "").lower() in _YES else 0)
    levels.append(1 if row.get("bridge", "").lower() in _YES else 0)
    levels.append(_TOMTOM_STRUCTURES.get(row.get("partstruc", ""), 0))
    return next((level for level in levels if level), 0)


def numbers_classes(key: str, texts: list[str]) -> bool:
    """Whether a field called `level` or `layer` counts 1, 2, 3 with nothing on the ground, as a hierarchy does."""
    return key in _WHOLE_LEVEL_FIELDS and len(texts) > 1 and all(whole_level(text) > 0 for text in texts)


def level_named(text: str) -> int:
    """The level in a field that the operator has named: a number, or a word."""
    word = text.lower()
    return -1 if word == "tunnel" else 1 if word == "bridge" or word in _YES else whole_level(word)


def whole_level(text: str) -> int:
    number = re.match(r"[-+]?\d{1,9}(?=$|[;.,])", text, re.ASCII)
    return int(number[0]) if number and abs(int(number[0])) <= _DEEPEST_LEVEL else 0


def _end_level(key: str, text: str) -> int:
    if key.endswith("_elev"):
        return whole_level(text)
    code = (
        ord(text.lower()) - ord("a") + 1 if len(text) == 1 and text.isascii() and text.isalpha() else whole_level(text)
    )
    return code - _NYC_GROUND if 1 <= code <= _NYC_LEVELS else 0
