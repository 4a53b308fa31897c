"""Which revision a database's schema has, and bringing it up to date. Only the latter needs alembic, a slow import."""

import pkgutil
import threading
from pathlib import Path

from sqlalchemy import Connection, inspect, text

import roadfix_migrations.versions

VERSION_TABLE = "roadfix_schema"
FIRST_RELEASED = "0004"
# Any number, the same for every program that may migrate.
_MIGRATION_LOCK = 0x726F_6164
# Alembic keeps the running migration in globals.
_one_at_a_time = threading.Lock()


def known_revisions() -> list[str]:
    """Oldest first. The file of revision 0001 is named r0001_SUBJECT.py."""
    modules = pkgutil.iter_modules(roadfix_migrations.versions.__path__)
    return sorted(module.name.partition("_")[0].removeprefix("r") for module in modules)


def stored_revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    revision: str | None = connection.scalar(text(f"SELECT max(version_num) FROM {VERSION_TABLE}"))
    return revision


def migrate(connection: Connection, revision: str = "head") -> bool:
    """Runs the missing migrations within the caller's transaction, and says whether there were any.

    Programs that start together take turns.
    """
    import geoalchemy2  # noqa: F401 - teaches SQLAlchemy the geometry columns of tables that are to be altered
    from alembic import command
    from alembic.config import Config

    if connection.dialect.name == "postgresql":
        connection.execute(text(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(roadfix_migrations.__file__).parent).replace("%", "%%"))
    before = stored_revision(connection)
    with _one_at_a_time:
        command.upgrade(config, revision)
    return stored_revision(connection) != before
