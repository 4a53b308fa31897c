"""Chooses the fields that hold a layer's names, classes, directions, levels and speeds, and reads them."""

from collections.abc import Iterable
from typing import Final

from roadfix.model import Direction
from roadfix_loaders.choices import Choices, Summary
from roadfix_loaders.maps.fields import osm_tags, vendors
from roadfix_loaders.maps.fields.directions import Directions
from roadfix_loaders.maps.fields.lists import choose_from_lists
from roadfix_loaders.maps.fields.speeds import SpeedLimits
from roadfix_loaders.maps.fields.traits import Row, Traits
from roadfix_loaders.maps.layer import Column, Layer, field_key

_KNOWN_KEYS: Final = frozenset([
    *vendors.NAME_FIELDS, *vendors.ROUTE_NUMBER_FIELDS, *vendors.CLASS_FIELDS, *vendors.ID_FIELDS,
    *vendors.DIRECTION_FIELDS, *vendors.FROM_TO_FIELDS, *vendors.LEVEL_FIELDS, *vendors.ACCESS_FIELDS,
    *vendors.COST_FIELDS, *vendors.REVERSE_COST_FIELDS, *vendors.SPEED_FIELDS, *osm_tags.KEYS, osm_tags.OTHER_TAGS,
])  # fmt: skip


def wanted_keys(choices: Choices) -> frozenset[str]:
    return _KNOWN_KEYS | {field_key(name) for name in choices.named_fields().values()}


class Fields:
    """The meaning of one layer's fields."""

    def __init__(self, layer: Layer, choices: Choices, summary: Summary) -> None:
        osm_tags.spread_other_tags(layer)
        choose_from_lists(layer)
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
        self._directions = Directions(layer, self._is_osm, choices, summary)
        self._speeds = SpeedLimits(layer, choices)
        self._known_levels = {
            key: column
            for key, column in layer.columns.items()
            if key in (osm_tags.LEVEL_KEYS if self._is_osm else vendors.LEVEL_FIELDS)
            and not vendors.numbers_classes(key, column.texts)
        }
        self._tell()

    def trait_columns(self) -> dict[str, Column]:
        """The columns that `traits_of` reads, by key."""
        keys = osm_tags.KEYS if self._is_osm else (*self._known_levels, *vendors.ACCESS_FIELDS)
        columns = (self._class, self._level, self._directions.column, *self._speeds.columns)
        chosen = {field_key(column.name): column for column in columns if column}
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
        if self._directions.column:
            traits = traits._replace(direction=self._directions.direction(_cell(row, self._directions.column)))
        traits = traits._replace(speed_limit_kmh=self._speeds.highest_kmh(row))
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

    def _tell(self) -> None:
        levels = [self._level] if self._level else list(self._known_levels.values())
        names = ", else ".join(column.name for column in (self.name, self.route_number) if column)
        classes = self._class.name if self._class else "highway, railway" if self._is_osm else None
        self._summary.tell("name", names or "none (--name-field)")
        self._summary.tell("class", classes or "none (--class-field)")
        self._summary.tell("direction", str(self._directions))
        self._summary.tell("level", ", ".join(column.name for column in levels) or "none (--level-field)")
        self._summary.tell("speed", str(self._speeds))


def _cell(row: Row, column: Column | None) -> str:
    return row.get(field_key(column.name), "") if column else ""


def _is_among(word: str | None, words: Iterable[str]) -> bool:
    return word is not None and word.casefold() in (other.casefold() for other in words)
