"""OSMnx merges ways into one edge, and lists their values: as JSON in GeoJSON, as Python's text in other formats."""

import re
from dataclasses import replace
from typing import Final

from roadfix_loaders.maps.fields import osm_tags, vendors
from roadfix_loaders.maps.layer import Layer

_ITEM: Final = r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([-\d.]+|True|False|true|false)|nan|NaN|None|null"""
_LIST: Final = re.compile(rf"\[\s*(?:{_ITEM})(?:\s*,\s*(?:{_ITEM}))*\s*\]")


def choose_from_lists(layer: Layer) -> None:
    """Leaves one value in each cell that holds a list."""
    for key, column in layer.columns.items():
        texts = [
            _chosen(key, _items(text)) if text[:1] == "[" and _LIST.fullmatch(text) else text for text in column.texts
        ]
        layer.columns[key] = replace(column, texts=texts)


def _items(text: str) -> list[str]:
    items = (single or double or bare.lower() for single, double, bare in re.findall(_ITEM, text))
    return [re.sub(r"\\(['\"\\])", r"\1", item) for item in items if item]


def _chosen(key: str, items: list[str]) -> str:
    """The most permissive, since a street that is dropped cuts the network, and else the first."""
    if key in vendors.SPEED_FIELDS:
        return ";".join(items)
    if key in vendors.CLASS_FIELDS:
        items.sort(key=lambda item: (vendors.unfit_class(item), vendors.mode_of(item, {}) is None))
    elif key in osm_tags.ACCESS_KEYS:
        items.sort(key=lambda item: item == "no")
    return items[0] if items else ""
