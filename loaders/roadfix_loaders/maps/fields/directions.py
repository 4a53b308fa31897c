"""Which field of a layer marks its one-ways, and by which codes."""

import re
from collections.abc import Collection
from typing import Final

import numpy as np

from roadfix.errors import RoadfixError
from roadfix.model import Direction
from roadfix.wording import counted
from roadfix_loaders.arrays import Flags
from roadfix_loaders.choices import Choices, Summary
from roadfix_loaders.maps.fields import vendors
from roadfix_loaders.maps.fields.vendors import DirectionCodes
from roadfix_loaders.maps.layer import Column, Layer, field_key

_CODES_SHOWN: Final = 6
_DIRECTION_REMEDY: Final = "Give --direction-values FORWARD,REVERSE."
_COST_CODES: Final = DirectionCodes("pgRouting", ("forward",), ("reverse",), ())
_CLOSED_COST: Final = 1e6  # osm2po's; pgRouting's own is any below 0
_COMPASS_POINT: Final = re.compile(r"([ns][ew]?|[ew]|(north|south)(east|west)?|east|west)(b|bound)?")
_DIRECTION_NAME: Final = re.compile(
    r"one.?way|(^|_)dir($|_|ec)|travel|reverse|einbahn|richt|(^|_)sens|sentido|riktning|retning|suunta|kierun"
)
_TELLTALE_CODES: Final = frozenset(["ft", "tf", "oneway", "one-way", "one way", "one_way", "forward", "backward"])
_MOST_CODES: Final = 8


class Directions:
    """`column` is None where no field is used: OpenStreetMap's tags then decide, or else all lines are two-way."""

    def __init__(self, layer: Layer, is_osm: bool, choices: Choices, summary: Summary) -> None:
        self._layer = layer
        self._is_osm = is_osm
        self._choices = choices
        self._summary = summary
        self.column = layer.columns.get(field_key(choices.direction_field or ""))
        self._codes: DirectionCodes | None = None
        if self.column:
            self._codes = self._codes_of(self.column)
        elif not is_osm or (layer.samples and "oneway" not in layer.columns):  # an export may mark them its own way
            self._choose()
        if self._codes is None:
            self.column = None

    def __str__(self) -> str:
        codes = self._codes
        if codes is None or self.column is None:
            osm = "oneway, as OpenStreetMap, with its exceptions for buses"
            return osm if self._is_osm else "none, so all two-way (--direction-field)"
        if codes is _COST_CODES:
            return f"{self.column.name}, as pgRouting: a cost below 0, or of a million, closes its direction"
        forward, reverse = ("".join(some[:1]).upper() or "none" for some in (codes.forward, codes.reverse))
        return f"{self.column.name}, as {codes.vendor}: {forward} forward, {reverse} reverse, others both"

    def direction(self, code: str) -> Direction:
        return self._codes.direction(code.lower()) if self._codes else Direction.BOTH

    def _choose(self) -> None:
        if column := _by_costs(self._layer):
            self.column, self._codes = column, _COST_CODES
        elif column := _by_name(self._layer):
            self.column, self._codes = column, self._codes_of(column)
        else:
            self._warn_of_unknown_fields()

    def _warn_of_unknown_fields(self) -> None:
        for name, texts in self._layer.samples.items():
            codes = dict.fromkeys((text.lower() for text in texts if text), 1)
            if _looks_like_direction(field_key(name), codes):
                self._summary.warn(
                    f"{self._layer.label}: took all lines as two-way, but {name} ({_listed(codes)}) looks like their "
                    f"direction. If it is, give --direction-field {name} --direction-values FORWARD,REVERSE."
                )
                return

    def _codes_of(self, column: Column) -> DirectionCodes | None:
        counts, key = column.counts(), field_key(column.name)
        is_named = key == field_key(self._choices.direction_field or "")
        if self._choices.direction_values and (is_named or not self._choices.direction_field):
            return self._given_codes(self._choices.direction_values, column)
        codes = max(
            vendors.DIRECTION_CODES,
            key=lambda codes: (sum(count for code, count in counts.items() if codes.knows(code)), key in codes.fields),
        )
        unknown = {code: count for code, count in counts.items() if not codes.knows(code)}
        fault = f"{self._layer.label}: {column.name} has the unknown direction codes {_listed(unknown)}"
        if sum(unknown.values()) * 2 > sum(counts.values()):
            if is_named:
                raise RoadfixError(f"{fault}. {_DIRECTION_REMEDY}")
            self._summary.warn(f"{fault}; took all lines as two-way. {_DIRECTION_REMEDY}")
            return None
        if unknown:
            lines = counted(sum(unknown.values()), "line")
            self._summary.warn(f"{fault}; took {lines} as two-way. {_DIRECTION_REMEDY}")
        elif "t" in counts and set(counts) <= {"t", "f"} and key not in ("trafdir", "dir_travel"):
            self._summary.warn(
                f"{self._layer.label}: took T in {column.name} as against the line, and F as along it. "
                "If they mean true and false, give --direction-values T."
            )
        return codes

    def _given_codes(self, values: str, column: Column) -> DirectionCodes:
        forward, _, reverse = (part.strip().lower() for part in values.partition(","))
        if "," in reverse or forward == reverse:
            raise RoadfixError(f"--direction-values {values} is not FORWARD,REVERSE. Write it as FT,TF.")
        codes = DirectionCodes("--direction-values", (forward,) if forward else (), (reverse,) if reverse else (), ())
        if not any(codes.knows(code) for code in column.counts()):
            self._summary.warn(
                f"{self._layer.label}: no line has {values} in {column.name}, which holds {_listed(column.counts())}."
            )
        return codes


