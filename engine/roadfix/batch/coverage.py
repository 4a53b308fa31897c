"""How much of a track's distance has a route, and why the rest has none."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Final

from roadfix.geo import distance_m
from roadfix.matching.settings import Settings
from roadfix.model import Position

# Along one line, or off the roads, steps are this long at least, so that jitter adds nothing and few are measured.
_STEP_S: Final = 10.0
_STEP_M: Final = 40.0
_SILENCE_S: Final = 600.0
_FASTEST_M_S: Final = 60.0
# Fixes stray if they lie this many times further from their roads than the settings expect.
_STRAY_FACTOR: Final = 3.0
_RADIUS_SIGMAS: Final = 4
# A wild fix counts no more than one this far off.
_FARTHEST_OFFSET_M: Final = 60.0
# A depot at either end of a day is less.
_WARNED_SHARE: Final = 0.05
_WARNED_M: Final = 300.0


class Loss(Enum):
    OFF_ROAD = auto()
    SILENCE = auto()
    LEAP = auto()
    NO_WAY = auto()


@dataclass
class Coverage:
    """Distances are straight lines between answers."""

    routed_m: float = 0.0
    lost_m: dict[Loss, float] = field(default_factory=lambda: dict.fromkeys(Loss, 0.0))
    offsets: int = 0  # of fixes from their roads
    offsets_m2: float = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return Coverage, (self.routed_m, self.lost_m, self.offsets, self.offsets_m2)

    @property
    def total_m(self) -> float:
        return self.routed_m + sum(self.lost_m.values())

    def add(self, other: "Coverage") -> None:
        self.routed_m += other.routed_m
        self.offsets += other.offsets
        self.offsets_m2 += other.offsets_m2
        for loss, metres in other.lost_m.items():
            self.lost_m[loss] += metres

    def per_cent(self) -> int:
        """Rounded down, so that 100 means all."""
        return math.floor(100 * (self.routed_m / self.total_m))

    def doubt(self, settings: Settings) -> str | None:
        """What to say of a track after its name, if it has lost much."""
        if self.total_m - self.routed_m < max(_WARNED_M, _WARNED_SHARE * self.total_m):
            return None
        return f"has a route for {self.per_cent()} % of its distance. {self._cause(settings)}"

    def _cause(self, settings: Settings) -> str:
        loss = max(self.lost_m, key=self.lost_m.__getitem__)
        if loss is Loss.SILENCE:
            return (
                "It is silent for over ten minutes at a time, and then only a plain way of up to an hour is drawn. "
                "No setting helps: have it report more often."
            )
        if loss is Loss.LEAP:
            return (
                "It leaps faster than a vehicle drives. If its times are wrong, add --column time=none; "
                "if these are several vehicles, --column vehicle=HEADING."
            )
        stray_m = math.sqrt(self.offsets_m2 / max(self.offsets, 1))
        if stray_m > _STRAY_FACTOR * settings.gps_error_m:
            return (
                f"Its fixes lie about {stray_m:.0f} m from the roads. Try --set gps_error_m={stray_m:.0f} "
                f"--set search_radius_m={max(_RADIUS_SIGMAS * stray_m, 2 * settings.search_radius_m):.0f}."
            )
        if loss is Loss.NO_WAY:
            return (
                "No road leads from fix to fix in the time. If the map's lines have gaps, load it with --join METRES; "
                "if a ferry or another class is missing, with --keep CLASS."
            )
        return (
            "The rest lies off the map's roads. If some were left out, load it with --keep CLASS; "
            f"if they are drawn aside, try --set search_radius_m={2 * settings.search_radius_m:.0f}."
        )


class CoverageMeter:
    """Takes one track's settled positions, stretch by stretch."""

    def __init__(self) -> None:
        self._line: int | None = None
        self._last: Position | None = None  # where the last step ended
        self._latest: Position | None = None
        self._due = -math.inf

    def measure(self, positions: Iterable[Position], ends_track: bool) -> Coverage:
        coverage = Coverage()
        for position in positions:
            if position.final_lat is None:
                continue
            if position.final_line != self._line or self._last is None:
                self._step(self._latest, coverage)
                self._step(position, coverage)
                self._line = position.final_line
            elif not self._due - _STEP_S <= position.observation.time < self._due:
                self._due = position.observation.time + _STEP_S
                if _apart_m(self._last, position) >= _STEP_M:
                    self._step(position, coverage)
            self._latest = position
        if ends_track:
            self._step(self._latest, coverage)
        return coverage

    def _step(self, position: Position | None, coverage: Coverage) -> None:
        last = self._last
        if position is None or position is last:
            return
        self._last, fix = position, position.observation
        if position.final_line is not None and fix.lat is not None and fix.lon is not None:
            coverage.offsets += 1
            offset_m = distance_m(fix.lat, fix.lon, position.final_lat or 0.0, position.final_lon or 0.0)
            coverage.offsets_m2 += min(offset_m, _FARTHEST_OFFSET_M) ** 2
        if last is None:
            return
        metres, seconds = _apart_m(last, position), abs(position.time - last.time)
        if position.final_line is not None and position.final_line == last.final_line:
            coverage.routed_m += metres
        elif metres > _STEP_M + _FASTEST_M_S * seconds:
            coverage.lost_m[Loss.LEAP] += metres
        elif position.final_line is None or last.final_line is None:
            coverage.lost_m[Loss.OFF_ROAD] += metres
        else:
            coverage.lost_m[Loss.SILENCE if seconds > _SILENCE_S else Loss.NO_WAY] += metres


def _apart_m(a: Position, b: Position) -> float:
    return distance_m(a.final_lat or 0.0, a.final_lon or 0.0, b.final_lat or 0.0, b.final_lon or 0.0)
