"""A simulated drive as files: the receiver's log or a table, the other sensors, and the truth."""

import csv
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import iso_time, spreadsheet_text
from roadfix.formats.scratch import naming_full_disk
from roadfix.formats.sensors import json_lines
from roadfix.model import Observation
from roadfix.simulation.drive import Epoch
from roadfix.simulation.instruments.signals import UbxReceiver, as_nmea
from roadfix.simulation.motion import Truth

_TRACK_COLUMNS = "time lat lon speed course estimated odometer yaw_rate door beacon trip_id"
_TRUTH_COLUMNS = "time lat lon heading speed road_id road_name on_detour trip_id stop_id distance_since_stop"


class DriveFiles:
    """For bus.nmea or bus.ubx, also bus.truth.csv and, `with_sensors`, bus.sensors.jsonl. bus.csv holds its sensors."""

    def __init__(self, log: Path, *, with_sensors: bool) -> None:
        self._kind = log.suffix.lower()
        if self._kind not in (".nmea", ".ubx", ".csv"):
            raise RoadfixError(f"{log}: the name must end in .nmea, .ubx or .csv, which chooses the format.")
        self.log = log
        self.truth = log.with_suffix(".truth.csv")
        self.sensors = log.with_suffix(".sensors.jsonl") if with_sensors and self._kind != ".csv" else None

    @contextmanager
    def writing(self) -> Iterator[Callable[[Epoch], None]]:
        """Gives a function that adds one epoch to the files."""
        with naming_full_disk(self.log), ExitStack() as files:
            write_log = self._log_writer(files)
            write_truth = _table_writer(files, self.truth, _TRUTH_COLUMNS)
            sensors = files.enter_context(self.sensors.open("wb")) if self.sensors else None

            def write(epoch: Epoch) -> None:
                write_log(epoch.observation)
                write_truth(_truth_row(epoch.truth))
                if sensors:
                    sensors.write(json_lines.encode(epoch.observation))

            yield write

    def _log_writer(self, files: ExitStack) -> Callable[[Observation], object]:
        if self._kind == ".csv":
            write_row = _table_writer(files, self.log, _TRACK_COLUMNS)
            return lambda observation: write_row(_track_row(observation))
        encode = UbxReceiver().frames if self._kind == ".ubx" else as_nmea
        file = files.enter_context(self.log.open("wb"))
        return lambda observation: file.write(encode(observation))


def _table_writer(files: ExitStack, path: Path, columns: str) -> Callable[[list[object]], object]:
    writer = csv.writer(files.enter_context(path.open("w", encoding="utf-8", newline="")), lineterminator="\n")
    writer.writerow(columns.split())
    return lambda row: writer.writerow(map(_cell, row))


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return int(value) if isinstance(value, bool) else value


def _track_row(seen: Observation) -> list[object]:
    place = [_rounded(seen.lat, 7), _rounded(seen.lon, 7)]
    fix = [*place, _rounded(seen.speed_m_s, 2), _rounded(seen.course_deg, 1), seen.estimated]
    return [iso_time(seen.time), *fix, seen.odometer_m, seen.yaw_rate_deg_s, seen.door, seen.beacon, seen.trip_id]


def _truth_row(truth: Truth) -> list[object]:
    motion = [round(truth.lat, 7), round(truth.lon, 7), round(truth.heading_deg, 1), round(truth.speed_m_s, 2)]
    route = [truth.on_detour, truth.trip_id, truth.stop_id, _rounded(truth.distance_since_stop_m, 1)]
    return [iso_time(truth.time), *motion, truth.road_id, truth.road_name, *route]


def _rounded(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(value, decimals)
