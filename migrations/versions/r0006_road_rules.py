"""Speed limits, banned turns, and junctions between levels. Maps that were stored earlier have none."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("road_segments", sa.Column("speed_limit_kmh", sa.Integer))
    op.add_column("road_segments", sa.Column("turn_bans", sa.Text))
    op.add_column("road_segments", sa.Column("joins_levels", sa.Boolean))
