"""The views for auditors and GIS programs. docs/sql.md explains them."""

from alembic import op

revision = "0004"
down_revision = "0003"

# A longer silence is a pause, and counts as neither time nor distance.
_PAUSE_S = 600
# Cells of 0.0005°: 55 m from north to south.
_CELLS_PER_DEGREE = 2000
# Nearly four standard deviations of an ordinary receiver.
_POOR_GPS_M = 15
# A vehicle that is slower than this at both ends of a shorter step has stood, and the step is its receiver's jitter.
_STANDING_M_S, _JITTER_M = 0.5, 10

# The final answer of the epoch `a`, or the live one until that settles.
_ROAD = "CASE WHEN a.final_lat IS NULL THEN a.road_id ELSE a.final_road_id END"
_LAT, _LON = "coalesce(a.final_lat, a.lat)", "coalesce(a.final_lon, a.lon)"


def _distance_m(other: str) -> str:
    """From the epoch `a`, with the lengths of a degree on the WGS 84 ellipsoid."""
    north = f"(coalesce({other}.final_lat, {other}.lat) - {_LAT}) * (111132.92 - 559.82 * cos(radians(2 * {_LAT})))"
    across = f"(180 - abs(180 - abs(coalesce({other}.final_lon, {other}.lon) - {_LON})))"
    east = f"{across} * (111412.84 * cos(radians({_LAT})) - 93.5 * cos(radians(3 * {_LAT})))"
    return f"sqrt(power({north}, 2) + power({east}, 2))"


# The previous epoch is looked up through an index, since a window would keep conditions on time from using one.
# No spatial function is called, so that the plain sqlite3 shell can read this view.
_TRACK_STEPS = f"""
CREATE VIEW track_steps AS
SELECT a.id, a.vehicle, a.time, {{day}} AS day, {_LAT} AS lat, {_LON} AS lon, a.status,
       (SELECT {{elapsed}} FROM {{previous}}) AS elapsed_s,
       CASE WHEN a.geom IS NOT NULL THEN (
           SELECT CASE WHEN p.geom IS NULL THEN (SELECT {_distance_m("q")} FROM {{last_placed}})
                       WHEN a.speed < {_STANDING_M_S} AND p.speed_m_s < {_STANDING_M_S}
                            AND {_distance_m("p")} < {_JITTER_M} THEN 0.0
                       ELSE {_distance_m("p")} END
           FROM {{previous}}) END AS step_m,
       CASE WHEN a.status = 'off_road' AND a.final_road_id IS NULL THEN 1 ELSE 0 END AS off_road,
       CASE WHEN a.status IN ('estimated', 'no_fix') OR a.correction_m > {_POOR_GPS_M} THEN 1 ELSE 0 END AS poor_gps,
       a.map_id, {_ROAD} AS road_id, CASE WHEN a.map_id IS NULL THEN a.road_name ELSE s.name END AS road_name,
       CAST(floor(({_LAT} + 90) * {_CELLS_PER_DEGREE}) AS BIGINT) * 1000000
           + CAST(floor(({_LON} + 180) * {_CELLS_PER_DEGREE}) AS BIGINT) AS cell,
       a.track_id, a.seq, a.geom
FROM track_audit a {{own_time}}
LEFT JOIN road_segments s ON s.map_id = a.map_id AND s.id = {_ROAD}
"""

_CELL_AUDIT = """
CREATE VIEW cell_audit AS
SELECT cell, avg(lat) AS lat, avg(lon) AS lon, max(road_name) AS road_name, count(*) AS epochs,
       count(DISTINCT track_id) AS tracks,
       count(DISTINCT CASE WHEN off_road = 1 THEN track_id END) AS off_road_tracks,
       100 * avg(CAST(off_road AS DOUBLE PRECISION)) AS off_road_percent,
       count(DISTINCT CASE WHEN poor_gps = 1 THEN track_id END) AS poor_gps_tracks,
       100 * avg(CAST(poor_gps AS DOUBLE PRECISION)) AS poor_gps_percent,
       {centre} AS geom
FROM track_steps WHERE cell IS NOT NULL GROUP BY cell
"""


def _along_road(coordinate: str) -> str:
    """How a coordinate changes along the road `s`, around the place of the epoch `a`."""
    at = "{locate}(s.geom, a.geom)"
    ahead, behind = f"{{least}}({at} + 0.0001, 1.0)", f"{{greatest}}({at} - 0.0001, 0.0)"
    return f"({coordinate}({{interpolate}}(s.geom, {ahead})) - {coordinate}({{interpolate}}(s.geom, {behind})))"


