"""The usable lines of all layers, in WGS 84 and with their meaning attached."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Final, Self

import numpy as np

from roadfix.geo import STEPS_PER_DEGREE
from roadfix.wording import counted
from roadfix_loaders import limits
from roadfix_loaders.arrays import Flags, Integers, Objects, numbered, ranges
from roadfix_loaders.choices import Choices, Summary
from roadfix_loaders.maps.crs import in_wgs84
from roadfix_loaders.maps.fields.meaning import Fields
from roadfix_loaders.maps.fields.traits import Traits
from roadfix_loaders.maps.layer import Column, Layer

_REASONS_SHOWN: Final = 8


@dataclass
class Lines:
    points: Integers  # longitude and latitude of all vertices in grid steps, line after line
    # The rest have one entry a line.
    lengths: Integers
    layers: Integers
    traits: Objects
    names: Objects
    source_ids: Objects

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def only(self, kept: Flags) -> "Lines":
        points = self.points[np.repeat(kept, self.lengths)]
        return Lines(
            points, self.lengths[kept], self.layers[kept], self.traits[kept], self.names[kept], self.source_ids[kept]
        )


def usable_lines(layer: Layer, number: int, choices: Choices, summary: Summary) -> Lines:
    """The lines of a layer that a bus or tram can use, snapped to the grid."""
    _check_vertex_counts(layer)
    summary.begin(f"{layer.label}: {counted(layer.feature_count, 'feature')}")
    points = in_wgs84(layer, choices.crs, summary)
    for topic, remark in layer.remarks.items():
        summary.tell(topic, remark)
    meaning = Fields(layer, choices, summary)
    starts = np.cumsum(layer.lengths) - layer.lengths
    is_placed = ~np.logical_or.reduceat(np.isnan(points[:, 0]), starts)
    left_out = Counter({"no line": layer.feature_count - len(np.unique(layer.features))})
    if misplaced := int((~is_placed).sum()):
        left_out["impossible coordinates"] = misplaced
        summary.warn(f"{layer.label}: left out {counted(misplaced, 'line')} with a vertex that is nowhere on Earth.")
    chosen, traits = _fit_lines(layer, meaning, np.flatnonzero(is_placed), left_out)
    _tell_left_out(+left_out, summary)
    features, lengths = layer.features[chosen], layer.lengths[chosen]
    names, numbers = _values(meaning.name, features), _values(meaning.route_number, features)
    return Lines(
        np.rint(points[ranges(starts[chosen], lengths)] * STEPS_PER_DEGREE).astype(np.int64),
        lengths,
        np.full(len(chosen), number),
        traits,
        np.where(names.astype(bool), names, numbers),
        _values(meaning.source_id, features),
    )


def _check_vertex_counts(layer: Layer) -> None:
    longest = int(layer.lengths.argmax())
    limits.check_vertices(int(layer.lengths[longest]), int(layer.features[longest]), layer.label)


def _fit_lines(layer: Layer, meaning: Fields, lines: Integers, left_out: Counter[str]) -> tuple[Integers, Objects]:
    """Those of `lines` that are fit for use, once for each use, and their traits. Equal rows are judged once."""
    columns, features = meaning.trait_columns(), layer.features[lines]
    kinds = numbered(np.zeros_like(features), *(column.codes[features] for column in columns.values()))
    _, examples, counts = np.unique(kinds, return_index=True, return_counts=True)
    fit: list[list[Traits]] = []
    for feature, count in zip(features[examples].tolist(), counts.tolist(), strict=True):
        row = {key: text for key, column in columns.items() if (text := column.texts[column.codes[feature]])}
        found = meaning.traits_of(row)
        fit.append([traits for traits in found if traits.unfit is None])
        if not fit[-1]:
            left_out[found[0].unfit or ""] += count
    uses = np.array([len(found) for found in fit], dtype=np.int64)
    table = np.fromiter((traits for found in fit for traits in found), dtype=object)
    return np.repeat(lines, uses[kinds]), table[ranges((np.cumsum(uses) - uses)[kinds], uses[kinds])]


def _values(column: Column | None, features: Integers) -> Objects:
    return column.values()[features] if column else np.full(len(features), None, dtype=object)


def _tell_left_out(left_out: Counter[str], summary: Summary) -> None:
    if left_out:
        shown = [f"{reason} {count:,}" for reason, count in left_out.most_common(_REASONS_SHOWN)]
        more = ", …" if len(left_out) > _REASONS_SHOWN else ""
        summary.tell("left out", f"{left_out.total():,}: {', '.join(shown)}{more}")
