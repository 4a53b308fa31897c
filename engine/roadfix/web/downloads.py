"""A match as a file, just as `match -o` writes it."""

import re
from collections.abc import Iterable, Iterator

from roadfix.formats.answers.csv import CSV
from roadfix.formats.answers.geojson import GEOJSON
from roadfix.formats.answers.gpx import GPX
from roadfix.model import Position
from roadfix.store.queries.page.tracks import Match

FORMATS = {"csv": "text/csv", "geojson": "application/geo+json", "gpx": "application/gpx+xml"}
_DOCUMENTS = {"csv": CSV, "geojson": GEOJSON, "gpx": GPX}


def download(kind: str, vehicle: str, positions: Iterable[Position]) -> Iterator[str]:
    return _DOCUMENTS[kind].text([(vehicle, positions)])


def attachment(match: Match, kind: str) -> dict[str, str]:
    """Only plain letters and digits of the vehicle's name reach the header."""
    name = "-".join([*re.findall(r"[A-Za-z0-9]+", match.vehicle[:60]), str(match.id)])
    return {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
