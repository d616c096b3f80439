"""A release is recalled once.

The new revision also shuts out 0.1.0, which would pass over recalls, objections and the site's sign-off.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    recalled = sa.text("event = 'recalled'")
    op.create_index(
        "one_recall", "entries", ["release_id"], unique=True, sqlite_where=recalled, postgresql_where=recalled
    )
