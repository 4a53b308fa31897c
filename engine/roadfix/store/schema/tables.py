"""The tables of maps, tracks and answers. docs/schema.md explains each column.

Integer ids hold within one database. Between databases a map is known by its checksum, and a track or a match by its
UUID. The tables of fixes have no foreign keys, which would halve the rate of writing them.

Only the migrations state PostgreSQL's options. Here they would import its dialect at each start.
"""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    Table,
    Text,
    UniqueConstraint,
    Uuid,
    column,
    table,
    text,
)

from roadfix.store.columns import Geometry, Instant

metadata = MetaData()

maps = Table(
    "maps",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("checksum", Text, nullable=False),
    Column("tile_minutes", Double, nullable=False),
    Column("sources", JSON, nullable=False),
    Column("roads", Integer, nullable=False),
    Column("west", Double),
    Column("south", Double),
    Column("east", Double),
    Column("north", Double),
    Column("loaded_at", Instant, nullable=False),
    Column("load_order", Integer),  # the highest is the current map; NULL if only a vehicle brought it along
    UniqueConstraint("checksum", "tile_minutes", name="maps_identity"),
)

tiles = Table(
    "tiles",
    metadata,
    Column("map_id", Integer, primary_key=True),
    Column("tile_row", Integer, primary_key=True),
    Column("tile_column", Integer, primary_key=True),
    Column("geom", Geometry("POLYGON"), nullable=False),
)

road_segments = Table(
    "road_segments",
    metadata,
    Column("map_id", Integer, primary_key=True),
    Column("id", Integer, primary_key=True),
    Column("name", Text),
    Column("road_class", Text),
    Column("mode", Text, nullable=False),
    Column("direction", Text, nullable=False),
    Column("level", Integer, nullable=False),
    Column("source_id", Text),
    Column("geom", Geometry("LINESTRING"), nullable=False),
    Column("speed_limit_kmh", Integer),
    Column("turn_bans", Text),  # JSON
    Column("joins_levels", Boolean),
    Index("road_segments_area", "geom").ddl_if(dialect="postgresql"),
)

tile_segments = Table(
    "tile_segments",
    metadata,
    Column("map_id", Integer, primary_key=True),
    Column("tile_row", Integer, primary_key=True),
    Column("tile_column", Integer, primary_key=True),
    Column("segment_id", Integer, primary_key=True),
    sqlite_with_rowid=False,
)

# For speed alone: a tile's `road_segments` once more, as `network.packed_tile` writes them. Any tile may lack its row.
packed_tiles = Table(
    "packed_tiles",
    metadata,
    Column("map_id", Integer, primary_key=True),
    Column("tile_row", Integer, primary_key=True),
    Column("tile_column", Integer, primary_key=True),
    Column("boxes", LargeBinary, nullable=False),
    Column("roads", Text, nullable=False),
    Column("coordinates", LargeBinary, nullable=False),
)

# The zoomed-out map for the page, in the squares of web maps. It follows from the roads alone.
map_overviews = Table(
    "map_overviews",
    metadata,
    Column("map_id", Integer, primary_key=True),
    Column("zoom", Integer, primary_key=True),
    Column("x", Integer, primary_key=True),
    Column("y", Integer, primary_key=True),
    Column("roads", LargeBinary, nullable=False),
)

vehicles = Table(
    "vehicles",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("login", Text),  # the role that uploads for this vehicle, where that is not its name
    Column("calibration", JSON(none_as_null=True)),
    UniqueConstraint("name", name="vehicles_name"),
    Index("vehicles_by_login", "login"),
)

tracks = Table(
    "tracks",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("uuid", Uuid, nullable=False),
    Column("vehicle_id", ForeignKey("vehicles.id"), nullable=False),
    Column("source", Text, nullable=False),
    Column("started_at", Instant),  # the earliest epoch
    Column("ended_at", Instant),  # the latest epoch so far
    Column("epochs", Integer, nullable=False),
    Column("pruned", Integer, nullable=False),  # how many leading epochs retention has deleted
    Column("finished", Boolean, nullable=False),  # false while recording, and after a power cut
    Column("calibration", JSON(none_as_null=True)),  # of the sensors, when the track began
    Column("load_order", Integer),  # stands for `id` in the order of storing, once a file has brought the track again
    Column("sent_columns", Integer),  # at a centre: how many columns it had in common with the vehicle that sent this
    UniqueConstraint("uuid", name="tracks_uuid"),
    Index("tracks_by_vehicle", "vehicle_id", "started_at"),
    sqlite_autoincrement=True,
)

