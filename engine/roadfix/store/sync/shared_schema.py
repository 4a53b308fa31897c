"""The tables and columns that a vehicle and its centre both have. Either may be of the later release."""

from sqlalchemy import Connection, Table, text

from roadfix.store.database import Database
from roadfix.store.schema import whole as schema
from roadfix.store.schema.revisions import FIRST_RELEASED, VERSION_TABLE, stored_revision

_COLUMNS = """
SELECT name, attname FROM unnest(CAST(:tables AS text[])) name
JOIN pg_attribute ON attrelid = to_regclass(name) AND attnum > 0 AND NOT attisdropped
"""


def open_centre(url: str, create: bool = True) -> Database:
    """A centre of any release, for sync alone. With `create`, an empty one is set up."""
    centre = Database(url)
    try:
        with centre.reading() as connection:
            revision = stored_revision(connection)
        if revision is None or revision < FIRST_RELEASED:
            centre.prepare(create)
    except BaseException:
        centre.close()
        raise
    return centre


class SharedSchema:
    def __init__(self, centre: Connection) -> None:
        self._revision = _revision(centre)
        found = centre.execute(text(_COLUMNS), {"tables": [table.name for table in schema.all_tables()]})
        self._at_centre = {(table, column) for table, column in found}
        self.logs = [log for log in schema.logs_of_matches() if self.names(log)]
        # It grows with each migration that adds to a track, once both sides have had that.
        self.track_columns = sum(len(self.names(table)) for table in schema.parts_of_tracks())

    def is_outdated(self, centre: Connection) -> bool:
        return _revision(centre) != self._revision

    def has(self, table: Table, column: str) -> bool:
        return (table.name, column) in self._at_centre

    def names(self, table: Table) -> list[str]:
        """The columns that travel. There are none if the centre lacks the table."""
        return [name for name in schema.sent_columns(table) if self.has(table, name)]

    def lacking(self, table: Table) -> list[str]:
        return [name for name in schema.sent_columns(table) if not self.has(table, name)]

    @property
    def is_whole(self) -> bool:
        """Whether the centre can hold all that this release records."""
        return not any(map(self.lacking, [*schema.parts_of_tracks(), *schema.parts_of_maps()]))


def _revision(centre: Connection) -> str:
    return str(centre.scalar(text(f"SELECT max(version_num) FROM {VERSION_TABLE}")))
