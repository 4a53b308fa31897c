"""What a feature's fields say about the way along it."""

from collections.abc import Mapping
from typing import NamedTuple

from roadfix.model import Direction, Mode

# The fields of one feature, by `field_key`. Those without a value are absent.
Row = Mapping[str, str]


class Traits(NamedTuple):
    road_class: str | None
    mode: Mode | None  # None where the file does not show it
    direction: Direction
    level: int
    unfit: str | None = None  # why no bus or tram can use it, as the summary will say
    speed_limit_kmh: int | None = None
