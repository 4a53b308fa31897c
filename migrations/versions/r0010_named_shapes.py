"""The shape_id that trips name where the feed has no such shape, so that a learned way can be handed back under it."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("shapes", sa.Column("missing_id", sa.Text))
