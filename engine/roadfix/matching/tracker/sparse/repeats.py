"""Positions that come again to the last digit. A receiver's noise forbids that, so they were not measured anew."""

from typing import Final, final

from roadfix.matching.tracker.epoch import Epoch

_REMEMBERED: Final = 64
# A position that is repeated for longer is that of a vehicle that stands.
_LONGEST_FROZEN_S: Final = 180.0


@final
class Repeats:
    def __init__(self) -> None:
        self.is_stale = False  # an earlier position has come back, after others
        self.is_first = False  # and it is the one that the receiver started with
        self.is_frozen = False  # the last position has come again
        self.frozen_s = 0.0  # for which the position before this one was repeated
        self._places: list[tuple[float, float]] = []  # the track's first, and the latest
        self._changed_s = 0.0
        self._seen_s = 0.0

    def see(self, epoch: Epoch) -> None:
        place, places = (epoch.lat, epoch.lon), self._places
        follows_on = bool(places) and epoch.clock_s - self._seen_s <= epoch.interval_s
        self.is_frozen = follows_on and place == places[-1]
        self.frozen_s = min(self._seen_s - self._changed_s, _LONGEST_FROZEN_S) if follows_on else 0.0
        self._seen_s = epoch.clock_s
        if not self.is_frozen:
            self.is_stale, self._changed_s = _is_among(epoch.lat, epoch.lon, places), epoch.clock_s
            self.is_first = self.is_stale and place == places[0]
            places.append(place)
            if len(places) > _REMEMBERED:
                places.pop(1)


def _is_among(lat: float, lon: float, places: list[tuple[float, float]]) -> bool:
    """Compiled, this is several times as fast as `in`."""
    return any(place[0] == lat and place[1] == lon for place in places)