# The tracks of one vehicle whose times overlap, each pair both ways round. A trigger fills it.
track_overlaps = Table(
    "track_overlaps",
    metadata,
    Column("track_id", ForeignKey("tracks.id", ondelete="CASCADE"), primary_key=True),
    Column("other_id", ForeignKey("tracks.id", ondelete="CASCADE"), primary_key=True),
    Index("track_overlaps_by_other", "other_id"),
    sqlite_with_rowid=False,
)

# Times may repeat or step back, so `seq` counts a track's epochs from 0. PostgreSQL partitions by time, and its
# unique keys must include that column.
raw_fixes = Table(
    "raw_fixes",
    metadata,
    Column("track_id", Integer, nullable=False),
    Column("seq", Integer, nullable=False),
    Column("time", Instant, nullable=False),
    Column("lat", Double),
    Column("lon", Double),
    Column("speed_m_s", Double),
    Column("course_deg", Double),
    Column("altitude_m", Double),
    Column("hdop", Double),
    Column("odometer_m", Double),
    Column("yaw_rate_deg_s", Double),
    Column("satellites", Integer),
    Column("estimated", Boolean, nullable=False),
    Column("door", Boolean),
    Column("beacon", Text),
    Column("trip_id", Text),
    Column("receiver_calibration", Text),
    Column("fix_quality", Integer),
    Column("accuracy_m", Double),
    Column("route_id", Text),
    Column("block_id", Text),
    PrimaryKeyConstraint("track_id", "seq").ddl_if(dialect="sqlite"),
    Index("raw_fixes_by_time", "track_id", "time", "seq", unique=True).ddl_if(dialect="postgresql"),
    sqlite_with_rowid=False,
    info={"by_month": True},
)

matches = Table(
    "matches",
    metadata,
    Column("id", Integer, primary_key=True),  # the highest of a track is its newest match
    Column("uuid", Uuid, nullable=False),
    Column("track_id", ForeignKey("tracks.id", ondelete="CASCADE"), nullable=False),
    Column("map_id", ForeignKey("maps.id")),  # NULL if matched to a timetable's shapes alone
    Column("method", Text, nullable=False),
    Column("settings", JSON, nullable=False),
    Column("version", Text, nullable=False),
    Column("matched_at", Instant, nullable=False),
    Column("epochs", Integer, nullable=False),
    Column("settled", Integer, nullable=False),  # how many leading epochs have their final answer
    UniqueConstraint("uuid", name="matches_uuid"),
    Index("matches_by_track", "track_id", "id"),
    sqlite_autoincrement=True,
)

corrected_fixes = Table(
    "corrected_fixes",
    metadata,
    Column("match_id", Integer, nullable=False),
    Column("seq", Integer, nullable=False),
    Column("time", Instant, nullable=False),
    Column("lat", Double),
    Column("lon", Double),
    Column("final_lat", Double),
    Column("final_lon", Double),
    Column("heading_deg", Double),
    Column("speed_m_s", Double),
    Column("confidence", Double, nullable=False),
    Column("error_m", Double),
    Column("correction_m", Double),
    Column("distance_since_stop_m", Double),
    Column("stop_sequence", BigInteger),
    Column("road_id", Integer),
    Column("final_road_id", Integer),
    Column("status", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("road_name", Text),  # only where no stored map can give it
    Column("trip_id", Text),
    Column("stop_id", Text),
    Column("stop_status", Text),
    Column("geom", Geometry("POINT")),  # the final answer, or the live one until that settles
    Column("trip_inferred", Boolean),
    Column("service_day", Text),  # with `start_s`, the run
    Column("start_s", Integer),
    PrimaryKeyConstraint("match_id", "seq").ddl_if(dialect="sqlite"),
    Index("corrected_fixes_by_time", "match_id", "time", "seq", unique=True).ddl_if(dialect="postgresql"),
    Index("corrected_fixes_area", "time", "lat", "lon", "final_lat", "final_lon").ddl_if(dialect="postgresql"),
    # Serves conditions on `track_audit.time`, which is this text.
    Index("corrected_fixes_by_iso_time", "match_id", text("strftime('%Y-%m-%dT%H:%M:%fZ', time, 'unixepoch')")).ddl_if(
        dialect="sqlite"
    ),
    info={"by_month": True},
)

# A view. Its `time` is ISO 8601 text in SQLite and `timestamptz` in PostgreSQL.
track_audit = table(
    "track_audit",
    *map(column, (
        "vehicle", "time", "raw_lat", "raw_lon", "lat", "lon", "final_lat", "final_lon", "heading", "speed", "status",
        "state", "confidence", "error_m", "road_id", "road_name", "trip_id", "stop_id", "stop_status",
        "distance_since_stop", "correction_m", "final_road_id", "map_id", "track_id", "match_id", "seq", "id", "geom",
        "trip_inferred", "service_day", "start_s", "source_id", "final_source_id",
    )),
)  # fmt: skip
