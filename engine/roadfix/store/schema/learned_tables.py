"""The tables of what was learned from the fleet. They name stops by id, and so outlive a feed. See docs/learning.md."""

from sqlalchemy import Column, Double, Integer, Table, Text

from roadfix.store.columns import Geometry, Instant
from roadfix.store.schema.tables import metadata

# One row, for all that the other tables hold.
lessons = Table(
    "lessons",
    metadata,
    Column("checksum", Text, primary_key=True),
    Column("learned_at", Instant, nullable=False),
    Column("runs", Integer, nullable=False),
)

# Every stop that the lesson names, with its place in the feed of that day.
learned_stops = Table(
    "learned_stops",
    metadata,
    Column("id", Text, primary_key=True),
    Column("lat", Double, nullable=False),
    Column("lon", Double, nullable=False),
    Column("door_lat", Double),  # NULL unless the feed misplaces it
    Column("door_lon", Double),
    Column("runs", Integer),
)

learned_ways = Table(
    "learned_ways",
    metadata,
    Column("from_stop", Text, primary_key=True),
    Column("to_stop", Text, primary_key=True),
    Column("route_id", Text, primary_key=True),
    Column("runs", Integer, nullable=False),
    Column("odometer_m", Double),
    Column("geom", Geometry("LINESTRING"), nullable=False),
)

learned_times = Table(
    "learned_times",
    metadata,
    Column("from_stop", Text, primary_key=True),
    Column("to_stop", Text, primary_key=True),
    Column("day_kind", Text, primary_key=True),
    Column("hour", Integer, primary_key=True),
    Column("runs", Integer, nullable=False),
    Column("seconds", Double, nullable=False),
    sqlite_with_rowid=False,
)

LESSON_TABLES = (lessons, learned_stops, learned_ways, learned_times)
