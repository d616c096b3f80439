"""SQLite or PostgreSQL: connections, migrations, and locks that end with the process that holds them."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from release.site.ledger.entries import LedgerError
from release.site.storage import make_folder, sha256, write_file

MIGRATIONS = Path(__file__).parent / "migrations"
BUSY_SECONDS = 120
_MIGRATING = threading.Lock()  # Alembic keeps its context in module globals.


class Database:
    def __init__(self, url: str | None, home: Path) -> None:
        self._file, self._locks = home / "ledger.sqlite", home / "locks"
        self._url = _postgres_url(url) if url else sa.URL.create("sqlite", database=str(self._file))
        self._is_sqlite, self._is_current = not url, False

    def __str__(self) -> str:
        if self._is_sqlite:
            return str(self._file)
        return self._url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)

    def create(self) -> None:
        if self._is_sqlite:
            write_file(self._file, b"")
        with self.lock("migration"):
            if self._revision() is not None:
                raise LedgerError(f"{self} already holds a ledger. Give each site an empty database.")
            self._migrate()

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """A connection to the up-to-date tables, which commits unless an exception is raised."""
        if not self._is_current:
            self._upgrade()
        with self._connect() as connection:
            yield connection

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Exclude every thread and process that asks for the same name. It cannot be taken twice over."""
        digest = sha256(name.encode(errors="surrogatepass"))[:15]
        if self._is_sqlite:
            make_folder(self._locks)
            with FileLock(self._locks / digest, mode=0o600).acquire(poll_interval=0.01):
                yield
        else:
            with self._connect() as connection:
                connection.execute(sa.select(sa.func.pg_advisory_lock(sa.cast(int(digest, 16), sa.BigInteger))))
                connection.commit()  # The lock is the session's, and an idle transaction might be timed out.
                yield

    @cached_property
    def _engine(self) -> sa.Engine:
        # Without a pool, closing a connection ends its locks, and nothing is shared with a forked worker.
        options = {"timeout": BUSY_SECONDS} if self._is_sqlite else {"connect_timeout": 20}
        try:
            return sa.create_engine(self._url, poolclass=sa.NullPool, connect_args=options, hide_parameters=True)
        except ImportError as error:
            raise LedgerError("A PostgreSQL ledger needs an extra: pip install 'poolgate[postgres]'.") from error

    @contextmanager
    def _connect(self) -> Iterator[sa.Connection]:
        if self._is_sqlite and not self._file.is_file():  # SQLite would quietly start an empty one.
            raise LedgerError(f"The ledger {self} is missing. Restore it from a backup.")
        try:
            with self._engine.connect() as connection:
                yield connection
                connection.commit()
        except SQLAlchemyError as error:
            cause = " ".join(str(getattr(error, "orig", error)).split())
            raise LedgerError(f"The ledger {self} cannot be used: {cause}") from error

    def _upgrade(self) -> None:
        # Reading the names is much quicker than importing Alembic.
        known = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))
        revision = self._revision()
        if revision is None:
            raise LedgerError(f"{self} holds no ledger. Restore it from a backup.")
        if revision not in known:
            raise LedgerError(f"The ledger {self} was written by a newer version. Upgrade poolgate.")
        # A read-only copy is read as it is, which holds while migrations add only indexes.
        if revision != known[-1] and (not self._is_sqlite or os.access(self._file, os.W_OK)):
            with self.lock("migration"):
                self._migrate()
        self._is_current = True

    def _revision(self) -> str | None:
        with self._connect() as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            return connection.scalar(sa.text("SELECT version_num FROM alembic_version"))  # type: ignore[no-any-return]

    def _migrate(self) -> None:
        from alembic import command
        from alembic.config import Config

        with _MIGRATING, self._connect() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")  # The driver would commit each change of schema alone.
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")


def _postgres_url(text: str) -> sa.URL:
    advice = "The ledger's URL must look like postgresql://user@host/database. Leave it out to use SQLite."
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError) as error:
        raise LedgerError(advice) from error
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise LedgerError(advice)
    return url.set(drivername="postgresql+psycopg")
