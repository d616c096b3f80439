"""The chained entries, and each release's footprint."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "entries",
        sa.Column("sequence", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("format", sa.Integer, nullable=False),
        sa.Column("time", sa.Text, nullable=False),
        sa.Column("event", sa.Text, nullable=False, index=True),
        sa.Column("release_id", sa.Text, index=True),
        sa.Column("actor", sa.Text),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("details", "previous", "signer", "hash", "signature")),
    )
    # Should a lock ever be lost, the database itself still refuses to decide a release twice.
    final = sa.text("event IN ('released', 'refused', 'rejected', 'returned', 'withdrawn')")
    op.create_index("one_decision", "entries", ["release_id"], unique=True, sqlite_where=final, postgresql_where=final)
    op.create_table(
        "footprints",
        sa.Column("release_id", sa.Text, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
