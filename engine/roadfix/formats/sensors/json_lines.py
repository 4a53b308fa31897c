"""Sensor readings as one JSON object a line, with the names of the CSV columns.

{"time": "2026-03-02T08:14:00.200Z", "odometer": 5120.5, "yaw_rate": -1.2, "door": 0}
"""

import json
from datetime import UTC, datetime
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.formats.sensors.readings import SensorReading
from roadfix.model import Observation

LONGEST_LINE_BYTES = 65_536
_LONGEST_ID = 256
# Larger than any odometer in metres, and small enough to do sums with.
_LARGEST_NUMBER = 1e15
# As seconds this is the year 5138, and as milliseconds 1973.
_MILLISECONDS_FROM = 1e11
_NAMES = ("odometer", "speed", "yaw_rate", "door", "beacon", "trip_id", "route_id", "block_id")
_DOOR_WORDS = {"1": True, "true": True, "open": True, "0": False, "false": False, "closed": False}


class JsonLinesDecoder:
    """Turns bytes, cut anywhere, into readings. A bad line is counted and passed over."""

    def __init__(self) -> None:
        self.refused = 0
        self.last_fault = ""
        self._lines = 0
        self._rest = b""

    def feed(self, data: bytes) -> list[SensorReading]:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest[: LONGEST_LINE_BYTES + 1]
        return [reading for line in lines if (reading := self._decoded(line))]

    def flush(self) -> list[SensorReading]:
        """The last line, where the stream ends without a line break."""
        return self.feed(b"\n") if self._rest else []

    def _decoded(self, line: bytes) -> SensorReading | None:
        self._lines += 1
        try:
            return _reading(line)
        except ValueError as error:
            self.refused += 1
            self.last_fault = f"line {self._lines}: {error}"
            return None


def read_readings(path: Path) -> list[SensorReading]:
    """A recorded file's readings, in order of time."""
    decoder = JsonLinesDecoder()
    readings: list[SensorReading] = []
    with path.open("rb") as file:
        while data := file.read(LONGEST_LINE_BYTES):
            readings += decoder.feed(data)
            if decoder.refused:
                raise RoadfixError(f"{path}, {decoder.last_fault}. Mend or remove that line.")
    # A recording that was cut off ends in half a line, which is passed over.
    readings += decoder.flush()
    if not readings:
        raise RoadfixError(f"{path} holds no sensor readings. Each line is a JSON object with {', '.join(_NAMES)}.")
    if any(reading.time is None for reading in readings):
        raise RoadfixError(f"{path} has readings without a time, which cannot be merged. Give each line a time.")
    return sorted(readings, key=lambda reading: reading.time or 0.0)


def encode(sensed: Observation | SensorReading) -> bytes:
    """The line for a reading or an observation's sensors; empty if nothing was sensed."""
    values = {
        "odometer": sensed.odometer_m,
        "speed": sensed.speed_m_s if isinstance(sensed, SensorReading) else None,
        "yaw_rate": sensed.yaw_rate_deg_s,
        "door": None if sensed.door is None else int(sensed.door),
        "beacon": sensed.beacon,
        "trip_id": sensed.trip_id,
        "route_id": sensed.route_id,
        "block_id": sensed.block_id,
    }
    present = {name: value for name, value in values.items() if value is not None}
    if present and sensed.time is not None:
        time = datetime.fromtimestamp(round(sensed.time, 3), UTC).isoformat(timespec="milliseconds")
        present = {"time": time.replace("+00:00", "Z"), **present}
    return json.dumps(present).encode() + b"\n" if present else b""


def _reading(line: bytes) -> SensorReading | None:
    if len(line) > LONGEST_LINE_BYTES:
        raise ValueError(f"longer than {LONGEST_LINE_BYTES:,} bytes")
    if not line.strip():
        return None
    try:
        values = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise ValueError("not a JSON object in UTF-8")
    if not any(name in values for name in _NAMES):
        raise ValueError(f"has none of {', '.join(_NAMES)}")
    return SensorReading(
        time=_time(values.get("time")),
        odometer_m=_number("odometer", values.get("odometer")),
        speed_m_s=_number("speed", values.get("speed")),
        yaw_rate_deg_s=_number("yaw_rate", values.get("yaw_rate")),
        door=_door(values.get("door")),
        beacon=_id("beacon", values.get("beacon")) or None,
        trip_id=_id("trip_id", values.get("trip_id")),
        route_id=_id("route_id", values.get("route_id")),
        block_id=_id("block_id", values.get("block_id")),
    )


def _number(name: str, value: object) -> float | None:
    if value is None or value == "":
        return None
    try:
        if isinstance(value, int | float | str) and not isinstance(value, bool) and abs(float(value)) < _LARGEST_NUMBER:
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{name} is not a number")


def _time(value: object) -> float | None:
    try:
        seconds = _number("time", value)
    except ValueError:
        seconds = _iso_time(value)
    else:
        seconds = seconds / 1000.0 if seconds is not None and seconds >= _MILLISECONDS_FROM else seconds
    if seconds is not None and not 0.0 <= seconds < _MILLISECONDS_FROM:
        raise ValueError("time is neither seconds nor milliseconds since 1970")
    return seconds


def _iso_time(value: object) -> float:
    try:
        moment = datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError("time is neither ISO 8601 nor seconds since 1970") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _door(value: object) -> bool | None:
    if value is None or value == "":
        return None
    word = str(value).lower().removesuffix(".0")
    if word not in _DOOR_WORDS:
        raise ValueError("door is neither 1 (open) nor 0 (closed)")
    return _DOOR_WORDS[word]


def _id(name: str, value: object) -> str | None:
    if value is None:
        return None
    text = str(value).strip()
    # Control characters and lone surrogates are valid in JSON, but no database stores them.
    if isinstance(value, bool) or not isinstance(value, str | int) or len(text) > _LONGEST_ID or not text.isprintable():
        raise ValueError(f"{name} is not printable text of up to {_LONGEST_ID} characters")
    return text
