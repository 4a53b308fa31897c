"""What the receiver says of each fix, so that matching again weighs it as the vehicle did."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("raw_fixes", sa.Column("fix_quality", sa.Integer))
    op.add_column("raw_fixes", sa.Column("accuracy_m", sa.Double))
