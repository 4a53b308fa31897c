"""The sink that counts a batch's answers, and warns of what is odd about them."""

from roadfix.batch.stretches import Stretch, Tally
from roadfix.matching.settings import Settings
from roadfix.model import EventKind, Status
from roadfix.wording import Warn, counted, quoted

_MOST_WARNINGS = 10


class Review:
    def __init__(self, warn: Warn, has_map: bool, settings: Settings) -> None:
        self.tally = Tally()
        self.tracks = 0
        self._has_map = has_map
        self._settings = settings
        self._track_tally = Tally()
        self._warn = warn
        self._warnings: set[str] = set()

    def summary(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in self.tally.by_status.items() if count)
        coverage = self.tally.coverage
        routed = f" {coverage.per_cent()} % of the distance has a route." if coverage.total_m else ""
        return f"Matched {counted(self.tally.epochs, 'epoch')} of {counted(self.tracks, 'track')}: {counts}.{routed}"

    def __call__(self, stretch: Stretch) -> None:
        source = stretch.track.source
        self.tally.add(stretch.tally)
        self._track_tally.add(stretch.tally)
        for event in stretch.events:
            if event.kind is EventKind.UNKNOWN_TRIP:
                self._warn_once(f"{source}: the timetable has no trip {quoted(event.trip_id or '')}.")
            elif event.kind is EventKind.UNKNOWN_BEACON:
                self._warn_once(f"{source}: no beacon {quoted(event.point_id or '')} has been loaded.")
        if stretch.ends_track:
            if doubt := _doubt(self._track_tally, self._has_map) or self._track_tally.coverage.doubt(self._settings):
                self._warn_once(f"{source}: {quoted(stretch.track.vehicle)} {doubt}")
            self.tracks += 1
            self._track_tally = Tally()

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings and len(self._warnings) <= _MOST_WARNINGS:
            self._warnings.add(message)
            self._warn(message if len(self._warnings) <= _MOST_WARNINGS else "Further warnings are not shown.")


def _doubt(track: Tally, has_map: bool) -> str | None:
    """What is odd about a track that was never on a road."""
    if track.by_status[Status.ON_ROAD]:
        return None
    if not track.by_status[Status.OFF_ROAD]:
        return None if track.by_status[Status.ESTIMATED] else "has no fix."
    if track.fits_swapped:
        remedy = "Its latitude and longitude seem swapped."
    else:
        remedy = "Is the map of the right area?" if has_map else "It needs a --map, or a --trip with a shape."
    return f"has no road near it, and passes through as off_road. {remedy}"
