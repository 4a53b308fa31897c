"""Which of a feed's positions are news, and which track each belongs to."""

import math

from roadfix.fleet.watch.record import FeedRecord
from roadfix.fleet.watch.track import GrowingTrack
from roadfix.formats.tracks.gtfs_realtime import Snapshot
from roadfix.matching.settings import Settings
from roadfix.model import Observation, Position
from roadfix.vehicle.faults import Fault
from roadfix.vehicle.storage.maps import Maps
from roadfix.wording import quoted

# A longer silence ends a track.
GAP_S = 1_800.0
MOST_VEHICLES = 20_000
# A vehicle that never falls silent gets a new track between two trips, or after twice this time in any case.
_LONGEST_TRACK_S = 86_400.0
# A position from further ahead would make all true ones seem late until its time had come.
_LONGEST_LEAD_S = 120.0


class Fleet:
    """A method that raises StoreError can be called again, and carries on where it was."""

    def __init__(self, record: FeedRecord, settings: Settings) -> None:
        self.maps = Maps()  # for the tracks that begin from now on
        self.now = -math.inf  # by the feed's clock
        self.repeats = 0  # issues in a row that moved vehicles only to where the database had them already
        self._record = record
        self._settings = settings
        self._tracks: dict[str, GrowingTrack] = {}
        self._heard_at: dict[str, float] = {}
        self._previous: set[tuple[str, float]] = set()  # the last issue's positions, however stale
        self._refused: list[tuple[str, Observation]] = []
        self._news: list[tuple[str, Position]] = []
        self._swept_at = -math.inf
        self._fault = Fault("feed")

    def take(self, snapshot: Snapshot, received_at: float) -> list[tuple[str, Position]]:
        """Follows the vehicles through one issue, and returns the answers to its news."""
        epochs = sorted(self._credible(snapshot, received_at), key=lambda epoch: epoch[1].time)
        self.now = max([snapshot.time or received_at, *(observation.time for _, observation in epochs[-1:])])
        self._take_refused()
        changed = [(vehicle, each) for vehicle, each in epochs if (vehicle, each.time) not in self._previous]
        unknown = sum(self._take(vehicle, observation) for vehicle, observation in changed)
        self._end_silent()
        self.repeats = 0 if unknown else self.repeats + bool(changed)
        self._previous = {(vehicle, observation.time) for vehicle, observation in epochs}
        news, self._news = self._news, []
        return news

    def write(self) -> None:
        for track in self._record.write():
            if self._tracks.get(track.vehicle) is track:
                del self._tracks[track.vehicle], self._heard_at[track.vehicle]
            self._refused += [(track.vehicle, position.observation) for position in track.live]
            self._fault.report("another program changes the same tracks", "is roadfix watch running twice?")

    def finish(self) -> None:
        """Ends all tracks. The next start takes up those whose vehicles are still under way."""
        while self._tracks or self._refused or self._record.has_news:
            self._take_refused()
            for vehicle in list(self._tracks):
                self._end(vehicle)
            self.write()

    def _credible(self, snapshot: Snapshot, received_at: float) -> list[tuple[str, Observation]]:
        """A header may stand still while the vehicles move on, so a time of about now is credible too."""
        latest, credible = (snapshot.time or received_at) + _LONGEST_LEAD_S, []
        for vehicle, observation in snapshot.epochs:
            if observation.lat is None and observation.odometer_m is None:
                # Kept, it would shut out the true position that may follow under the same time.
                self._fault.report("reports without a place, such as 0/0, are left out", f"first of {quoted(vehicle)}")
            elif observation.time <= latest or -GAP_S <= observation.time - received_at <= _LONGEST_LEAD_S:
                credible.append((vehicle, observation))
            else:
                self._fault.report("positions dated in the future are left out", f"first of {quoted(vehicle)}")
        if snapshot.unusable:
            self._fault.report("positions without a usable time or vehicle id are left out")
        if snapshot.other_entities and not snapshot.epochs:
            self._fault.report("it holds trip updates or alerts, but no positions", "use the VehiclePositions feed")
        return credible

    def _take_refused(self) -> None:
        for vehicle, observation in self._refused:
            self._take(vehicle, observation)
        self._refused.clear()

    def _take(self, vehicle: str, observation: Observation) -> bool:
        """Whether the epoch was unknown."""
        time, track = observation.time, self._tracks.get(vehicle)
        if track is None and len(self._tracks) >= MOST_VEHICLES:
            self._fault.report(f"more than {MOST_VEHICLES:,} vehicles report, and further ones are left out")
            return True
        if track is None or not 0.0 < time - track.times[-1] <= GAP_S:
            if (track and time in track.times) or self._record.has_epoch(vehicle, time):
                return False
            if track is None or self._breaks_off(track, time):
                track = self._record.track_for(vehicle, time, GAP_S, self.maps)
                self._replace(track)
        elif _is_long_enough(track, time):
            track = GrowingTrack(vehicle, self.maps, self._settings)
            self._replace(track)
        if track.times and time < track.times[-1]:
            self._keep_late(vehicle, observation)
        else:
            self._news.append((vehicle, track.add(observation)))
            self._record.note(track)
        self._heard_at[vehicle] = self.now
        return True

    def _breaks_off(self, track: GrowingTrack, time: float) -> bool:
        """After a silence, or where the feed as a whole has gone back in time."""
        newest = track.times[-1]
        return time > newest or (time < track.started_at - GAP_S and abs(time - self.now) < abs(newest - self.now))

    def _keep_late(self, vehicle: str, observation: Observation) -> None:
        """Within the vehicle's track it would be a drive there and back, so it is stored as a track of its own."""
        stray = GrowingTrack(vehicle, self.maps, self._settings)
        position = stray.add(observation)
        stray.end()
        position.events = position.final_events = ()
        self._record.note(stray)

    def _replace(self, track: GrowingTrack) -> None:
        if track.vehicle in self._tracks:
            self._end(track.vehicle)
        self._tracks[track.vehicle] = track

    def _end(self, vehicle: str) -> None:
        track = self._tracks.pop(vehicle)
        del self._heard_at[vehicle]
        track.end()
        self._record.note(track)

    def _end_silent(self) -> None:
        for vehicle in [vehicle for vehicle, heard_at in self._heard_at.items() if self.now - heard_at > GAP_S]:
            self._end(vehicle)
        if abs(self.now - self._swept_at) > GAP_S:
            self._record.end_abandoned(self.now - GAP_S, self._tracks, self.maps)
            self._swept_at = self.now


def _is_long_enough(track: GrowingTrack, time: float) -> bool:
    is_on_a_trip = track.newest is not None and track.newest.trip_id is not None
    return time - track.started_at > _LONGEST_TRACK_S * (2 if is_on_a_trip else 1)
