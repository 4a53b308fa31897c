"""Positions as GPX 1.1: a track for each vehicle, with a new segment after each loss of position."""

import re
from collections.abc import Sequence
from html import escape

from roadfix.formats.answers.csv import optional_time
from roadfix.formats.answers.documents import Document, KeptColumns
from roadfix.formats.answers.geojson import best_place
from roadfix.model import Position, RoutePart

_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<gpx version="1.1" creator="roadfix" xmlns="http://www.topografix.com/GPX/1/1" xmlns:roadfix="urn:roadfix">\n'
)
# XML cannot hold these, even escaped.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _escaped(text: str) -> str:
    return escape(_FORBIDDEN.sub("\ufffd", text), quote=False)


def _children(position: Position) -> str:
    time, ids = (
        optional_time(position.time),
        {"source_id": position.source_id, "final_source_id": position.final_source_id},
    )
    extensions = "".join(f"<roadfix:{tag}>{_escaped(text)}</roadfix:{tag}>" for tag, text in ids.items() if text)
    return (f"<time>{time}</time>" if time else "") + (f"<extensions>{extensions}</extensions>" if extensions else "")


class _GpxTrack:
    def __init__(self, vehicle: str) -> None:
        self._before_point = f"<trk><name>{_escaped(vehicle)}</name><trkseg>\n"
        self._has_begun = False

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart], kept: KeptColumns = None) -> str:
        lines = []
        for position in positions:
            if place := best_place(position):
                point = f'<trkpt lat="{place[0]:.7f}" lon="{place[1]:.7f}">{_children(position)}</trkpt>\n'
                lines.append(self._before_point + point)
                self._before_point, self._has_begun = "", True
            elif self._has_begun:
                self._before_point = "</trkseg><trkseg>\n"
        return "".join(lines)

    def end(self) -> str:
        return "</trkseg></trk>\n" if self._has_begun else ""


GPX = Document(_HEAD, _GpxTrack, "</gpx>\n")
