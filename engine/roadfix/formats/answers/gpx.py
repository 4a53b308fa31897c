"""Positions as GPX 1.1: a track for each vehicle, with a new segment after each loss of position."""

import re
from collections.abc import Sequence
from html import escape

from roadfix.formats.answers.csv import iso_time
from roadfix.formats.answers.documents import Document
from roadfix.formats.answers.geojson import best_place
from roadfix.model import Position, RoutePart

_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<gpx version="1.1" creator="roadfix" xmlns="http://www.topografix.com/GPX/1/1">\n'
)
# XML cannot hold these, even escaped.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class _GpxTrack:
    def __init__(self, vehicle: str) -> None:
        name = escape(_FORBIDDEN.sub("\ufffd", vehicle), quote=False)
        self._before_point = f"<trk><name>{name}</name><trkseg>\n"
        self._has_begun = False

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart]) -> str:
        lines = []
        for position in positions:
            if place := best_place(position):
                time = f"<time>{iso_time(position.time)}</time>"
                lines.append(f'{self._before_point}<trkpt lat="{place[0]:.7f}" lon="{place[1]:.7f}">{time}</trkpt>\n')
                self._before_point, self._has_begun = "", True
            elif self._has_begun:
                self._before_point = "</trkseg><trkseg>\n"
        return "".join(lines)

    def end(self) -> str:
        return "</trkseg></trk>\n" if self._has_begun else ""


GPX = Document(_HEAD, _GpxTrack, "</gpx>\n")
