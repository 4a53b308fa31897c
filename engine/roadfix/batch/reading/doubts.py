"""Signs, in a track's first epochs, that its file was not read as it was meant."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import islice, pairwise, starmap
from statistics import median

from roadfix.geo import distance_m
from roadfix.model import Observation

_EPOCHS_SAMPLED = 1000
# Beyond any train, with room for a poor fix.
_FASTEST_M_S = 120.0
_STRAY_M = 100.0
# Stray fixes are rarer than this.
_MOST_LEAPS_SHARE = 0.2
_FEWEST_LEAPS = 5
# No bus or tram keeps this up, nor any but the fastest trains.
_FASTEST_USUAL_M_S = 70.0
# Two steps of one vehicle mostly get it this share of their length further. Two leaps between vehicles do not.
_ONWARD_SHARE = 0.7
# Over such a stretch, even an odometer that counts tenths of a mile moves.
_STRETCH_M = 300.0
# No calibration is off by as much as feet are from metres.
_LARGEST_ODOMETER_FACTOR = 3.0


def reading_doubt(observations: Iterable[Observation]) -> str | None:
    """What to say of the track after its name, if anything."""
    fixes = [each for each in islice(observations, _EPOCHS_SAMPLED) if each.lat is not None]
    if (speed_m_s := _onward_speed_m_s(fixes)) > _FASTEST_USUAL_M_S:
        return (
            f"moves at {speed_m_s * 3.6:,.0f} km/h. If its times are made up, add --column time=none, "
            "and its fixes are matched in their order."
        )
    leaps = sum(starmap(_is_leap, pairwise(fixes)))
    if leaps >= max(_FEWEST_LEAPS, _MOST_LEAPS_SHARE * len(fixes)):
        return "leaps to and fro. If these are several vehicles, name their column: --column vehicle=HEADING"
    factors = _odometer_factors([each for each in fixes if each.odometer_m is not None])
    factor = median(factors) if len(factors) > 1 else 1.0
    if factor and not 1 / _LARGEST_ODOMETER_FACTOR < factor < _LARGEST_ODOMETER_FACTOR:
        return (
            f"has an odometer that counts {factor * 1000:,.4g} a kilometre. If it is not in metres, "
            "put the unit in its heading, as in `odometer (km)`."
        )
    return None


def _onward_speed_m_s(fixes: list[Observation]) -> float:
    """The usual one, over two steps that lead on."""
    speeds = [
        _apart_m(a, c) / (c.time - a.time)
        if c.time > a.time and _apart_m(a, c) > _ONWARD_SHARE * (_apart_m(a, b) + _apart_m(b, c))
        else 0.0
        for a, b, c in zip(fixes, fixes[1:], fixes[2:], strict=False)
    ]
    return median(speeds) if len(speeds) > 1 else 0.0


def lookalikes(names: Iterable[str]) -> tuple[str, str] | None:
    """Two names that differ only in case, spaces, or how a number is written."""
    seen: dict[str, str] = {}
    for name in names:
        key = re.sub(r"\s|(?<!\d)0+(?=\d)|(?<=\d)\.0$", "", unicodedata.normalize("NFKC", name).casefold())
        if seen.setdefault(key, name) != name:
            return seen[key], name
    return None


def _odometer_factors(fixes: list[Observation]) -> list[float]:
    """Counted against measured distance, stretch by stretch."""
    factors, start = [], 0
    for index, fix in enumerate(fixes):
        if index and _is_leap(fixes[index - 1], fix):
            start = index
        elif (apart_m := _apart_m(fixes[start], fix)) > _STRETCH_M:
            factors.append(abs((fix.odometer_m or 0.0) - (fixes[start].odometer_m or 0.0)) / apart_m)
            start = index
    return factors


def _is_leap(a: Observation, b: Observation) -> bool:
    return _apart_m(a, b) > _STRAY_M + _FASTEST_M_S * abs(b.time - a.time)


def _apart_m(a: Observation, b: Observation) -> float:
    return distance_m(a.lat or 0.0, a.lon or 0.0, b.lat or 0.0, b.lon or 0.0)
