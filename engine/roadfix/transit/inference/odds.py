"""What buses usually do, as odds against a vehicle that is out of service and may do anything."""

import math
from typing import Final

from roadfix.geo import clamped, wrapped
from roadfix.timetable.shape import Foot
from roadfix.transit.inference.schedule import Duty

# A bus may wait anywhere this near to either end of its trip.
TERMINUS_M: Final = 400.0

# To begin a run at its first stop, and to end one a little short of its last.
STARTING: Final = 0.5
ENDING_SHORT: Final = 0.2
# To leave service at a step in the middle of a run.
QUITTING: Final = 0.003
# To be found in the middle of the run that is expected next, without having been seen to start it.
JOINING_NEXT: Final = 0.02

# The same for any other run. A vehicle that has been silent for long may be anywhere.
_JOINING: Final = 0.001
_FORGETTING_S: Final = 1_800.0
# After a run, to do anything but the next of the block; and, where the feed has no blocks, to leave the route.
_LEAVING_BLOCK: Final = 0.01
_LEAVING_ROUTE: Final = 0.2
# Following a route this far is e times likelier in service; one step proves no more than the second length.
_FOLLOWED_M: Final = 150.0
_MOST_FOLLOWED_M: Final = 500.0
# How far from their times buses are: as they start, and on their way. Late is likelier than early.
_EARLY_START_S: Final = 150.0
_LATE_START_S: Final = 260.0
_EARLY_S: Final = 270.0
_LATE_S: Final = 330.0
# This share of buses start with a delay such as others have on their way.
_UPSET_SHARE: Final = 0.06
# A delay says something new after so long.
_DELAY_MEMORY_S: Final = 3_600.0
# A bus loses time readily, and gains it slowly. Timetables are rounded to the minute.
_LOSING_S: Final = 400.0
_GAINING_S: Final = 60.0
_ROUNDING_S: Final = 60.0
_QUICKEST_SHARE: Final = 0.6
# Out of service it covers no more ground than this, give or take so long.
_HURRYING_M_S: Final = 22.0
_HURRYING_S: Final = 8.0
_BACKWARDS_M: Final = 25.0
# A fix lies this far from its shape at no cost, and then scatters.
_LANES_M: Final = 20.0
_SCATTER_M: Final = 25.0
_ASKEW_DEG: Final = 100.0
_ASKEW: Final = 0.2
# To be found off the route, and how long a detour then lasts.
_TURNING_OFF: Final = 0.3
_DETOUR_S: Final = 120.0
_LAYOVER_S: Final = 3_600.0


def joining(silence_s: float) -> float:
    return _JOINING + min(silence_s / _FORGETTING_S, 1.0) ** 2


def leaving(ended: Duty) -> float:
    """To do other than expected after a run. After the last of a block, that is to drive home."""
    return _LEAVING_BLOCK if ended.has_block else _LEAVING_ROUTE


def following(metres: float) -> float:
    return math.exp(clamped(metres, 0.0, _MOST_FOLLOWED_M) / _FOLLOWED_M)


def starting_late(late_s: float) -> float:
    usual = _bell(late_s / (_LATE_START_S if late_s > 0.0 else _EARLY_START_S)) ** 2
    return max(usual, _UPSET_SHARE * running_late(late_s))


def running_late(late_s: float) -> float:
    """No bus is as early as some are late."""
    return _bell(late_s / _LATE_S) if late_s > 0.0 else _bell(late_s / _EARLY_S) ** 2


def staying_late(late_s: float, elapsed_s: float) -> float:
    return math.pow(running_late(late_s), min(elapsed_s / _DELAY_MEMORY_S, 1.0))


def pace(elapsed_s: float, planned_s: float, advance_m: float) -> float:
    """To get so far along a route in some time, for which the timetable has another."""
    backwards = max(-advance_m / _BACKWARDS_M - 1.0, 0.0)
    return math.exp(-max(elapsed_s - planned_s, 0.0) / _LOSING_S - backwards) * in_time(elapsed_s, planned_s)


def in_time(available_s: float, planned_s: float) -> float:
    """To fit a part of a trip into some time."""
    return math.exp(-max(quickest_s(planned_s) - available_s - _ROUNDING_S, 0.0) / _GAINING_S)


def reaching(available_s: float, metres: float) -> float:
    return math.exp(-max(metres / _HURRYING_M_S - max(available_s, 0.0), 0.0) / _HURRYING_S)


def beyond_terminus_m(metres: float) -> float:
    return max(metres - TERMINUS_M, 0.0)


def quickest_s(planned_s: float) -> float:
    return _QUICKEST_SHARE * planned_s


def lying_at(foot: Foot, slack_m: float, course_deg: float | None) -> float:
    beyond = max(foot.offset_m - _LANES_M, 0.0) / (_SCATTER_M + 0.5 * slack_m)
    askew = course_deg is not None and abs(wrapped(course_deg - foot.course_deg)) > _ASKEW_DEG
    return math.exp(-0.5 * beyond * beyond) * (_ASKEW if askew else 1.0)


def straying(elapsed_s: float, was_on_route: bool, in_zone: bool) -> float:
    if in_zone:
        return resting(elapsed_s)
    return math.exp(-elapsed_s / _DETOUR_S) * (_TURNING_OFF if was_on_route else 1.0)


def resting(elapsed_s: float) -> float:
    return math.exp(-elapsed_s / _LAYOVER_S)


def _bell(scales: float) -> float:
    """Cauchy's, whose tails are heavy."""
    return 1.0 / (1.0 + scales * scales)
