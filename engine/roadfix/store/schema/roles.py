"""The centre's two roles. Their rights follow from the tables, and are laid down anew by every upgrade."""

from collections.abc import Iterator

from sqlalchemy import Connection, Table, text

from roadfix.store.schema import whole as schema
from roadfix.store.schema.guards import guards
from roadfix.store.schema.revisions import VERSION_TABLE
from roadfix.store.schema.tables import corrected_fixes, maps, matches, raw_fixes, tracks, vehicles

READER = "roadfix_reader"
VEHICLE = "roadfix_vehicle"

# Roles belong to the whole server, so another database may have made them, and an owner may lack the right to.
_CREATE_ROLE = """
DO $$ BEGIN CREATE ROLE {role} NOLOGIN;
EXCEPTION WHEN duplicate_object OR unique_violation OR insufficient_privilege THEN NULL; END $$
"""

# Each condition leans on the one before: a vehicle sees a track only if it sees its vehicle, and so on.
_ME = 'current_user::text COLLATE "default"'
_OWN_VEHICLE = f"login = {_ME} OR (login IS NULL AND name = {_ME})"
_OF_OWN_VEHICLE = "vehicle_id = ANY (ARRAY(SELECT id FROM vehicles))"
_OF_OWN_TRACK = "EXISTS (SELECT FROM tracks WHERE tracks.id = track_id)"
_OF_OWN_MATCH = "EXISTS (SELECT FROM matches WHERE matches.id = match_id)"
_NOT_YET_COUNTED = "seq >= (SELECT epochs FROM tracks WHERE tracks.id = track_id)"
_NOT_YET_SETTLED = "seq >= (SELECT settled FROM matches WHERE matches.id = match_id)"
# Roads can be added only in the transaction that adds their map, so nobody can alter a map that others rely on.
_OF_NEW_MAP = "map_id IN (SELECT id FROM maps WHERE xmin = pg_current_xact_id()::xid)"


def roles_are_granted(connection: Connection) -> bool:
    return bool(connection.scalar(text("SELECT count(*) FROM pg_policy WHERE polrelid = 'tracks'::regclass")))


def grant_roles(connection: Connection) -> None:
    """Does nothing if the roles neither exist nor can be created."""
    for role in (READER, VEHICLE):
        connection.exec_driver_sql(_CREATE_ROLE.format(role=role))
        if connection.scalar(text("SELECT to_regrole(:role)"), {"role": role}) is None:
            return
    search_path = connection.execute(text("SELECT quote_ident(current_schema())")).scalar_one()
    connection.exec_driver_sql(";\n".join([*_reader_rights(), *_vehicle_rights(), *guards(search_path)]))


def _reader_rights() -> Iterator[str]:
    yield f"GRANT SELECT ON {VERSION_TABLE}, {', '.join(schema.VIEWS)} TO {READER}"
    for table in schema.all_tables():
        yield f"ALTER TABLE {table.name} ENABLE ROW LEVEL SECURITY"
        yield from _allow(READER, "SELECT", table, "true")


def _vehicle_rights() -> Iterator[str]:
    """No view is among them, since a view reads with its owner's rights."""
    yield f"GRANT SELECT ON {VERSION_TABLE} TO {VEHICLE}"
    yield f"GRANT EXECUTE ON FUNCTION roadfix_add_month TO {VEHICLE}"
    yield from _allow(VEHICLE, "SELECT", maps, "true")
    yield from _allow_insert(maps, "load_order IS NULL")
    for table in schema.parts_of_maps():
        yield from _allow(VEHICLE, "SELECT", table, "true")
        yield from _allow_insert(table, _OF_NEW_MAP)
    yield from _allow(VEHICLE, "SELECT", vehicles, _OWN_VEHICLE)
    yield from _allow_insert(vehicles, f"login IS NULL AND name = {_ME}")
    yield from _allow(VEHICLE, "UPDATE", vehicles, _OWN_VEHICLE, "(calibration)")
    yield from _rights_to_tracks()


def _rights_to_tracks() -> Iterator[str]:
    """The `guards` narrow each right to update."""
    of_matches = [corrected_fixes, *schema.logs_of_matches()]
    own = {tracks: _OF_OWN_VEHICLE, raw_fixes: _OF_OWN_TRACK, matches: _OF_OWN_TRACK}
    own |= dict.fromkeys(of_matches, _OF_OWN_MATCH)
    new = own | {
        tracks: f"{_OF_OWN_VEHICLE} AND load_order IS NULL",
        raw_fixes: _NOT_YET_COUNTED,
        matches: f"{_OF_OWN_TRACK} AND epochs = 0 AND settled = 0",
        corrected_fixes: _NOT_YET_SETTLED,
    }
    # Values may follow their rows only in a track that came with fewer columns than the centre has now.
    width = sum(len(schema.sent_columns(table)) for table in schema.parts_of_tracks())
    in_part = f"EXISTS (SELECT FROM tracks WHERE tracks.id = track_id AND coalesce(sent_columns, 0) < {width})"
    unfinished = own | {raw_fixes: in_part}
    unfinished |= dict.fromkeys(of_matches, f"EXISTS (SELECT FROM matches WHERE matches.id = match_id AND {in_part})")
    progress = {
        tracks: ["started_at", "ended_at", "epochs", "finished", "sent_columns"],
        matches: ["epochs", "settled"],
    }
    for table in schema.parts_of_tracks():
        yield from _allow(VEHICLE, "SELECT", table, own[table])
        yield from _allow_insert(table, new[table])
        if names := progress.get(table, []) + schema.later_columns(table):
            yield from _allow(VEHICLE, "UPDATE", table, unfinished[table], _listed(names))
    yield from _allow(VEHICLE, "DELETE", corrected_fixes, _NOT_YET_SETTLED)


def _allow_insert(table: Table, condition: str) -> Iterator[str]:
    counted = table.autoincrement_column
    if counted is not None:
        yield f"GRANT USAGE ON SEQUENCE {table.name}_{counted.name}_seq TO {VEHICLE}"
    names = [column.name for column in table.columns if column is not counted]
    yield from _allow(VEHICLE, "INSERT", table, condition, _listed(names))


def _listed(names: list[str]) -> str:
    return '("' + '", "'.join(names) + '")'


def _allow(role: str, action: str, table: Table, condition: str, columns: str = "") -> Iterator[str]:
    policy, clause = f"{role}_{action.lower()}", "WITH CHECK" if action == "INSERT" else "USING"
    yield f"GRANT {action} {columns} ON {table.name} TO {role}"
    yield f"DROP POLICY IF EXISTS {policy} ON {table.name}"
    yield f"CREATE POLICY {policy} ON {table.name} FOR {action} TO {role} {clause} ({condition})"