def _by_name(layer: Layer) -> Column | None:
    plain, doubtful = (_filled(layer, keys) for keys in (vendors.DIRECTION_FIELDS, vendors.FROM_TO_FIELDS))
    from_to = [column for column in plain + doubtful if not vendors.FROM_TO_CODES.isdisjoint(column.counts())]
    coded = [column for column in doubtful if _has_known_codes(column.counts())]
    return next(iter(from_to + plain + coded), None)


def _has_known_codes(codes: Collection[str]) -> bool:
    return not _are_compass_points(codes) and any(all(map(known.knows, codes)) for known in vendors.DIRECTION_CODES)


def _by_costs(layer: Layer) -> Column | None:
    """A column in `_COST_CODES`, if the costs close any direction."""
    reverse_costs = next(iter(_filled(layer, vendors.REVERSE_COST_FIELDS)), None)
    if reverse_costs is None:
        return None
    closed = _closed(reverse_costs).astype(np.int64)
    for costs in _filled(layer, vendors.COST_FIELDS)[:1]:
        closed += 2 * _closed(costs)
    return Column(reverse_costs.name, ["", "forward", "reverse", ""], closed) if closed.any() else None


def _closed(costs: Column) -> Flags:
    def is_closed(text: str) -> bool:
        try:
            return not 0.0 <= float(text) < _CLOSED_COST
        except ValueError:
            return False

    return np.array([is_closed(text) for text in costs.texts])[costs.codes]


def _filled(layer: Layer, keys: tuple[str, ...]) -> list[Column]:
    return [layer.columns[key] for key in keys if key in layer.columns and any(layer.columns[key].texts)]


def _looks_like_direction(key: str, codes: Collection[str]) -> bool:
    if len(codes) > _MOST_CODES or _are_compass_points(codes):
        return False
    return not _TELLTALE_CODES.isdisjoint(codes) or bool(_DIRECTION_NAME.search(key) and set(codes) - {"0", "no"})


def _are_compass_points(codes: Collection[str]) -> bool:
    return all(_COMPASS_POINT.fullmatch(code) for code in codes)


def _listed(counts: dict[str, int]) -> str:
    commonest = sorted(counts, key=lambda code: -counts[code])[:_CODES_SHOWN]
    return ", ".join(code.upper() for code in commonest) + (", …" if len(counts) > _CODES_SHOWN else "")
