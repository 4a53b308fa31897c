"""How each visit was timed, which legs are straight lines, and what was learned from the fleet.

Events that were stored earlier say nothing of their timing.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

from roadfix.store.columns import Instant, geometry
from roadfix_migrations.versions import r0007_each_epoch_once as once

revision = "0008"
down_revision = "0007"

_EVENT_AUDIT = """
CREATE VIEW event_audit AS
SELECT v.name AS vehicle, {time} AS time, e.kind, e.trip_id, e.route_id, e.stop_id, e.stop_name, e.stop_sequence,
       {scheduled} AS scheduled_time, CASE WHEN e.layover IS NOT true THEN {delay} END AS delay_s, e.point_id,
       e.skipped_stops, e.feed, m.track_id, e.match_id, e.seq, e.gap_s, e.learned
FROM {events}
WHERE {newest}
"""
# A stop's departure is the trip's next event about a stop, if that is its passing. The trip before may end in between.
_STOP_VISITS = """
CREATE VIEW stop_visits AS
SELECT v.name AS vehicle, e.trip_id, e.route_id, e.stop_id, e.stop_name, e.stop_sequence, {time} AS arrival,
       {left} AS departure, {dwell} AS dwell_s, {scheduled} AS scheduled_arrival, {due_to_leave} AS scheduled_departure,
       CASE WHEN e.layover IS NOT true THEN {delay} END AS arrival_delay_s,
       CASE WHEN p.layover IS NOT true THEN {late_leaving} END AS departure_delay_s, m.track_id, e.match_id, e.seq,
       CASE WHEN e.layover THEN {late_leaving} ELSE {delay} END AS delay_s,
       CASE WHEN e.gap_s > 0 OR p.gap_s > 0 THEN 'interpolated' WHEN e.gap_s = 0 THEN 'seen' END AS timing,
       CASE WHEN p.gap_s > e.gap_s THEN p.gap_s ELSE e.gap_s END AS gap_s, e.learned
FROM {events}
LEFT JOIN events p ON p.match_id = e.match_id AND p.kind = 'stop_passed' AND p.stop_sequence = e.stop_sequence
    AND p.seq = (SELECT min(x.seq) FROM events x WHERE x.match_id = e.match_id AND x.seq > e.seq
                 AND x.seq <= e.seq + {reach} AND x.trip_id = e.trip_id AND x.kind IN ('stop_reached', 'stop_passed'))
WHERE e.kind = 'stop_reached' AND {newest}
"""
# A trip's last visit has no such event, and the search for one ends after so many: two for each stop a trip may have.
_REACH = 4_000


def upgrade() -> None:
    for name, kind in (("gap_s", sa.Double()), ("layover", sa.Boolean()), ("learned", sa.Text())):
        op.add_column("events", sa.Column(name, kind))
    for view in (_EVENT_AUDIT, _STOP_VISITS):
        once.replace_view(view.format(reach=_REACH, **once._parts_of_events()))
    op.create_table("straight_legs", *_keys(sa.Integer, "feed_id", "pattern_id", "seq"), sqlite_with_rowid=False)
    _create_learning()


def _keys(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, primary_key=True) for name in names]


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _create_learning() -> None:
    op.create_table(
        "lessons", *_keys(sa.Text, "checksum"), *_required(Instant, "learned_at"), *_required(sa.Integer, "runs")
    )
    op.create_table(
        "learned_stops",
        *_keys(sa.Text, "id"),
        *_required(sa.Double, "lat", "lon"),
        sa.Column("door_lat", sa.Double),
        sa.Column("door_lon", sa.Double),
        sa.Column("runs", sa.Integer),
    )
    op.create_table(
        "learned_ways",
        *_keys(sa.Text, "from_stop", "to_stop", "route_id"),
        *_required(sa.Integer, "runs"),
        sa.Column("odometer_m", sa.Double),
        *_required(geometry("LINESTRING"), "geom"),
    )
    op.create_table(
        "learned_times",
        *_keys(sa.Text, "from_stop", "to_stop", "day_kind"),
        *_keys(sa.Integer, "hour"),
        *_required(sa.Integer, "runs"),
        *_required(sa.Double, "seconds"),
        sqlite_with_rowid=False,
    )
