"""Watches the database for a new map or a first timetable, and reads tiles ahead of the vehicle."""

import threading
from dataclasses import dataclass, replace

from roadfix.model import Position
from roadfix.network.network import DEFAULT_CACHE_ROADS, Network
from roadfix.store.database import Database
from roadfix.store.maps.roads import current_map
from roadfix.store.timetables.trips import current_timetable
from roadfix.timetable.trips import Timetable
from roadfix.vehicle.faults import Fault, cause_of, log
from roadfix.vehicle.storage.database import VehicleDatabase
from roadfix.vehicle.storage.read_ahead import ReadAhead

_POLL_S = 1.0
# One vehicle needs only the tiles around it: this is twice four tiles of one minute in the densest city.
_CACHE_ROADS = 8_000


@dataclass(frozen=True)
class Maps:
    """What a positioner works from."""

    map_id: int | None = None
    network: Network | None = None
    timetable: Timetable | None = None
    checksum: str | None = None  # of the roads


class MapWatcher:
    """Does its reading on a thread of its own. The loop only picks up `newest`."""

    def __init__(self, database: VehicleDatabase) -> None:
        self.newest = Maps()
        self._database = database
        self._read_from: Database | None = None
        self._tiles: ReadAhead | None = None
        self._place: tuple[float, float] | None = None
        self._fault = Fault("map")
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="maps", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def follow(self, position: Position) -> None:
        if position.lat is not None and position.lon is not None:
            self._place = position.lat, position.lon

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(_POLL_S)

    def look(self) -> None:
        with self._database.relied_on() as database:
            is_new_file = database is not self._read_from
            maps = known = Maps() if is_new_file else self.newest
            stored = current_map(database)
            # A stored timetable moves on to a newer feed by itself, with the next trip.
            if maps.timetable is None and (timetable := current_timetable(database)):
                maps = replace(maps, timetable=timetable)
        if stored is None:
            self._tiles = None
        elif stored.id != maps.map_id:
            self._tiles = ReadAhead(stored)
            maps = replace(maps, map_id=stored.id, checksum=stored.checksum, network=_network(self._tiles))
        if self._tiles and self._place:
            self._tiles.prepare(*self._place)
        if stored and stored.id != known.map_id:
            log.info("map: %s, %s roads", ", ".join(stored.sources), f"{stored.road_count:,}")
        elif is_new_file and not maps.timetable:
            name = database.name
            log.warning("%s holds no map, so fixes pass through until you run: roadfix load MAP --db %s", name, name)
        self.newest, self._read_from = maps, database

    def _watch(self) -> None:
        while not self._stopping.wait(_POLL_S):
            try:
                self.look()
                self._fault.clear("can be read again")
            except Exception as error:
                self._fault.report("cannot be read", cause_of(error))


def _network(tiles: ReadAhead) -> Network:
    return Network(tiles, min(round(_CACHE_ROADS * max(1.0, tiles.tile_minutes) ** 2), DEFAULT_CACHE_ROADS))
