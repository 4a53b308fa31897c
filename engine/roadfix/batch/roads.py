"""What a batch matches on: a network, a database, or map files in a throwaway one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.formats.text.hints import MapArea
from roadfix.geo import tile_index, tiles_around
from roadfix.model import Observation
from roadfix.network.network import Network
from roadfix.store.database import Database
from roadfix.store.maps.roads import StoredMap, current_map, require_map, save_map
from roadfix.store.timetables.trips import current_timetable
from roadfix.wording import quoted

# What a page shows beside a track.
_SURROUNDINGS_M = 3_000.0
# A track may well begin a little beyond its map. Read wrongly, it lies a continent away.
_NEAR_M = 2_000.0


def map_area(network: Network | None) -> MapArea | None:
    """Lets the map settle a doubt about a track's coordinates."""
    if network is None:
        return None

    def has_roads_near(lat: float, lon: float) -> bool:
        network.trim()
        return abs(lat) <= 90.0 and abs(lon) <= 180.0 and bool(network.segments_near(lat, lon, _NEAR_M))

    extent: tuple[float, float, float, float] | None = getattr(network.source, "extent", None)
    return MapArea(has_roads_near, extent and ((extent[1] + extent[3]) / 2, (extent[0] + extent[2]) / 2))


@dataclass(frozen=True)
class MapFiles:
    """Map files and a feed, which `load` puts into a database."""

    maps: list[Path]
    feed: Path | None
    load: Callable[[Database], None]


class Roads:
    """Loading takes long, so it waits until the tracks have been checked, or until one of them needs the map."""

    def __init__(
        self, database: Database, files: MapFiles | None, trip_id: str | None, timetable_flag: str | None
    ) -> None:
        self.database = database
        self._files, self._trip_id, self._timetable_flag = files, trip_id, timetable_flag
        if files is None:
            self._check_content()
        self.has_timetable = bool(files.feed if files else current_timetable(database))

    @cached_property
    def map(self) -> StoredMap | None:
        if self._files is not None:
            self._files.load(self.database)
            self._check_content()
        return current_map(self.database)

    def area(self) -> MapArea | None:
        return map_area(Network(self.map) if self.map else None)

    def copy_surroundings(self, epochs: Iterable[Observation], target: Database) -> int | None:
        """Stores the roads around the epochs as a map of their own, under the same ids. Returns its id."""
        if self.map is None:
            return None
        minutes = self.map.tile_minutes
        fixes = ((each.lat, each.lon) for each in epochs if each.lat is not None and each.lon is not None)
        visited = {(tile_index(lat, minutes), tile_index(lon, minutes)): (lat, lon) for lat, lon in fixes}
        tiles = {tile for lat, lon in visited.values() for tile in tiles_around(lat, lon, _SURROUNDINGS_M, minutes)}
        roads = {road.id: road for tile in sorted(tiles) for road in self.map.roads_in_tile(*tile)}
        return save_map(target, list(roads.values()), tile_minutes=minutes).id if roads else None

    def _check_content(self) -> None:
        timetable, trip_id = current_timetable(self.database), self._trip_id
        if timetable is None or not timetable.has_trips():
            require_map(self.database)
            if flag := self._timetable_flag:
                raise RoadfixError(f"{flag} needs a timetable. Add --gtfs FEED, or first run: roadfix load-gtfs FEED")
        elif trip_id and timetable.trip(trip_id) is None:
            raise RoadfixError(f"The timetable has no trip {quoted(trip_id)}. Give a trip_id from its trips.txt.")
