"""Calendars, blocks, colours and zones of a feed; the run that an answer is about, and whether it was inferred."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_RUN = {"trip_inferred": sa.Boolean, "service_day": sa.Text, "start_s": sa.Integer}
_NEW_COLUMNS: dict[str, dict[str, Any]] = {
    "feeds": {"version": sa.Text},
    "routes": dict.fromkeys(("long_name", "colour", "text_colour"), sa.Text),
    "pattern_stops": {"zone_follows": sa.Boolean},
    "trips": {"service_id": sa.Text, "block_id": sa.Text, "direction_id": sa.Integer, "headways": sa.Text},
    "raw_fixes": {"route_id": sa.Text, "block_id": sa.Text},
    "corrected_fixes": _RUN,
    "events": _RUN,
}
# Each view, with its name for the table that tells the run.
_VIEWS = {"track_audit": "c", "event_audit": "e", "stop_visits": "e"}


def upgrade() -> None:
    for table, columns in _NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    op.create_index("trips_by_block", "trips", ["feed_id", "block_id"])
    op.create_table(
        "services",
        sa.Column("feed_id", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, primary_key=True),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("weekdays", "first_day", "last_day", "added", "removed")
        ),
    )
    for view, alias in _VIEWS.items():
        _extend_view(view, alias)


def _extend_view(view: str, alias: str) -> None:
    """Adds the run's columns after those that a view has."""
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":
        query = connection.scalar(sa.text(f"SELECT pg_get_viewdef('{view}')"))
        head, end_of_columns, tail = f"CREATE OR REPLACE VIEW {view} AS {query}".partition("\n   FROM ")
        day = f"CAST({alias}.service_day AS date)"
    else:
        definition = connection.scalar(sa.text("SELECT sql FROM sqlite_master WHERE name = :view"), {"view": view})
        head, end_of_columns, tail = definition.partition("\nFROM ")
        day = f"{alias}.service_day"
        connection.exec_driver_sql(f"DROP VIEW {view}")
    columns = f"{alias}.trip_inferred IS TRUE AS trip_inferred, {day} AS service_day, {alias}.start_s"
    statement = f"{head},\n       {columns}{end_of_columns}{tail}"
    connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
