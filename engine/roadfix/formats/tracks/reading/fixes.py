"""A row's latitude and longitude."""

from collections.abc import Sequence

from roadfix.formats.text.numbers import number
from roadfix.formats.tracks.reading import cells
from roadfix.formats.tracks.reading.reference_systems import Conversion
from roadfix.formats.tracks.reading.roles import Roles


class SwappedError(ValueError):
    """The latitude lies beyond 90°, and would do as a longitude."""


class FixReader:
    def __init__(self, roles: Roles, convert: Conversion | None, decimal_mark: str | None) -> None:
        self._lat, self._lon = roles["lat"], roles["lon"]
        self._roles, self._convert, self._decimal_mark = roles, convert, decimal_mark
        self._is_plain = convert is None and not roles.keys() & {"north_south", "east_west", "valid"}

    def __call__(self, row: Sequence[str]) -> tuple[float, float] | None:
        """None where the row says that it has none. Raises ValueError."""
        try:
            lat, lon = float(row[self._lat]), float(row[self._lon])
        except ValueError:
            lat = lon = 0.0
        if self._is_plain and -90.0 <= lat <= 90.0 and -180.0 <= lon <= 180.0 and (lat or lon):
            return lat, lon
        return self._unusual(row) if row[self._lat] or row[self._lon] else None

    def shown(self, row: Sequence[str]) -> str:
        return ", ".join(filter(None, (row[self._lat], row[self._lon])))

    def _unusual(self, row: Sequence[str]) -> tuple[float, float] | None:
        def cell(role: str) -> str:
            return row[self._roles[role]].strip().upper() if role in self._roles else ""

        if cell("valid") and cells.denies_fix(cell("valid")):
            return None
        if self._convert:
            lat, lon = number(cell("lat"), self._decimal_mark), number(cell("lon"), self._decimal_mark)
        else:
            lat, lon = cells.read_degrees(cell("lat"), "NS"), cells.read_degrees(cell("lon"), "EW")
        if not (lat or lon):
            return None
        if lat is None or lon is None:
            raise ValueError
        lat, lon = self._convert(lat, lon) if self._convert else (lat, lon)
        if not (abs(lat) <= 90.0 and abs(lon) <= 180.0):
            raise SwappedError if abs(lat) <= 180.0 and abs(lon) <= 90.0 else ValueError
        return -abs(lat) if cell("north_south") == "S" else lat, -abs(lon) if cell("east_west") == "W" else lon
