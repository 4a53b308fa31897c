"""Chooses the fields that hold a layer's names, classes, directions and levels, and reads them."""

from collections.abc import Iterable
from typing import Final

from roadfix.errors import RoadfixError
from roadfix.model import Direction
from roadfix.wording import counted
from roadfix_loaders.choices import Choices, Summary
from roadfix_loaders.maps import osm_tags, vendors
from roadfix_loaders.maps.layer import Column, Layer, field_key
from roadfix_loaders.maps.traits import Row, Traits
from roadfix_loaders.maps.vendors import DirectionCodes

_KNOWN_KEYS: Final = frozenset([
    *vendors.NAME_FIELDS, *vendors.ROUTE_NUMBER_FIELDS, *vendors.CLASS_FIELDS, *vendors.ID_FIELDS,
    *vendors.DIRECTION_FIELDS, *vendors.FROM_TO_FIELDS, *vendors.LEVEL_FIELDS, *vendors.ACCESS_FIELDS,
    *osm_tags.KEYS, osm_tags.OTHER_TAGS,
])  # fmt: skip
_CODES_SHOWN: Final = 6
_DIRECTION_REMEDY: Final = "Give --direction-values FORWARD,REVERSE."


def wanted_keys(choices: Choices) -> frozenset[str]:
    return _KNOWN_KEYS | {field_key(name) for name in choices.named_fields().values()}


class Fields:
    """The meaning of one layer's fields."""

    def __init__(self, layer: Layer, choices: Choices, summary: Summary) -> None:
        osm_tags.spread_other_tags(layer)
        self._layer = layer
        self._choices = choices
        self._summary = summary
        self._is_osm = osm_tags.has_osm_tags(layer)
        self._layer_mode = vendors.mode_of_layer(layer.name)
        self.name = self._column(choices.name_field, vendors.NAME_FIELDS)
        self.route_number = self._column(None, vendors.ROUTE_NUMBER_FIELDS)
        self.source_id = self._column(None, vendors.ID_FIELDS)
        self._class = self._column(choices.class_field, () if self._is_osm else vendors.CLASS_FIELDS)
        self._level = self._column(choices.level_field, ())
        self._direction = self._column(choices.direction_field, () if self._is_osm else self._direction_fields())
        self._known_levels = {
            key: column
            for key, column in layer.columns.items()
            if key in (osm_tags.LEVEL_KEYS if self._is_osm else vendors.LEVEL_FIELDS)
            and not vendors.numbers_classes(key, column.texts)
        }
        self._codes = self._direction_codes()
        self._tell()

    def trait_columns(self) -> dict[str, Column]:
        """The columns that `traits_of` reads, by key."""
        keys = osm_tags.KEYS if self._is_osm else (*self._known_levels, *vendors.ACCESS_FIELDS)
        chosen = {field_key(column.name): column for column in (self._class, self._level, self._direction) if column}
        return {key: self._layer.columns[key] for key in keys if key in self._layer.columns} | chosen

    def traits_of(self, row: Row) -> list[Traits]:
        found = osm_tags.traits_of(row) if self._is_osm else [self._vendor_traits(row)]
        return [self._overruled(traits, row) for traits in found]

    def _vendor_traits(self, row: Row) -> Traits:
        road_class = _cell(row, self._class)
        unfit = road_class if vendors.unfit_class(road_class) else vendors.unfit_code(row)
        mode = vendors.mode_of(road_class, row) or self._layer_mode
        return Traits(road_class or None, mode, Direction.BOTH, vendors.level_of(row), unfit)

    def _overruled(self, traits: Traits, row: Row) -> Traits:
        if self._class:
            traits = traits._replace(road_class=_cell(row, self._class) or None)
        if self._level:
            traits = traits._replace(level=vendors.level_named(_cell(row, self._level)))
        if self._codes:
            traits = traits._replace(direction=self._codes.direction(_cell(row, self._direction).lower()))
        if _is_among(traits.road_class, self._choices.leave_out):
            return traits._replace(unfit=traits.road_class)
        is_kept = _is_among(traits.unfit, self._choices.keep) or _is_among(traits.road_class, self._choices.keep)
        return traits._replace(unfit=None) if is_kept else traits

    def _column(self, named: str | None, known: Iterable[str]) -> Column | None:
        """The named column; in a layer that lacks it, the first known one that holds anything."""
        columns = self._layer.columns
        if named and field_key(named) in columns:
            return columns[field_key(named)]
        return next((columns[key] for key in known if key in columns and any(columns[key].texts)), None)

    def _direction_fields(self) -> list[str]:
        def is_from_to(key: str) -> bool:
            column = self._layer.columns.get(key)
            return column is not None and not vendors.FROM_TO_CODES.isdisjoint(column.counts())

        likely = filter(is_from_to, (*vendors.DIRECTION_FIELDS, *vendors.FROM_TO_FIELDS))
        return [*likely, *vendors.DIRECTION_FIELDS]

    def _direction_codes(self) -> DirectionCodes | None:
        if self._direction is None:
            return None
        counts, key = self._direction.counts(), field_key(self._direction.name)
        is_named = key == field_key(self._choices.direction_field or "")
        if self._choices.direction_values and (is_named or not self._choices.direction_field):
            return self._given_codes(self._choices.direction_values, self._direction)
        codes = max(
            vendors.DIRECTION_CODES,
            key=lambda codes: (sum(count for code, count in counts.items() if codes.knows(code)), key in codes.fields),
        )
        unknown = {code: count for code, count in counts.items() if not codes.knows(code)}
        fault = f"{self._layer.label}: {self._direction.name} has the unknown direction codes {_listed(unknown)}"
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
                f"{self._layer.label}: took T in {self._direction.name} as against the line, and F as along it. "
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

    def _tell(self) -> None:
        levels = [self._level] if self._level else list(self._known_levels.values())
        names = ", else ".join(column.name for column in (self.name, self.route_number) if column)
        classes = self._class.name if self._class else "highway, railway" if self._is_osm else None
        self._summary.tell("name", names or "none (--name-field)")
        self._summary.tell("class", classes or "none (--class-field)")
        self._summary.tell("direction", self._direction_told())
        self._summary.tell("level", ", ".join(column.name for column in levels) or "none (--level-field)")

    def _direction_told(self) -> str:
        if self._codes and self._direction:
            forward, reverse = (
                "".join(codes[:1]).upper() or "none" for codes in (self._codes.forward, self._codes.reverse)
            )
            return f"{self._direction.name}, as {self._codes.vendor}: {forward} forward, {reverse} reverse, others both"
        if self._is_osm:
            return "oneway, as OpenStreetMap, with its exceptions for buses"
        return "none, so all two-way (--direction-field)"


def _cell(row: Row, column: Column | None) -> str:
    return row.get(field_key(column.name), "") if column else ""


def _is_among(word: str | None, words: Iterable[str]) -> bool:
    return word is not None and word.casefold() in (other.casefold() for other in words)


def _listed(counts: dict[str, int]) -> str:
    commonest = sorted(counts, key=lambda code: -counts[code])[:_CODES_SHOWN]
    return ", ".join(code.upper() for code in commonest) + (", …" if len(counts) > _CODES_SHOWN else "")
