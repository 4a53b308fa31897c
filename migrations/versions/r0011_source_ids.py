"""`track_audit` names each answer's road as the map's publisher does."""

import sqlalchemy as sa
from alembic import op

from roadfix_migrations.versions.r0007_each_epoch_once import replace_view

revision = "0011"
down_revision = "0010"

# A subquery, unlike a join, costs nothing in the queries that do not ask for its column.
_COLUMNS = (
    "s.source_id, "
    "(SELECT z.source_id FROM road_segments z WHERE z.map_id = m.map_id AND z.id = c.final_road_id) AS final_source_id"
)


def upgrade() -> None:
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":
        query = connection.scalar(sa.text("SELECT pg_get_viewdef('track_audit')"))
        head, end_of_columns, tail = f"CREATE VIEW track_audit AS {query}".partition("\n   FROM ")
    else:
        definition = connection.scalar(sa.text("SELECT sql FROM sqlite_master WHERE name = 'track_audit'"))
        head, end_of_columns, tail = definition.partition("\nFROM ")
    replace_view(f"{head},\n       {_COLUMNS}{end_of_columns}{tail}")
