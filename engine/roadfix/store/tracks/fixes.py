"""Observations, positions and events as the columns of their tables."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final

from roadfix.geo import distance_m
from roadfix.model import Event, EventKind, Observation, Position, ReceiverCalibration, Run, State, Status, StopStatus
from roadfix.store.engines.blanks import has_value

FixColumns = dict[str, list[Any]]

# Drivers bind plain text far faster than members of an enum.
_WORDS: Final[dict[str, str]] = {
    member: member.value for kind in (Status, State, StopStatus, ReceiverCalibration, EventKind) for member in kind
}


@dataclass(frozen=True)
class FixBatch:
    """Consecutive settled epochs of one track, ready to store. It passes cheaply between processes."""

    raw: FixColumns
    corrected: FixColumns
    events: FixColumns


def fix_batch(positions: Sequence[Position]) -> FixBatch:
    raw, corrected = raw_columns([position.observation for position in positions]), corrected_columns(positions)
    # Pickle writes a list once, however many columns share it.
    blank: list[Any] = [None] * len(positions)
    for columns in (raw, corrected):
        columns.update({name: blank for name, values in columns.items() if not has_value(values)}, time=raw["time"])
    return FixBatch(raw, corrected, settled_event_columns(positions))


def indexed_events(positions: Sequence[Position]) -> list[tuple[int, Event]]:
    """Those that the record keeps of settled positions, each with the index of the position that it came with."""
    return [
        (index, event)
        for index, each in enumerate(positions)
        if each.events or each.final_events
        for event in (*each.final_events, *certain_events(each))
    ]


def settled_event_columns(positions: Sequence[Position]) -> FixColumns:
    """The `indexed_events`, with their indexes under `position`."""
    indexed = indexed_events(positions)
    return {"position": [index for index, _ in indexed], **event_columns([event for _, event in indexed])}


def certain_events(position: Position) -> list[Event]:
    """The live events but for those of an inferred trip, which hindsight may put under another."""
    return [event for event in position.events if not event.trip_inferred]


def raw_columns(epochs: Sequence[Observation]) -> FixColumns:
    observations = list(epochs)  # compiled, a list is walked twice as fast
    return {
        "time": [each.time for each in observations],
        "lat": [each.lat for each in observations],
        "lon": [each.lon for each in observations],
        "speed_m_s": [each.speed_m_s for each in observations],
        "course_deg": [each.course_deg for each in observations],
        "estimated": [1 if each.estimated else 0 for each in observations],
        "altitude_m": [each.altitude_m for each in observations],
        "satellites": [each.satellites for each in observations],
        "hdop": [each.hdop for each in observations],
        "odometer_m": [each.odometer_m for each in observations],
        "yaw_rate_deg_s": [each.yaw_rate_deg_s for each in observations],
        "door": [each.door for each in observations],
        "beacon": [each.beacon for each in observations],
        "trip_id": [each.trip_id for each in observations],
        "receiver_calibration": [_word(each.receiver_calibration) for each in observations],
        "fix_quality": [each.fix_quality for each in observations],
        "accuracy_m": [each.accuracy_m for each in observations],
        "route_id": [each.route_id for each in observations],
        "block_id": [each.block_id for each in observations],
    }


def measured_columns(observations: Sequence[Observation]) -> FixColumns:
    """The raw columns that say anything. Most sensors are absent from most tracks."""
    columns = raw_columns(observations)
    columns["estimated"] = [True if each else None for each in columns["estimated"]]
    return {name: values for name, values in columns.items() if has_value(values)}


def corrected_columns(answers: Sequence[Position]) -> FixColumns:
    positions = list(answers)
    return {
        "time": [each.observation.time for each in positions],
        "lat": [each.lat for each in positions],
        "lon": [each.lon for each in positions],
        "final_lat": [each.final_lat for each in positions],
        "final_lon": [each.final_lon for each in positions],
        "heading_deg": [each.heading_deg for each in positions],
        "speed_m_s": [each.speed_m_s for each in positions],
        "confidence": [each.confidence for each in positions],
        "error_m": [each.error_m for each in positions],
        "correction_m": [correction_m(each) for each in positions],
        "distance_since_stop_m": [each.distance_since_stop_m for each in positions],
        "stop_sequence": [each.stop_sequence for each in positions],
        "road_id": [each.road_id for each in positions],
        "final_road_id": [each.final_road_id for each in positions],
        "status": [_WORDS[each.status] for each in positions],
        "state": [_WORDS[each.state] for each in positions],
        "road_name": [each.road_name for each in positions],
        "trip_id": [each.trip_id for each in positions],
        "stop_id": [each.stop_id for each in positions],
        "stop_status": [_word(each.stop_status) for each in positions],
        "trip_inferred": [each.trip_inferred or None for each in positions],
        **_run_columns([each.run for each in positions]),
    }


def event_columns(happened: Sequence[Event]) -> FixColumns:
    events = list(happened)
    return {
        "kind": [_WORDS[each.kind] for each in events],
        "time": [each.time for each in events],
        "scheduled_time": [each.scheduled_time for each in events],
        "stop_sequence": [each.stop_sequence for each in events],
        "trip_id": [each.trip_id for each in events],
        "route_id": [each.route_id for each in events],
        "stop_id": [each.stop_id for each in events],
        "stop_name": [each.stop_name for each in events],
        "point_id": [each.point_id for each in events],
        "skipped_stops": [
            json.dumps(each.skipped_stops, ensure_ascii=False) if each.skipped_stops else None for each in events
        ],
        "feed": [each.feed for each in events],
        "gap_s": [each.gap_s for each in events],
        "layover": [each.layover for each in events],
        "learned": [each.learned for each in events],
        "trip_inferred": [each.trip_inferred or None for each in events],
        **_run_columns([each.run for each in events]),
    }


def _word(member: str | None) -> str | None:
    return None if member is None else _WORDS[member]


def _run_columns(runs: list[Run | None]) -> FixColumns:
    days: list[str | None] = []
    last: Run | None = None
    day: str | None = None
    for run in runs:
        if run is not last:
            last, day = run, None if run is None else run.service_day.isoformat()
        days.append(day)
    return {"service_day": days, "start_s": [None if run is None else run.start_s for run in runs]}


def correction_m(position: Position) -> float | None:
    raw = position.observation
    if raw.lat is None or raw.lon is None or position.lat is None or position.lon is None:
        return None
    return distance_m(raw.lat, raw.lon, position.lat, position.lon)
