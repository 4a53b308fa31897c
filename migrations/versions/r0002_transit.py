"""Timetables, fixed points, events, and the views of events and of stops."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from roadfix.store.columns import Instant, geometry

revision = "0002"
down_revision = "0001"

# An event shows unless a newer match of its track covers its time. The first test spares the second nearly always.
_NEWEST = """NOT EXISTS (
    SELECT 1 FROM matches n WHERE n.track_id = m.track_id AND n.id > m.id
    AND (n.epochs >= m.epochs OR EXISTS (SELECT 1 FROM corrected_fixes c WHERE c.match_id = n.id AND c.time >= e.time))
)"""
_EVENTS = """vehicles v
JOIN tracks t ON t.vehicle_id = v.id
JOIN matches m ON m.track_id = t.id
JOIN events e ON e.match_id = m.id"""
_EVENT_AUDIT = """
CREATE VIEW event_audit AS
SELECT v.name AS vehicle, {time} AS time, e.kind, e.trip_id, e.route_id, e.stop_id, e.stop_name, e.stop_sequence,
       {scheduled} AS scheduled_time, {delay} AS delay_s, e.point_id, e.skipped_stops, e.feed, m.track_id, e.match_id,
       e.seq
FROM {events}
WHERE {newest}
"""
# A stop's departure is the next event about a stop, if that is its passing.
_STOP_VISITS = """
CREATE VIEW stop_visits AS
SELECT v.name AS vehicle, e.trip_id, e.route_id, e.stop_id, e.stop_name, e.stop_sequence, {time} AS arrival,
       {left} AS departure, {dwell} AS dwell_s, {scheduled} AS scheduled_arrival, {due_to_leave} AS scheduled_departure,
       {delay} AS arrival_delay_s, {late_leaving} AS departure_delay_s, m.track_id, e.match_id, e.seq
FROM {events}
LEFT JOIN events p ON p.match_id = e.match_id AND p.kind = 'stop_passed' AND p.stop_sequence = e.stop_sequence
    AND p.seq = (SELECT min(x.seq) FROM events x WHERE x.match_id = e.match_id AND x.seq > e.seq
                 AND x.kind IN ('stop_reached', 'stop_passed'))
WHERE e.kind = 'stop_reached' AND {newest}
"""


def upgrade() -> None:
    _create_feeds()
    _create_points_and_events()
    _create_views(op.get_bind().dialect.name == "postgresql")


def _key(name: str, kind: Any = sa.Integer) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _create_feeds() -> None:
    op.create_table("feeds", _key("id"), *_required(sa.Text, "checksum", "source"), *_required(Instant, "loaded_at"))
    op.create_table(
        "routes", _key("feed_id"), _key("id", sa.Text), sa.Column("name", sa.Text), *_required(sa.Text, "timezone")
    )
    op.create_table(
        "stops",
        _key("feed_id"),
        _key("id", sa.Text),
        sa.Column("name", sa.Text),
        *_required(sa.Double, "lat", "lon"),
        *_required(geometry("POINT"), "geom"),
    )
    op.create_table(
        "shapes",
        _key("feed_id"),
        _key("id"),
        sa.Column("source_id", sa.Text),
        *_required(sa.Double, "slack_m", "west", "south", "east", "north"),
        *_required(geometry("LINESTRING"), "geom"),
    )
    op.create_table(
        "patterns", _key("feed_id"), _key("id"), *_required(sa.Integer, "shape_id"), sqlite_with_rowid=False
    )
    op.create_table(
        "pattern_stops",
        *map(_key, ("feed_id", "pattern_id", "seq")),
        *_required(sa.Text, "stop_id"),
        *_required(sa.Double, "along_m"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "trips",
        _key("feed_id"),
        _key("id", sa.Text),
        *_required(sa.Text, "route_id"),
        *_required(sa.Integer, "pattern_id"),
        sa.Column("headsign", sa.Text),
        *_required(sa.Text, "starts_s", "stop_sequences", "arrivals_s", "departures_s"),
    )


def _create_points_and_events() -> None:
    op.create_table(
        "fixed_points",
        _key("kind", sa.Text),
        _key("id", sa.Text),
        *_required(sa.Double, "lat", "lon"),
        sa.Column("course_deg", sa.Double),
        sa.Column("route_id", sa.Text),
        *_required(Instant, "loaded_at"),
        *_required(geometry("POINT"), "geom"),
    )
    words = ("trip_id", "route_id", "stop_id", "stop_name", "point_id", "skipped_stops", "feed")
    op.create_table(
        "events",
        sa.Column("match_id", sa.Integer, sa.ForeignKey("matches.id", ondelete="CASCADE"), primary_key=True),
        _key("seq"),
        *_required(Instant, "time"),
        sa.Column("scheduled_time", Instant),
        sa.Column("stop_sequence", sa.BigInteger),
        *_required(sa.Text, "kind"),
        *(sa.Column(name, sa.Text) for name in words),
        sqlite_with_rowid=False,
    )
    op.create_index("events_by_time", "events", ["time"])


def _create_views(on_postgres: bool) -> None:
    instant = "{}" if on_postgres else "strftime('%Y-%m-%dT%H:%M:%fZ', {}, 'unixepoch')"
    seconds = "date_part('epoch', {} - {})" if on_postgres else "round({} - {}, 3)"
    parts = {
        "events": _EVENTS,
        "newest": _NEWEST,
        "time": instant.format("e.time"),
        "scheduled": instant.format("e.scheduled_time"),
        "delay": seconds.format("e.time", "e.scheduled_time"),
        "left": instant.format("p.time"),
        "due_to_leave": instant.format("p.scheduled_time"),
        "late_leaving": seconds.format("p.time", "p.scheduled_time"),
        "dwell": seconds.format("p.time", "e.time"),
    }
    for view in (_EVENT_AUDIT, _STOP_VISITS):
        op.get_bind().exec_driver_sql(view.format(**parts))
