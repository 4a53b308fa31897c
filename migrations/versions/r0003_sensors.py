"""The views on the health of each vehicle's sensors. They read raw fixes alone; docs/sensors.md explains them."""

from alembic import op

revision = "0003"
down_revision = "0002"

# Each part sums up the epochs of one track `t`, so that a condition on tracks spares the others' fixes.
_EPOCHS = """
SELECT seq, {seconds} AS seconds, lat, lon, speed_m_s, course_deg, odometer_m, yaw_rate_deg_s, receiver_calibration,
       lat IS NOT NULL AND NOT estimated AS has_gps
FROM raw_fixes WHERE track_id = t.id AND time BETWEEN t.started_at AND t.ended_at"""
_IN_ORDER = "WINDOW w AS (ORDER BY seq)"
# The lengths of a degree on the WGS 84 ellipsoid.
_DEGREE_NORTH_M = "111132.92 - 559.82 * cos(radians(2 * lat))"
_DEGREE_EAST_M = "111412.84 * cos(radians(lat)) - 93.5 * cos(radians(3 * lat))"


def _change(column: str) -> str:
    return f"({column} - lag({column}) OVER w)"


def _wrapped(degrees: str) -> str:
    return f"({degrees} + CASE WHEN {degrees} > 180 THEN -360 WHEN {degrees} < -180 THEN 360 ELSE 0 END)"


# A pause of over ten minutes is no recorded time. The newest calibration status rides along in the largest `seq`.
_TIMES = f"""
time_steps AS (SELECT *, {_change("seconds")} AS elapsed_s FROM ({_EPOCHS}) e {_IN_ORDER}),
times AS (
    SELECT sum(CASE WHEN elapsed_s BETWEEN 0 AND 600 THEN elapsed_s END) AS recorded_s,
           sum(CASE WHEN elapsed_s BETWEEN 0 AND 600 AND NOT has_gps THEN elapsed_s END) AS without_gps_s,
           max(CAST(seq AS BIGINT) * 4 + CASE receiver_calibration
               WHEN 'uncalibrated' THEN 1 WHEN 'calibrating' THEN 2 WHEN 'calibrated' THEN 3 END) % 4 AS calibration
    FROM time_steps)"""

# The odometer against the receiver's Doppler speed, which neither jitter nor corners disturb. Standing, it is noise.
_SPEEDS = f"""
speed_steps AS (
    SELECT {_change("seconds")} AS elapsed_s, {_change("odometer_m")} AS step_m,
           (speed_m_s + lag(speed_m_s) OVER w) / 2 AS mean_m_s
    FROM ({_EPOCHS}) e WHERE has_gps AND odometer_m IS NOT NULL {_IN_ORDER}),
speeds AS (
    SELECT sum(step_m) AS speed_odometer_m, sum(CASE WHEN mean_m_s > 0.3 THEN mean_m_s * elapsed_s END) AS speed_gps_m
    FROM speed_steps
    WHERE elapsed_s BETWEEN 0.001 AND 2.5 AND mean_m_s < 70 AND step_m BETWEEN 0 AND 20 + 2 * mean_m_s * elapsed_s)"""


