"""Alembic migrations. A revision is named by the four digits that start its file's name."""
