"""How fast a road is driven: by its limit where the map has one, and else by its class."""

from functools import lru_cache
from typing import Final

from roadfix.model import Mode, Road
from roadfix.network.classes import LANE, MAIN_ROAD, MOTORWAY, STREET, class_rank

# Of a road about which the map says nothing. It holds no vehicle back.
ANY_SPEED_M_S: Final = 1000.0

_KMH_PER_M_S: Final = 3.6
# The usual speed, and the highest that anybody holds, in km/h. Without a limit a road may be in town or country.
_KMH_BY_CLASS: Final = {
    "motorway": (100.0, 180.0),
    "trunk": (80.0, 160.0),
    "primary": (65.0, 140.0),
    "secondary": (55.0, 125.0),
    "tertiary": (45.0, 115.0),
    "unclassified": (35.0, 105.0),
    "residential": (30.0, 85.0),
    "living_street": (12.0, 50.0),
    "ferry": (20.0, 80.0),
}
_KMH_BY_RANK: Final = {MOTORWAY: (90.0, 180.0), MAIN_ROAD: (55.0, 140.0), STREET: (35.0, 115.0), LANE: (18.0, 65.0)}
_LINK_SHARE: Final = 0.7
# Drivers exceed a limit by up to this factor and this much more.
_SPEEDING_FACTOR: Final = 1.25
_SPEEDING_KMH: Final = 20.0


def speeds_m_s(road: Road) -> tuple[float, float]:
    """The usual speed, and the highest that anybody holds. A rail's class says nothing of either."""
    limit_kmh, road_class = road.speed_limit_kmh, road.road_class if road.mode is Mode.ROAD else None
    if limit_kmh is None:
        if road_class is None:
            return ANY_SPEED_M_S, ANY_SPEED_M_S
        usual_kmh, top_kmh = _class_kmh(road_class)
    else:
        usual_kmh, top_kmh = float(limit_kmh), _SPEEDING_FACTOR * limit_kmh + _SPEEDING_KMH
        if road_class is not None:  # a lane is slow whatever its sign allows
            usual_kmh = min(usual_kmh, 0.5 * (usual_kmh + _class_kmh(road_class)[0]))
    return usual_kmh / _KMH_PER_M_S, top_kmh / _KMH_PER_M_S


@lru_cache(maxsize=256)
def _class_kmh(road_class: str) -> tuple[float, float]:
    word = road_class.lower()
    usual_kmh, top_kmh = _KMH_BY_CLASS.get(word.removesuffix("_link")) or _KMH_BY_RANK[class_rank(word)]
    return usual_kmh * (_LINK_SHARE if word.endswith("_link") else 1.0), top_kmh
