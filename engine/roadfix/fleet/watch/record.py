"""What the database holds of one feed, and what still has to be written to it."""

from collections.abc import Container, Iterator
from itertools import islice

from sqlalchemy import Connection

from roadfix.fleet.watch.track import GrowingTrack
from roadfix.matching.settings import Settings
from roadfix.store.database import Database
from roadfix.store.tracks import growing
from roadfix.store.tracks.growing import FleetTrack, Found, Growth
from roadfix.store.tracks.raw import read_observations
from roadfix.transit.inference.hindsight import LONGEST_WAIT_S
from roadfix.vehicle.storage.maps import Maps

# Keeps a transaction, and so the lock on a file, to a fraction of a second.
_VEHICLES_AT_ONCE = 1_000
# Enough for a positioner to find its road and its trip again.
_RESUMING_EPOCHS = 30


class FeedRecord:
    """A method that raises StoreError can be called again."""

    def __init__(self, database: Database, source: str, settings: Settings) -> None:
        self.written = 0  # epochs
        self._database = database
        self._source = source
        self._settings = settings
        self._changed: dict[str, list[GrowingTrack]] = {}  # by vehicle

    @property
    def backlog(self) -> int:
        """How many epochs wait to be written."""
        return sum(len(track.live) for tracks in self._changed.values() for track in tracks)

    @property
    def has_news(self) -> bool:
        return bool(self._changed)

    def note(self, track: GrowingTrack) -> None:
        """Has a track's news stored by the next `write`."""
        own = self._changed.setdefault(track.vehicle, [])
        if track not in own:
            own.append(track)

    def has_epoch(self, vehicle: str, time: float) -> bool:
        if any(position.time == time for track in self._changed.get(vehicle, ()) for position in track.live):
            return True
        with self._database.reading() as connection:
            return growing.has_epoch(connection, vehicle, self._source, time)

    def track_for(self, vehicle: str, time: float, gap_s: float, maps: Maps) -> GrowingTrack:
        """The stored track that an epoch belongs to, or else a new one."""
        with self._database.reading() as connection:
            found = growing.track_around(connection, vehicle, self._source, time, gap_s)
            resumed = found and self._resumed(connection, found, maps)
        return resumed or GrowingTrack(vehicle, maps, self._settings)

    def end_abandoned(self, before: float, followed: Container[str], maps: Maps) -> None:
        """Settles and finishes what a crash left open."""
        with self._database.reading() as connection:
            for found in growing.abandoned_tracks(connection, self._source, before):
                if found.track.vehicle not in followed and (track := self._resumed(connection, found, maps)):
                    track.end()
                    self.note(track)

    def write(self) -> Iterator[GrowingTrack]:
        """Yields the tracks that it had to leave, with their news, since another program has changed them."""
        while vehicles := list(islice(self._changed, _VEHICLES_AT_ONCE)):
            some = [track for vehicle in vehicles for track in self._changed[vehicle]]
            with self._database.writing() as connection:
                growths = [Growth(self._stored(connection, t), t.live, t.settled, t.is_over) for t in some]
                grown = growing.grow(connection, growths)
            for track, stored in zip(some, grown, strict=True):
                self._changed.pop(track.vehicle, None)
                if stored is None:
                    yield track
                else:
                    self.written += len(track.live)
                    track.stored, track.live, track.settled = stored, [], []

    def _stored(self, connection: Connection, track: GrowingTrack) -> FleetTrack:
        map_id = track.maps.map_id
        return track.stored or growing.begin(connection, track.vehicle, self._source, self._settings, map_id)

    def _resumed(self, connection: Connection, found: Found, maps: Maps) -> GrowingTrack | None:
        """None if it was matched on another map or with other settings, or is not yet stored as it stands."""
        stored, settings = found
        if (stored.map_id, settings) != (maps.map_id, self._settings.as_mapping()) or stored.vehicle in self._changed:
            return None
        first, told = stored.epochs, None
        if self._settings.infer_trips:
            told = growing.last_told(connection, stored.match_id)
            untold_since = max((stored.ended_at or 0.0) - LONGEST_WAIT_S, told.time if told else 0.0)
            first = growing.first_epoch_since(connection, stored, untold_since)
        tail = list(read_observations(connection, stored.track_id, min(first - _RESUMING_EPOCHS, stored.settled)))
        return GrowingTrack.resumed(stored, tail, told, maps, self._settings)
