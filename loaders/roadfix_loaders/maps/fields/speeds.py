"""Speed limits, as maps spell them."""

import re
from typing import Final

from roadfix_loaders.choices import Choices
from roadfix_loaders.maps.fields import vendors
from roadfix_loaders.maps.fields.traits import Row
from roadfix_loaders.maps.layer import Layer, field_key

_KMH_PER_MPH: Final = 1.609344
# Outside of these, a number is a code for no value.
_LEAST_KMH, _MOST_KMH = 5, 400
# OpenStreetMap's words, alone or after a country, as in DE:urban. Others, such as RO:rural, leave it to the class.
_KMH_BY_WORD: Final = {"walk": 7, "living_street": 10, "urban": 50, "none": 160}
_NUMBER: Final = re.compile(r"(?:zone:?)?(\d{1,3}(?:\.\d+)?) ?(mph|km/?h|kph)?", re.ASCII)


class SpeedLimits:
    """The speed fields of one layer."""

    def __init__(self, layer: Layer, choices: Choices) -> None:
        named = field_key(choices.speed_field or "")
        keys = [named] if named in layer.columns else vendors.SPEED_FIELDS
        self.columns = [layer.columns[key] for key in keys if key in layer.columns and any(layer.columns[key].texts)]
        self._in_mph = {key: choices.speeds_in_mph or key.endswith("mph") for key in keys if key in layer.columns}

    def __str__(self) -> str:
        if not self.columns:
            return "none, so by class (--speed-field)"
        unit = "mph" if self._in_mph[field_key(self.columns[0].name)] else "km/h (--mph)"
        return f"{', '.join(column.name for column in self.columns)}, in {unit}; else by class"

    def highest_kmh(self, row: Row) -> int | None:
        """Of a road's directions, lanes and merged parts."""
        parts = [(part, mph) for key, mph in self._in_mph.items() for part in re.split("[;|]", row.get(key, ""))]
        return max((kmh for part, mph in parts if (kmh := _kmh(part.strip().lower(), mph))), default=None)


def _kmh(text: str, is_mph: bool) -> int | None:
    text = re.sub("^[a-z]{2}(-[a-z]+)?:", "", text)
    if found := _NUMBER.fullmatch(text):
        kmh = float(found[1]) * (_KMH_PER_MPH if found[2] == "mph" or (is_mph and not found[2]) else 1.0)
        return round(kmh) if _LEAST_KMH <= kmh <= _MOST_KMH else None
    return _KMH_BY_WORD.get(text)
