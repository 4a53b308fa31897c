"""A bounded, even sample of what runs saw, and the majority within it."""

from collections import Counter
from collections.abc import Callable
from hashlib import blake2b
from itertools import combinations
from typing import Final, Generic, NamedTuple, TypeVar

_Seen = TypeVar("_Seen")

_MOST_VOTES: Final = 12
# While there are other vehicles, so that the one that runs a route all day does not fill its sample.
_MOST_PER_VEHICLE: Final = 4


class _Lot(NamedTuple):
    number: bytes
    vehicle: str


class Ballot(Generic[_Seen]):
    """Runs are drawn by lot, so the sample spans the whole period and a week's roadworks are a week's share of it."""

    def __init__(self) -> None:
        self._votes: dict[_Lot, _Seen] = {}

    def add(self, vehicle: str, time: float, seen: _Seen) -> None:
        self._votes[_Lot(blake2b(f"{time:.0f} {vehicle}".encode(), digest_size=8).digest(), vehicle)] = seen
        if len(self._votes) > _MOST_VOTES:
            busiest, count = Counter(lot.vehicle for lot in self._votes).most_common(1)[0]
            del self._votes[max(lot for lot in self._votes if count <= _MOST_PER_VEHICLE or lot.vehicle == busiest)]

    def majority(self, apart_m: Callable[[_Seen, _Seen], float], within_m: float) -> list[_Seen]:
        """The votes that agree, the most central first. Empty unless they outweigh the rest.

        Each vehicle has one voice, which its runs share. Where the voices are even, the number of runs decides.
        """
        lots = sorted(self._votes)
        agreeing = {lot: {lot: 0.0} for lot in lots}
        for one, other in combinations(lots, 2):
            if (distance_m := apart_m(self._votes[one], self._votes[other])) <= within_m:
                agreeing[one][other] = agreeing[other][one] = distance_m
        runs_of = Counter(lot.vehicle for lot in lots)

        def weight(chosen: list[_Lot]) -> tuple[float, int]:
            return round(sum(1.0 / runs_of[lot.vehicle] for lot in chosen), 6), len(chosen)

        centre = max(lots, key=lambda lot: (weight(list(agreeing[lot])), -sum(agreeing[lot].values())))
        winners = list(agreeing[centre])
        if weight(winners) <= weight([lot for lot in lots if lot not in winners]):
            return []
        return [self._votes[lot] for lot in winners]
