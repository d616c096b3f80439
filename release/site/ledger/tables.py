"""The ledger's tables, as the migrations leave them."""

from sqlalchemy import BigInteger, Column, Integer, LargeBinary, MetaData, Table, Text

metadata = MetaData()

entries = Table(
    "entries",
    metadata,
    Column("sequence", BigInteger, primary_key=True, autoincrement=False),
    Column("format", Integer, nullable=False),
    Column("time", Text, nullable=False),
    Column("event", Text, nullable=False),
    Column("release_id", Text),
    Column("actor", Text),
    Column("details", Text, nullable=False),
    Column("previous", Text, nullable=False),
    Column("signer", Text, nullable=False),
    Column("hash", Text, nullable=False),
    Column("signature", Text, nullable=False),
)

footprints = Table(
    "footprints",
    metadata,
    Column("release_id", Text, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)
