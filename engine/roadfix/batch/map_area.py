"""Lets the map settle a doubt about a track's coordinates."""

from roadfix.formats.text.hints import MapArea
from roadfix.network.network import Network

# A track may well begin a little beyond its map. Read wrongly, it lies a continent away.
_NEAR_M = 2_000.0


def map_area(network: Network | None) -> MapArea | None:
    if network is None:
        return None

    def has_roads_near(lat: float, lon: float) -> bool:
        network.trim()
        return abs(lat) <= 90.0 and abs(lon) <= 180.0 and bool(network.segments_near(lat, lon, _NEAR_M))

    extent: tuple[float, float, float, float] | None = getattr(network.source, "extent", None)
    return MapArea(has_roads_near, extent and ((extent[1] + extent[3]) / 2, (extent[0] + extent[2]) / 2))
