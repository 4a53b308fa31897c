"""Positions as the API spells them: the columns of `match -o`, and two more."""

import math
from typing import Any

from roadfix.formats.answers.csv import iso_time
from roadfix.model import Position
from roadfix.store.tracks.fixes import correction_m

Json = dict[str, Any]

_DEGREE_DECIMALS = 7
_SCALES = tuple(10.0**decimals for decimals in range(_DEGREE_DECIMALS + 1))


def fix_row(position: Position) -> Json:
    raw = position.observation
    return {
        "time": iso_time(raw.time),
        "raw_lat": _rounded(raw.lat, _DEGREE_DECIMALS),
        "raw_lon": _rounded(raw.lon, _DEGREE_DECIMALS),
        "lat": _rounded(position.lat, _DEGREE_DECIMALS),
        "lon": _rounded(position.lon, _DEGREE_DECIMALS),
        "final_lat": _rounded(position.final_lat, _DEGREE_DECIMALS),
        "final_lon": _rounded(position.final_lon, _DEGREE_DECIMALS),
        "heading": _rounded(position.heading_deg, 1),
        "speed": _rounded(position.speed_m_s, 2),
        "status": position.status,
        "state": position.state,
        "confidence": _rounded(position.confidence, 3),
        "error_m": _rounded(position.error_m, 1),
        "correction_m": _rounded(correction_m(position), 1),
        "road_id": position.road_id,
        "road_name": position.road_name,
        "trip_id": position.trip_id,
        "stop_id": position.stop_id,
        "stop_sequence": position.stop_sequence,
        "stop_status": position.stop_status,
        "distance_since_stop": _rounded(position.distance_since_stop_m, 1),
        "source_id": position.source_id,
        "final_source_id": position.final_source_id,
    }


def _rounded(value: float | None, decimals: int) -> float | None:
    """Several times as fast as round() with decimals, which goes through text."""
    scale = _SCALES[decimals]
    return round(value * scale) / scale if value is not None and math.isfinite(value * scale) else None
