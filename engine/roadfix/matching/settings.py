"""What an operator may choose about matching."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from difflib import get_close_matches
from enum import StrEnum
from typing import Self, TypeVar

from roadfix.errors import RoadfixError
from roadfix.model import Mode

_Choice = TypeVar("_Choice", bound=StrEnum)


class Method(StrEnum):
    TRACKER = "tracker"
    AUTOMATON = "automaton"
    NEAREST = "nearest"


class Snap(StrEnum):
    """When an answer is moved onto its road's centre line."""

    AUTO = "auto"  # unless the receiver is better than that line
    ALWAYS = "always"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One set of defaults serves every data set. Numbers and choices may also be given as text."""

    method: Method = Method.TRACKER
    mode: Mode | None = None  # None lets the track show whether it runs on roads or on rails
    search_radius_m: float = 50.0

    # The tracker.
    gps_error_m: float = 4.0  # standard deviation of the receiver's slow error, per axis
    coast_s: float = 5.0  # how long to carry on with neither GPS nor odometer
    snap: Snap = Snap.AUTO

    # The automaton, after Becker 2004.
    course_cost_m_per_deg: float = 0.2
    lock_deg: float = 10.0
    departure_deg: float = 15.0
    standstill_m: float = 2.0
    jump_m_s: float = 70.0
    max_correction_m: float = 100.0

    infer_trips: bool = False  # find the trip where none is named

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", _choice("method", self.method, Method))
        object.__setattr__(self, "snap", _choice("snap", self.snap, Snap))
        if self.mode is not None:
            object.__setattr__(self, "mode", _choice("mode", self.mode, Mode))
        object.__setattr__(self, "infer_trips", _switch("infer_trips", self.infer_trips))
        for field in fields(self):
            if field.type is float:
                object.__setattr__(self, field.name, _number(field.name, getattr(self, field.name)))

    @classmethod
    def from_mapping(cls, values: Mapping[str, object]) -> Self:
        """Settings from a configuration file or flags. A misspelt name is an error that suggests the right one."""
        known = [field.name for field in fields(cls)]
        for name in values:
            if name not in known:
                close = get_close_matches(name, known, n=1)
                remedy = f"Did you mean {close[0]}?" if close else f"The settings are {', '.join(known)}."
                raise RoadfixError(f"There is no setting {name}. {remedy}")
        return cls(**values)  # type: ignore[arg-type]  # __post_init__ checks and converts each value

    def as_mapping(self) -> dict[str, object]:
        return asdict(self)


# Each setting divides or bounds something, so zero is refused, apart from these.
_MAY_BE_ZERO = {"coast_s", "course_cost_m_per_deg", "standstill_m"}
# Beyond this, a search would read a whole city for every fix.
_LARGEST = 5_000.0
_ON, _OFF = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


def _number(name: str, value: object) -> float:
    try:
        number = float(value) if isinstance(value, int | float | str) and not isinstance(value, bool) else math.nan
    except ValueError:
        number = math.nan
    if not (0.0 < number <= _LARGEST or (number == 0.0 and name in _MAY_BE_ZERO)):
        raise RoadfixError(f"The setting {name} must be a positive number up to {_LARGEST:g}, not {value!r}.")
    return number


def _switch(name: str, value: object) -> bool:
    word = str(value).lower()
    if word not in (*_ON, *_OFF):
        raise RoadfixError(f"The setting {name} must be true or false, not {value!r}.")
    return word in _ON


def _choice(name: str, value: object, choices: type[_Choice]) -> _Choice:
    try:
        return choices(str(value))
    except ValueError:
        raise RoadfixError(f"The setting {name} must be one of {', '.join(choices)}, not {value!r}.") from None
