"""The tables of timetables, fixed points and events. docs/routes.md explains them."""

from sqlalchemy import BigInteger, Boolean, Column, Double, ForeignKey, Index, Integer, Table, Text, column, table

from roadfix.store.columns import Geometry, Instant
from roadfix.store.schema.tables import metadata

feeds = Table(
    "feeds",
    metadata,
    Column("id", Integer, primary_key=True),  # the highest is the current feed
    Column("checksum", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("loaded_at", Instant, nullable=False),
    Column("version", Text),  # of the program that loaded it; NULL for 0.1.0, which read no calendar
)

routes = Table(
    "routes",
    metadata,
    Column("feed_id", Integer, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("name", Text),
    Column("timezone", Text, nullable=False),
    Column("long_name", Text),
    Column("colour", Text),
    Column("text_colour", Text),
)

# Days are ISO 8601 text, and `added` and `removed` are JSON arrays of them.
services = Table(
    "services",
    metadata,
    Column("feed_id", Integer, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("weekdays", Text, nullable=False),
    Column("first_day", Text, nullable=False),
    Column("last_day", Text, nullable=False),
    Column("added", Text, nullable=False),
    Column("removed", Text, nullable=False),
)

stops = Table(
    "stops",
    metadata,
    Column("feed_id", Integer, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("name", Text),
    Column("lat", Double, nullable=False),
    Column("lon", Double, nullable=False),
    Column("geom", Geometry("POINT"), nullable=False),
)

shapes = Table(
    "shapes",
    metadata,
    Column("feed_id", Integer, primary_key=True),
    Column("id", Integer, primary_key=True),
    Column("source_id", Text),  # NULL if the way was found on the roads
    Column("slack_m", Double, nullable=False),
    Column("west", Double, nullable=False),
    Column("south", Double, nullable=False),
    Column("east", Double, nullable=False),
    Column("north", Double, nullable=False),
    Column("geom", Geometry("LINESTRING"), nullable=False),
    Column("missing_id", Text),  # the shape that the trips name, if the feed has no usable one of that name
)

patterns = Table(
    "patterns",
    metadata,
    Column("feed_id", Integer, primary_key=True),
    Column("id", Integer, primary_key=True),
    Column("shape_id", Integer, nullable=False),
    sqlite_with_rowid=False,
)

pattern_stops = Table(
    "pattern_stops",
    metadata,
    Column("feed_id", Integer, primary_key=True),
    Column("pattern_id", Integer, primary_key=True),
    Column("seq", Integer, primary_key=True),
    Column("stop_id", Text, nullable=False),
    Column("along_m", Double, nullable=False),
    Column("zone_follows", Boolean),
    sqlite_with_rowid=False,
)

# A trip's times are JSON arrays in its own row: one look-up for a vehicle, and a tenth of the room.
trips = Table(
    "trips",
    metadata,
    Column("feed_id", Integer, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("route_id", Text, nullable=False),
    Column("pattern_id", Integer, nullable=False),
    Column("headsign", Text),
    Column("starts_s", Text, nullable=False),
    Column("stop_sequences", Text, nullable=False),
    Column("arrivals_s", Text, nullable=False),
    Column("departures_s", Text, nullable=False),
    Column("service_id", Text),
    Column("block_id", Text),
    Column("direction_id", Integer),
    Column("headways", Text),  # start, end and headway of each part of the day that has no fixed times
    Index("trips_by_block", "feed_id", "block_id"),
)

fixed_points = Table(
    "fixed_points",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("lat", Double, nullable=False),
    Column("lon", Double, nullable=False),
    Column("course_deg", Double),
    Column("route_id", Text),
    Column("loaded_at", Instant, nullable=False),
    Column("geom", Geometry("POINT"), nullable=False),
)

# The legs of a way found on the roads that no road was found for. `seq` is that of the stop where one begins.
straight_legs = Table(
    "straight_legs",
    metadata,
    Column("feed_id", Integer, primary_key=True),
    Column("pattern_id", Integer, primary_key=True),
    Column("seq", Integer, primary_key=True),
    sqlite_with_rowid=False,
)

# An event carries what the timetable said of it, so it stays whole at a centre without that feed.
events = Table(
    "events",
    metadata,
    Column("match_id", ForeignKey("matches.id", ondelete="CASCADE"), primary_key=True),
    Column("seq", Integer, primary_key=True),
    Column("time", Instant, nullable=False),
    Column("scheduled_time", Instant),
    Column("stop_sequence", BigInteger),
    Column("kind", Text, nullable=False),
    Column("trip_id", Text),
    Column("route_id", Text),
    Column("stop_id", Text),
    Column("stop_name", Text),
    Column("point_id", Text),
    Column("skipped_stops", Text),  # a JSON array
    Column("feed", Text),
    Column("gap_s", Double),
    Column("layover", Boolean),
    Column("learned", Text),
    Column("trip_inferred", Boolean),
    Column("service_day", Text),  # with `start_s`, the run
    Column("start_s", Integer),
    Index("events_by_time", "time"),
    Index("events_by_match", "match_id", "time"),
    sqlite_with_rowid=False,
)

# Views. Their times are ISO 8601 text in SQLite and `timestamptz` in PostgreSQL.
event_audit = table(
    "event_audit",
    *map(column, (
        "vehicle", "time", "kind", "trip_id", "route_id", "stop_id", "stop_name", "stop_sequence", "scheduled_time",
        "delay_s", "point_id", "skipped_stops", "feed", "track_id", "match_id", "seq", "gap_s", "learned",
        "trip_inferred", "service_day", "start_s",
    )),
)  # fmt: skip
stop_visits = table(
    "stop_visits",
    *map(column, (
        "vehicle", "trip_id", "route_id", "stop_id", "stop_name", "stop_sequence", "arrival", "departure", "dwell_s",
        "scheduled_arrival", "scheduled_departure", "arrival_delay_s", "departure_delay_s", "track_id", "match_id",
        "seq", "delay_s", "timing", "gap_s", "learned", "trip_inferred", "service_day", "start_s",
    )),
)  # fmt: skip