def _legs(name: str, mark_m: int) -> str:
    """Chords between marks. A mark is the mean of the fixes in `mark_m` of the odometer, so stops add no distance.

    Beside an odometer that is stuck, the cells of a grid of 0.005° begin marks instead. Corners are left out. Between
    gentle bends θ, the way exceeds the chord by θ² / 12 on an arc and by more at a kink.
    """
    return f"""
{name}_starts AS (
    SELECT *, {_change("seconds")} AS elapsed_s,
           CASE WHEN {_change(f"floor(odometer_m / {mark_m})")} <> 0 THEN 1
                WHEN {_change("odometer_m")} = 0 AND {_change("(floor(lat * 200) + floor(lon * 200))")} <> 0 THEN 1
                ELSE 0 END AS starts
    FROM ({_EPOCHS}) e WHERE has_gps AND odometer_m IS NOT NULL {_IN_ORDER}),
{name}_numbered AS (SELECT *, sum(starts) OVER w AS mark FROM {name}_starts {_IN_ORDER}),
{name}_marks AS (
    SELECT min(seq) AS seq, avg(lat) AS lat, avg(lon) AS lon, avg(odometer_m) AS odometer_m,
           max(starts * elapsed_s) AS gap_s
    FROM {name}_numbered GROUP BY mark),
{name}_offsets AS (
    SELECT seq, gap_s, {_change("odometer_m")} AS step_m,
           {_change("lat")} * ({_DEGREE_NORTH_M}) AS north_m, {_change("lon")} * ({_DEGREE_EAST_M}) AS east_m
    FROM {name}_marks {_IN_ORDER}),
{name}_chords AS (
    SELECT *, sqrt(east_m * east_m + north_m * north_m) AS chord_m, degrees(atan2(east_m, north_m)) AS course_deg
    FROM {name}_offsets),
{name}_bends AS (
    SELECT *, {_wrapped(_change("course_deg"))} AS bend_deg,
           {_wrapped("(lead(course_deg) OVER w - course_deg)")} AS next_deg
    FROM {name}_chords {_IN_ORDER}),
{name}_legs AS (
    SELECT step_m, chord_m * (1 + radians(bend_deg) * radians(next_deg) / 6) AS way_m
    FROM {name}_bends
    WHERE abs(bend_deg) < 15 AND abs(next_deg) < 15 AND gap_s < 35 AND chord_m BETWEEN {mark_m} / 3 AND 1000
      AND step_m BETWEEN 0 AND 2 * chord_m)"""


# The odometer against positions. Long legs outweigh any receiver's jitter. Short ones fit between corners, and
# serve where they scatter by less than half a metre.
_POSITIONS = f"""{_legs("long", 60)},{_legs("short", 15)},
long_sums AS (SELECT coalesce(sum(step_m), 0) AS long_odometer_m, coalesce(sum(way_m), 0) AS long_gps_m FROM long_legs),
short_sums AS (
    SELECT sum(step_m) AS short_odometer_m, sum(way_m) AS short_gps_m,
           avg(power(step_m - way_m, 2)) - power(avg(step_m - way_m), 2) < 0.25 AS is_smooth
    FROM short_legs),
lengths AS (SELECT *, is_smooth AND short_gps_m > long_gps_m AS by_short FROM long_sums, short_sums),
positions AS (
    SELECT CASE WHEN by_short THEN short_odometer_m ELSE long_odometer_m END AS position_odometer_m,
           CASE WHEN by_short THEN short_gps_m ELSE long_gps_m END AS position_gps_m
    FROM lengths)"""

# What the gyro turns while the vehicle stands, or beyond the receiver's course while it drives straight.
_GYRO = f"""
gyro_steps AS (
    SELECT *, {_change("seconds")} AS elapsed_s, {_wrapped(_change("course_deg"))} AS turn_deg,
           has_gps AND lag(has_gps) OVER w AND speed_m_s > 5 AND abs(yaw_rate_deg_s) < 2 AS is_straight,
           CASE WHEN count(odometer_m) OVER near > 1
                THEN min(odometer_m) OVER near = max(odometer_m) OVER near AND coalesce(speed_m_s, 0) < 0.5
                ELSE speed_m_s < 0.2 AND lag(speed_m_s) OVER w < 0.2 END AS stands
    FROM ({_EPOCHS}) e WHERE yaw_rate_deg_s IS NOT NULL
    {_IN_ORDER}, near AS (ORDER BY seconds RANGE BETWEEN 3 PRECEDING AND 3 FOLLOWING)),
gyro AS (
    SELECT sum(CASE WHEN stands THEN elapsed_s END) AS standing_s,
           sum(CASE WHEN stands THEN yaw_rate_deg_s * elapsed_s END) AS standing_deg, sum(elapsed_s) AS steady_s,
           sum(yaw_rate_deg_s * elapsed_s - CASE WHEN stands THEN 0 ELSE turn_deg END) AS steady_deg
    FROM gyro_steps
    WHERE elapsed_s BETWEEN 0 AND 2.5 AND (stands AND abs(yaw_rate_deg_s) < 5 OR is_straight AND abs(turn_deg) < 10))"""

