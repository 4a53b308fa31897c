"""Positions that come again to the last digit. A receiver's noise forbids that, so they were not measured anew."""

from typing import Final, final

from roadfix.matching.tracker.epoch import Epoch

_REMEMBERED: Final = 64
# A position that is repeated for longer is that of a vehicle that stands.
_LONGEST_FROZEN_S: Final = 180.0


@final
class _Place:
    def __init__(self, lat: float, lon: float) -> None:
        self.lat = lat
        self.lon = lon


@final
class Repeats:
    def __init__(self) -> None:
        self.is_stale = False  # an earlier position has come back, after others
        self.is_first = False  # and it is the one that the receiver started with
        self.is_frozen = False  # the last position has come again
        self.frozen_s = 0.0  # for which the position before this one was repeated
        self._places: list[_Place] = []  # the track's first, and the latest
        self._changed_s = 0.0
        self._seen_s = 0.0

    def see(self, epoch: Epoch) -> None:
        places = self._places
        follows_on = bool(places) and epoch.clock_s - self._seen_s <= epoch.interval_s
        self.is_frozen = follows_on and _is_among(epoch.lat, epoch.lon, places[-1:])
        self.frozen_s = min(self._seen_s - self._changed_s, _LONGEST_FROZEN_S) if follows_on else 0.0
        self._seen_s = epoch.clock_s
        if not self.is_frozen:
            self.is_stale, self._changed_s = _is_among(epoch.lat, epoch.lon, places), epoch.clock_s
            self.is_first = self.is_stale and _is_among(epoch.lat, epoch.lon, places[:1])
            places.append(_Place(epoch.lat, epoch.lon))
            if len(places) > _REMEMBERED:
                places.pop(1)


def _is_among(lat: float, lon: float, places: list[_Place]) -> bool:
    return any(place.lat == lat and place.lon == lon for place in places)
