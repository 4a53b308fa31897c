"""What a database holds, in a few lines that stay cheap however many fixes there are."""

from sqlalchemy import Connection, func, select, text

from roadfix.store.database import Database
from roadfix.store.maps.roads import current_map
from roadfix.store.schema.roles import READER, VEHICLE, roles_are_granted
from roadfix.store.schema.tables import maps, matches, tracks, vehicles

_MONTHS = r"""
SELECT replace(right(inhrelid::regclass::text, 7), '_', '-') FROM pg_inherits
WHERE inhparent = 'raw_fixes'::regclass AND inhrelid::regclass::text ~ '\d$' ORDER BY 1
"""
_POSTGRES_BYTES = "SELECT pg_database_size(current_database())"
_SQLITE_BYTES = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"


def describe(database: Database) -> dict[str, str]:
    current = current_map(database)
    with database.reading() as connection:
        facts = {
            table.name.capitalize(): f"{connection.scalar(select(func.count()).select_from(table)):,}"
            for table in (maps, vehicles, tracks, matches)
        }
        if current:
            facts["Maps"] += f"; the current one is {current.id}, from {', '.join(current.sources) or 'no file'}"
        fixes = connection.scalar(select(func.sum(tracks.c.epochs - tracks.c.pruned))) or 0
        size = connection.scalar(text(_POSTGRES_BYTES if database.is_postgres else _SQLITE_BYTES))
        facts |= {"Raw fixes": f"{fixes:,}", "Size": f"{size / 1e6:,.1f} MB"}
        return facts | (_of_centre(connection) if database.is_postgres else {})


def _of_centre(connection: Connection) -> dict[str, str]:
    months = connection.scalars(text(_MONTHS)).all()
    return {
        "Months": f"{len(months)}, from {months[0]} to {months[-1]}" if months else "0",
        "Roles": f"{READER}, {VEHICLE}" if roles_are_granted(connection) else "none; run: roadfix db upgrade",
    }
