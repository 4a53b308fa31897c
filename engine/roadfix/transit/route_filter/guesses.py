"""The ways that a vehicle may really take along a leg, each a guess with its own length."""

from typing import Final, NamedTuple

from roadfix.timetable.legs import Certainty, Leg


class Guess(NamedTuple):
    share: float
    stretch: float  # metres of shape to a metre driven
    spread: float  # the doubt in the leg's length, as a share of it; none for the shape's own way

    @property
    def is_rough(self) -> bool:
        return self.spread > 0.0


AS_DRAWN: Final = Guess(1.0, 1.0, 0.0)
# In the feeds of three cities, half of the ways between stops are straight, and one in twenty is half as long again.
_OF_A_STRAIGHT_LINE: Final = (
    Guess(0.50, 1.0 / 1.015, 0.02),
    Guess(0.22, 1.0 / 1.12, 0.05),
    Guess(0.16, 1.0 / 1.3, 0.07),
    Guess(0.08, 1.0 / 1.6, 0.10),
    Guess(0.04, 1.0 / 2.4, 0.20),
)
# Where the shortest way is not the vehicle's, it has a lane that the map lacks, or more often goes further.
_ASTRAY: Final = (
    Guess(0.03, 1.0 / 0.75, 0.20),
    Guess(0.08, 1.0 / 1.15, 0.09),
    Guess(0.06, 1.0 / 1.5, 0.12),
    Guess(0.03, 1.0 / 2.2, 0.20),
)
_AS_FOUND_SHARE: Final = 0.8


def guesses_of(leg: Leg) -> tuple[Guess, ...]:
    if leg.certainty is Certainty.STRAIGHT:
        return _OF_A_STRAIGHT_LINE
    if leg.certainty is Certainty.LIKELY:
        return (Guess(_AS_FOUND_SHARE, leg.stretch, 0.0), *_ASTRAY)
    return (Guess(1.0, leg.stretch, 0.0),)
