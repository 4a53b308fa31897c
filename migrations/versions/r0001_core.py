"""Maps, tracks, matches, and the view for audits."""

import sqlalchemy as sa
from alembic import op

from roadfix.store.columns import Instant, geometry

revision = "0001"
down_revision = None

_ISO_TIME = "strftime('%Y-%m-%dT%H:%M:%fZ', {}, 'unixepoch')"
# A match shows from the first epoch that no newer match covers: a track may have grown since it was matched again.
_COVERED = "SELECT coalesce(max(n.epochs), 0) AS epochs FROM matches n WHERE n.track_id = m.track_id AND n.id > m.id"
_TRACK_AUDIT = """
CREATE VIEW track_audit AS
SELECT v.name AS vehicle, {time} AS time, r.lat AS raw_lat, r.lon AS raw_lon, c.lat, c.lon, c.final_lat, c.final_lon,
       c.heading_deg AS heading, c.speed_m_s AS speed, c.status, c.state, c.confidence, c.error_m, c.road_id,
       coalesce(s.name, c.road_name) AS road_name, c.trip_id, c.stop_id, c.stop_status,
       c.distance_since_stop_m AS distance_since_stop, c.correction_m, c.final_road_id, m.map_id, m.track_id,
       c.match_id, c.seq, {key} AS id, c.geom
FROM vehicles v
JOIN tracks t ON t.vehicle_id = v.id
JOIN matches m ON m.track_id = t.id
{answers}
LEFT JOIN raw_fixes r ON r.track_id = m.track_id AND r.time = c.time AND r.seq = c.seq
LEFT JOIN road_segments s ON s.map_id = m.map_id AND s.id = c.road_id
"""
# The plus sign keeps SQLite from preferring the index on `seq` to the one on time.
_SQLITE_ANSWERS = f"""\
JOIN corrected_fixes c ON c.match_id = m.id AND m.epochs > ({_COVERED}) AND +c.seq >= ({_COVERED})"""
_POSTGRES_ANSWERS = f"""\
JOIN LATERAL ({_COVERED}) covered ON m.epochs > covered.epochs
JOIN corrected_fixes c ON c.match_id = m.id AND c.seq >= covered.epochs"""

# Attaching, unlike CREATE TABLE … PARTITION OF, lets others read and write on; but only without a default partition.
_ADD_MONTH = """
CREATE FUNCTION roadfix_add_month(within timestamptz) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET timezone = 'UTC' SET search_path = {schema}, pg_temp AS $$
DECLARE
    month timestamptz := date_trunc('month', within);
    parent text;
    part text;
BEGIN
    LOCK TABLE ONLY raw_fixes IN SHARE UPDATE EXCLUSIVE MODE;
    FOREACH parent IN ARRAY ARRAY['raw_fixes', 'corrected_fixes'] LOOP
        part := parent || to_char(month, '_YYYY_MM');
        IF to_regclass(part) IS NULL THEN
            EXECUTE format('CREATE TABLE %I (LIKE %I)', part, parent);
            EXECUTE format('ALTER TABLE %I ATTACH PARTITION %I FOR VALUES FROM (%L) TO (%L)',
                           parent, part, month, month + interval '1 month');
        END IF;
    END LOOP;
END $$
"""


def upgrade() -> None:
    on_postgres = op.get_bind().dialect.name == "postgresql"
    op.execute("CREATE EXTENSION IF NOT EXISTS postgis" if on_postgres else "SELECT InitSpatialMetaData(0, 'WGS84')")
    _create_maps()
    _create_tracks()
    _create_fixes()
    if on_postgres:
        _complete_postgis()
    else:
        _complete_spatialite()


