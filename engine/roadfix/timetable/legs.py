"""How well a pattern's shape knows the way from one stop to the next."""

from enum import Enum, auto
from typing import Final, NamedTuple

from roadfix.geo import clamped

# A street strays from the straight line between two stops by up to half its length.
_SLACK_SHARE: Final = 0.5
_LEAST_SLACK_M: Final = 50.0
_MOST_SLACK_M: Final = 2_000.0


class Certainty(Enum):
    SURE = auto()  # drawn by the feed, or driven by several runs
    LIKELY = auto()  # found on the roads, or driven once
    STRAIGHT = auto()  # a line that only joins the stops


class Leg(NamedTuple):
    certainty: Certainty
    slack_m: float  # how far the real way may lie from the shape
    stretch: float = 1.0  # metres of shape to a metre driven


SURE_LEG: Final = Leg(Certainty.SURE, 0.0)


def slack_between_m(straight_m: float) -> float:
    """How far an unknown way between two stops so far apart may lie from any guess of it."""
    return clamped(_SLACK_SHARE * straight_m, _LEAST_SLACK_M, _MOST_SLACK_M)