# The steps are named and not nested: Debian 12's SQLite cannot open a database whose views nest deeply.
# The speed is believed unless it covers little, or positions contradict it by more than their noise explains.
_WITH = f"""WITH {_TIMES},{_SPEEDS},{_POSITIONS},{_GYRO},
parts AS (
    SELECT *, speed_gps_m > position_gps_m / 2 AND abs(speed_odometer_m * position_gps_m / nullif(speed_gps_m, 0)
              - position_odometer_m) <= 0.005 * position_gps_m + sqrt(position_gps_m) AS by_speed
    FROM times, speeds, positions, gyro)"""
# A gyro shows its drift best while standing.
_COLUMNS = {
    "recorded_s": "coalesce(recorded_s, 0)",
    "without_gps_s": "coalesce(without_gps_s, 0)",
    "odometer_m": "CASE WHEN by_speed THEN speed_odometer_m WHEN position_gps_m > 0 THEN position_odometer_m END",
    "gps_m": "CASE WHEN by_speed THEN speed_gps_m ELSE nullif(position_gps_m, 0) END",
    "gyro_checked_s": "CASE WHEN standing_s >= 20 THEN standing_s ELSE steady_s END",
    "gyro_drift_deg": "CASE WHEN standing_s >= 20 THEN standing_deg ELSE steady_deg END",
    "receiver_calibration": """CASE calibration
        WHEN 1 THEN 'uncalibrated' WHEN 2 THEN 'calibrating' WHEN 3 THEN 'calibrated' END""",
}
_POSTGRES_TRACKS = f"""
CREATE VIEW sensor_tracks AS
SELECT v.name AS vehicle, t.id AS track_id, t.started_at, sums.*
FROM vehicles v JOIN tracks t ON t.vehicle_id = v.id,
LATERAL ({_WITH} SELECT {", ".join(f"{value} AS {name}" for name, value in _COLUMNS.items())} FROM parts) sums"""
# SQLite has no LATERAL, but the argument of json_each may refer to the track.
_SQLITE_TRACKS = f"""
CREATE VIEW sensor_tracks AS
SELECT v.name AS vehicle, t.id AS track_id, strftime('%Y-%m-%dT%H:%M:%fZ', t.started_at, 'unixepoch') AS started_at,
       {", ".join(f"json_extract(sums.value, '$[{index}]') AS {name}" for index, name in enumerate(_COLUMNS))}
FROM vehicles v JOIN tracks t ON t.vehicle_id = v.id
CROSS JOIN json_each(({_WITH} SELECT json_array(json_array({", ".join(_COLUMNS.values())})) FROM parts)) sums"""

_SENSOR_HEALTH = """
CREATE VIEW sensor_health AS
SELECT vehicle, count(*) AS tracks, sum(recorded_s) AS recorded_s, sum(without_gps_s) AS without_gps_s,
       sum(odometer_m) AS odometer_m, sum(gps_m) AS gps_m,
       CASE WHEN sum(gps_m) >= 500 THEN 100 * (sum(odometer_m) / sum(gps_m) - 1) END AS odometer_error_percent,
       CASE WHEN sum(gyro_checked_s) >= 10 THEN 60 * sum(gyro_drift_deg) / sum(gyro_checked_s) END
           AS gyro_drift_deg_min,
       max(newest) AS receiver_calibration
FROM (SELECT *, first_value(receiver_calibration) OVER (
          PARTITION BY vehicle ORDER BY receiver_calibration IS NULL, started_at DESC, track_id DESC) AS newest
      FROM sensor_tracks) ranked
GROUP BY vehicle"""


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        op.execute(_POSTGRES_TRACKS.format(seconds="date_part('epoch', time)"))
    else:
        op.execute(_SQLITE_TRACKS.format(seconds="time"))
    op.execute(_SENSOR_HEALTH)