def _create_maps() -> None:
    op.create_table(
        "maps",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.Column("tile_minutes", sa.Double, nullable=False),
        sa.Column("sources", sa.JSON, nullable=False),
        sa.Column("roads", sa.Integer, nullable=False),
        *(sa.Column(name, sa.Double) for name in ("west", "south", "east", "north")),
        sa.Column("loaded_at", Instant, nullable=False),
        sa.Column("load_order", sa.Integer),
        sa.UniqueConstraint("checksum", "tile_minutes", name="maps_identity"),
    )
    tile_key = ("map_id", "tile_row", "tile_column")
    op.create_table(
        "tiles",
        *(sa.Column(name, sa.Integer, primary_key=True) for name in tile_key),
        sa.Column("geom", geometry("POLYGON"), nullable=False),
    )
    op.create_table(
        "road_segments",
        sa.Column("map_id", sa.Integer, primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text),
        sa.Column("road_class", sa.Text),
        sa.Column("mode", sa.Text, nullable=False),
        sa.Column("direction", sa.Text, nullable=False),
        sa.Column("level", sa.Integer, nullable=False),
        sa.Column("source_id", sa.Text),
        sa.Column("geom", geometry("LINESTRING"), nullable=False),
    )
    op.create_table(
        "tile_segments",
        *(sa.Column(name, sa.Integer, primary_key=True) for name in (*tile_key, "segment_id")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "map_overviews",
        *(sa.Column(name, sa.Integer, primary_key=True) for name in ("map_id", "zoom", "x", "y")),
        sa.Column("roads", sa.LargeBinary, nullable=False),
    )


def _create_tracks() -> None:
    op.create_table(
        "vehicles",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("login", sa.Text),
        sa.Column("calibration", sa.JSON),
        sa.UniqueConstraint("name", name="vehicles_name"),
    )
    op.create_index("vehicles_by_login", "vehicles", ["login"])
    op.create_table(
        "tracks",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("uuid", sa.Uuid, nullable=False),
        sa.Column("vehicle_id", sa.Integer, sa.ForeignKey("vehicles.id"), nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("started_at", Instant),
        sa.Column("ended_at", Instant),
        sa.Column("epochs", sa.Integer, nullable=False),
        sa.Column("pruned", sa.Integer, nullable=False),
        sa.Column("finished", sa.Boolean, nullable=False),
        sa.Column("calibration", sa.JSON),
        sa.UniqueConstraint("uuid", name="tracks_uuid"),
        sqlite_autoincrement=True,
    )
    op.create_index("tracks_by_vehicle", "tracks", ["vehicle_id", "started_at"])
    op.create_table(
        "matches",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("uuid", sa.Uuid, nullable=False),
        sa.Column("track_id", sa.Integer, sa.ForeignKey("tracks.id", ondelete="CASCADE"), nullable=False),
        sa.Column("map_id", sa.Integer, sa.ForeignKey("maps.id")),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("matched_at", Instant, nullable=False),
        sa.Column("epochs", sa.Integer, nullable=False),
        sa.Column("settled", sa.Integer, nullable=False),
        sa.UniqueConstraint("uuid", name="matches_uuid"),
        sqlite_autoincrement=True,
    )
    op.create_index("matches_by_track", "matches", ["track_id", "id"])


def _create_fixes() -> None:
    """Wide columns come first, so that PostgreSQL wastes no bytes on aligning them."""
    measured = ("lat", "lon", "speed_m_s", "course_deg", "altitude_m", "hdop", "odometer_m", "yaw_rate_deg_s")
    op.create_table(
        "raw_fixes",
        sa.Column("track_id", sa.Integer, nullable=False),
        sa.Column("seq", sa.Integer, nullable=False),
        sa.Column("time", Instant, nullable=False),
        *(sa.Column(name, sa.Double) for name in measured),
        sa.Column("satellites", sa.Integer),
        sa.Column("estimated", sa.Boolean, nullable=False),
        sa.Column("door", sa.Boolean),
        *(sa.Column(name, sa.Text) for name in ("beacon", "trip_id", "receiver_calibration")),
        sa.PrimaryKeyConstraint("track_id", "seq").ddl_if(dialect="sqlite"),
        sqlite_with_rowid=False,
        postgresql_partition_by="RANGE (time)",
    )
    op.create_table(
        "corrected_fixes",
        sa.Column("match_id", sa.Integer, nullable=False),
        sa.Column("seq", sa.Integer, nullable=False),
        sa.Column("time", Instant, nullable=False),
        *(sa.Column(name, sa.Double) for name in ("lat", "lon", "final_lat", "final_lon", "heading_deg", "speed_m_s")),
        sa.Column("confidence", sa.Double, nullable=False),
        *(sa.Column(name, sa.Double) for name in ("error_m", "correction_m", "distance_since_stop_m")),
        sa.Column("stop_sequence", sa.BigInteger),
        *(sa.Column(name, sa.Integer) for name in ("road_id", "final_road_id")),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("status", "state")),
        *(sa.Column(name, sa.Text) for name in ("road_name", "trip_id", "stop_id", "stop_status")),
        sa.Column("geom", geometry("POINT")),
        sa.PrimaryKeyConstraint("match_id", "seq").ddl_if(dialect="sqlite"),
        postgresql_partition_by="RANGE (time)",
    )


def _complete_spatialite() -> None:
    # For each row written, these look up the geometry's type and note the time, which halves the rate of writing.
    for table in ("tiles", "road_segments", "corrected_fixes"):
        for trigger in ("ggi", "tmi", "tmu", "tmd"):
            op.execute(f"DROP TRIGGER IF EXISTS {trigger}_{table}_geom")
    run = op.get_bind().exec_driver_sql
    run(f"CREATE INDEX corrected_fixes_by_iso_time ON corrected_fixes (match_id, {_ISO_TIME.format('time')})")
    run(_TRACK_AUDIT.format(time=_ISO_TIME.format("c.time"), key="c.rowid", answers=_SQLITE_ANSWERS))
    run(
        "INSERT INTO views_geometry_columns (view_name, view_geometry, view_rowid, f_table_name, f_geometry_column, "
        "read_only) VALUES ('track_audit', 'geom', 'id', 'corrected_fixes', 'geom', 1)"
    )


def _complete_postgis() -> None:
    op.create_index("road_segments_area", "road_segments", ["geom"], postgresql_using="gist")
    op.create_index("raw_fixes_by_time", "raw_fixes", ["track_id", "time", "seq"], unique=True)
    op.create_index("corrected_fixes_by_time", "corrected_fixes", ["match_id", "time", "seq"], unique=True)
    op.execute(
        "CREATE INDEX corrected_fixes_area ON corrected_fixes USING brin (time, lat, lon, final_lat, final_lon) "
        "WITH (pages_per_range = 32, autosummarize = on)"
    )
    for table in ("raw_fixes", "corrected_fixes"):
        op.execute(f"CREATE TABLE {table}_early PARTITION OF {table} FOR VALUES FROM (MINVALUE) TO ('2000-01-01Z')")
        op.execute(f"CREATE TABLE {table}_late PARTITION OF {table} FOR VALUES FROM ('2070-01-01Z') TO (MAXVALUE)")
    op.execute(_ADD_MONTH.format(schema=op.get_bind().scalar(sa.text("SELECT quote_ident(current_schema())"))))
    op.execute("REVOKE ALL ON FUNCTION roadfix_add_month FROM PUBLIC")
    key = "(c.match_id::bigint << 32) + c.seq"
    op.execute(_TRACK_AUDIT.format(time="c.time", key=key, answers=_POSTGRES_ANSWERS))
