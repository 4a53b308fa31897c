"""The health of each vehicle's sensors: the view `sensor_health`, but for any period."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, column, select, table

from roadfix.store.queries.scope import Scope

_SUMS = ("recorded_s", "without_gps_s", "odometer_m", "gps_m", "gyro_checked_s", "gyro_drift_deg")
sensor_tracks = table(
    "sensor_tracks", *map(column, ("vehicle", "track_id", "started_at", *_SUMS, "receiver_calibration"))
)

# Less than this would show noise rather than the sensor.
_LEAST_COMPARED_M = 500.0
_LEAST_CHECKED_S = 10.0


class SensorHealth(NamedTuple):
    vehicle: str
    tracks: int
    recorded_s: float | None
    without_gps_s: float | None
    odometer_m: float | None
    gps_m: float | None
    odometer_error_percent: float | None
    gyro_drift_deg_min: float | None
    receiver_calibration: str | None


def sensor_health(connection: Connection, scope: Scope) -> Iterator[SensorHealth]:
    """Over the tracks that began within the scope, in order of vehicle."""
    c = sensor_tracks.c
    query = select(sensor_tracks).where(*scope.conditions(connection, c.vehicle, c.started_at))
    rows = connection.execute(query.order_by(c.vehicle, c.started_at, c.track_id))
    for vehicle, tracks in groupby(rows, lambda row: row.vehicle):
        yield _summed(vehicle, list(tracks))


def _summed(vehicle: str, tracks: Sequence[Row[Any]]) -> SensorHealth:
    recorded_s, without_gps_s, odometer_m, gps_m, checked_s, drift_deg = (_total(tracks, name) for name in _SUMS)
    error_percent = drift_deg_min = None
    if odometer_m is not None and gps_m is not None and gps_m >= _LEAST_COMPARED_M:
        error_percent = 100.0 * (odometer_m / gps_m - 1.0)
    if drift_deg is not None and checked_s is not None and checked_s >= _LEAST_CHECKED_S:
        drift_deg_min = 60.0 * drift_deg / checked_s
    newest = next((track.receiver_calibration for track in reversed(tracks) if track.receiver_calibration), None)
    return SensorHealth(
        vehicle, len(tracks), recorded_s, without_gps_s, odometer_m, gps_m, error_percent, drift_deg_min, newest
    )


def _total(tracks: Sequence[Row[Any]], name: str) -> float | None:
    values = [value for track in tracks if (value := getattr(track, name)) is not None]
    return float(sum(values)) if values else None