# The heading belongs to the live answer, so only those count that hindsight left on their road.
_WRONG_WAY_FIXES = f"""
CREATE VIEW wrong_way_fixes AS
SELECT a.id, a.vehicle, a.time, {_LAT} AS lat, {_LON} AS lon, a.heading, a.speed, a.map_id, a.road_id,
       s.name AS road_name, s.source_id, a.track_id, a.geom
FROM track_audit a JOIN road_segments s ON s.map_id = a.map_id AND s.id = a.road_id
WHERE s.direction <> 'both' AND a.final_road_id = a.road_id AND a.speed > 1
  AND CASE s.direction WHEN 'forward' THEN 1 WHEN 'reverse' THEN -1 END * cos(
      radians(a.heading) - atan2({_along_road("ST_X")} * cos(radians(a.lat)), {_along_road("ST_Y")})) < -0.7
"""

_TRACK_LINES = """
CREATE VIEW track_lines AS
SELECT t.id AS track_id, v.name AS vehicle, {started_at} AS started_at, {ended_at} AS ended_at, t.epochs,
       {line} AS geom
FROM tracks t JOIN vehicles v ON v.id = t.vehicle_id
WHERE t.epochs > t.pruned
"""

_PLACES_OF_TRACK = "track_audit a WHERE a.track_id = t.id AND a.geom IS NOT NULL"
_ISO_TIME = "strftime('%Y-%m-%dT%H:%M:%fZ', {}, 'unixepoch')"
_ON_SQLITE = {
    "day": "substr(a.time, 1, 10)",
    "own_time": "JOIN corrected_fixes c ON c.rowid = a.id",
    "elapsed": "round(c.time - p.time, 6)",
    "previous": f"""corrected_fixes p WHERE p.match_id = a.match_id AND p.seq = a.seq - 1
        AND p.time BETWEEN c.time - {_PAUSE_S} AND c.time""",
    "last_placed": f"""corrected_fixes q WHERE q.match_id = a.match_id AND q.seq < a.seq AND q.geom IS NOT NULL
        AND q.time BETWEEN c.time - {_PAUSE_S} AND c.time ORDER BY q.seq DESC LIMIT 1""",
    "centre": "MakePoint(avg(lon), avg(lat), 4326)",
    "locate": "ST_Line_Locate_Point",
    "interpolate": "ST_Line_Interpolate_Point",
    "least": "min",
    "greatest": "max",
    "started_at": _ISO_TIME.format("t.started_at"),
    "ended_at": _ISO_TIME.format("t.ended_at"),
    "line": f"(SELECT MakeLine(geom) FROM (SELECT a.geom FROM {_PLACES_OF_TRACK} ORDER BY a.seq))",
}
_SINCE_PAUSE = f"BETWEEN a.time - interval '{_PAUSE_S} s' AND a.time"
_ON_POSTGRES = {
    "day": "CAST(a.time AT TIME ZONE 'UTC' AS date)",
    "own_time": "",
    "elapsed": "date_part('epoch', a.time - p.time)",
    "previous": f"""corrected_fixes p WHERE p.match_id = a.match_id AND p.seq = a.seq - 1
        AND p.time {_SINCE_PAUSE} ORDER BY p.time DESC LIMIT 1""",
    "last_placed": f"""corrected_fixes q WHERE q.match_id = a.match_id AND q.seq < a.seq AND q.geom IS NOT NULL
        AND q.time {_SINCE_PAUSE} ORDER BY q.time DESC, q.seq DESC LIMIT 1""",
    "centre": "CAST(ST_SetSRID(ST_MakePoint(avg(lon), avg(lat)), 4326) AS geometry(Point, 4326))",
    "locate": "ST_LineLocatePoint",
    "interpolate": "ST_LineInterpolatePoint",
    "least": "least",
    "greatest": "greatest",
    "started_at": "t.started_at",
    "ended_at": "t.ended_at",
    "line": f"""CAST((SELECT ST_MakeLine(a.geom ORDER BY a.seq) FROM {_PLACES_OF_TRACK}
        AND a.time BETWEEN t.started_at AND t.ended_at HAVING count(*) > 1) AS geometry(LineString, 4326))""",
}

# Each view with its key, and with a table whose geometry has the same type: SpatiaLite takes the type from there.
_VIEWS = (
    ("track_steps", _TRACK_STEPS, "id", "corrected_fixes"),
    ("cell_audit", _CELL_AUDIT, "cell", "corrected_fixes"),
    ("wrong_way_fixes", _WRONG_WAY_FIXES, "id", "corrected_fixes"),
    ("track_lines", _TRACK_LINES, "track_id", "road_segments"),
)


def upgrade() -> None:
    connection = op.get_bind()
    on_postgres = connection.dialect.name == "postgresql"
    for name, view, key, like in _VIEWS:
        connection.exec_driver_sql(view.format(**(_ON_POSTGRES if on_postgres else _ON_SQLITE)))
        if not on_postgres:
            connection.exec_driver_sql(
                "INSERT INTO views_geometry_columns (view_name, view_geometry, view_rowid, f_table_name, "
                "f_geometry_column, read_only) VALUES (?, 'geom', ?, ?, 'geom', 1)",
                (name, key, like),
            )
