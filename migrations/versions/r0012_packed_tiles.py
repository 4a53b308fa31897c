"""Each tile's roads in one row. Maps that are stored already get none, and are read road by road."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.create_table(
        "packed_tiles",
        *(sa.Column(name, sa.Integer, primary_key=True) for name in ("map_id", "tile_row", "tile_column")),
        sa.Column("boxes", sa.LargeBinary, nullable=False),
        sa.Column("roads", sa.Text, nullable=False),
        sa.Column("coordinates", sa.LargeBinary, nullable=False),
    )
