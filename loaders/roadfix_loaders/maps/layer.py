"""A file's lines and fields as read, before anything is made of them."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from roadfix_loaders.arrays import Floats, Integers, Objects

# What ArcGIS, databases and data frames leave in place of a name.
_NO_VALUE = ("", "<Null>", "NULL", "nan", "None")


@dataclass(frozen=True)
class Column:
    """One field's text for each feature, as indexes into the distinct texts. No value is the empty text."""

    name: str
    texts: list[str]
    codes: Integers

    @classmethod
    def of(cls, name: str, values: Iterable[Hashable]) -> Self:
        distinct: dict[Hashable, int] = {}
        # NaN, which stands for no number, equals nothing, not even itself.
        codes = [distinct.setdefault(value if value == value else None, len(distinct)) for value in values]
        return cls(name, [_as_text(value) for value in distinct], np.array(codes, dtype=np.int64))

    def counts(self) -> dict[str, int]:
        """How many features have each text, in lower case; the empty text aside."""
        counts: dict[str, int] = {}
        for text, count in zip(self.texts, np.bincount(self.codes, minlength=len(self.texts)).tolist(), strict=True):
            if text:
                counts[text.lower()] = counts.get(text.lower(), 0) + count
        return counts

    def values(self) -> Objects:
        return np.array([None if text in _NO_VALUE else text for text in self.texts], dtype=object)[self.codes]


@dataclass(frozen=True)
class Restriction:
    """A turn that is forbidden, or else the only one allowed. Ways go by their source id."""

    origin: str
    via_ways: frozenset[str]
    via_place: tuple[float, float] | None  # longitude and latitude, if it leads through no way
    target: str
    is_only: bool


@dataclass
class Layer:
    """Lines in the file's own coordinates. A feature has any number of lines."""

    label: str
    name: str
    points: Floats  # x and y of all vertices, line after line
    lengths: Integers  # vertices in each line
    features: Integers  # the feature that each line belongs to, rising
    feature_count: int
    columns: dict[str, Column]  # by `field_key`; only those that may matter
    field_names: list[str]  # all of them
    crs: str | None
    remarks: dict[str, str] = field(default_factory=dict)  # for the summary, by topic
    samples: dict[str, list[str]] = field(default_factory=dict)  # some texts of each field, if it lacks a direction
    # What only OpenStreetMap states.
    restrictions: list[Restriction] = field(default_factory=list)
    level_junctions: Floats = field(default_factory=lambda: np.empty((0, 2)))  # nodes that ways of two levels share


def field_key(name: str) -> str:
    """Vendors spell a field in any case, and exports of OpenStreetMap write `oneway_bus` for `oneway:bus`."""
    return name.strip().casefold().replace(":", "_")


def _as_text(value: Hashable) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip(" \t\r\n")
