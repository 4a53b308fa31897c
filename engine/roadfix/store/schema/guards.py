"""Triggers that let a vehicle's login add to its record, and alter nothing that is there.

A policy sees one version of a row, so what compares the old with the new is here. The owner is not held to any of it.
"""

from collections.abc import Iterator

from sqlalchemy import Table

from roadfix.store.schema import whole as schema
from roadfix.store.schema.tables import corrected_fixes, matches, tracks

_FUNCTION = """
CREATE OR REPLACE FUNCTION roadfix_{name}() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = {search_path}, pg_temp AS $$
BEGIN
    IF {fault} THEN RAISE insufficient_privilege USING MESSAGE = 'permission denied to {deed}'; END IF;
    RETURN NEW;
END $$;
REVOKE ALL ON FUNCTION roadfix_{name} FROM PUBLIC"""
_BEFORE_UPDATE = "TRIGGER {name} BEFORE UPDATE ON {table}"
_AT_COMMIT_OF_DELETE = "CONSTRAINT TRIGGER {name} AFTER DELETE ON {table} DEFERRABLE INITIALLY DEFERRED"


def _moved_without_a_fix(time: str, outward: str) -> str:
    return f"""NEW.{time} IS DISTINCT FROM OLD.{time} AND NOT EXISTS (
        SELECT FROM raw_fixes WHERE track_id = NEW.id AND time = NEW.{time} AND seq >= OLD.epochs AND seq < NEW.epochs
        AND (OLD.{time} IS NULL OR time {outward} OLD.{time}))"""


# The newest match shows for all the epochs that it counts, so it must answer those that an earlier one has answered.
_BLANKS_ANSWERS = """EXISTS (
        SELECT FROM matches earlier WHERE track_id = NEW.track_id AND id < NEW.id AND epochs > OLD.epochs AND EXISTS (
            SELECT seq FROM corrected_fixes WHERE match_id = earlier.id AND seq >= OLD.epochs AND seq < NEW.epochs
            EXCEPT SELECT seq FROM corrected_fixes WHERE match_id = NEW.id AND seq >= OLD.epochs))"""

# By the name of its function: what is forbidden, and how to tell.
_GUARDS = {
    "guard_track": (
        "shorten a track, reopen it, or change its times",
        f"""NEW.epochs < OLD.epochs OR NEW.finished < OLD.finished
        OR OLD.sent_columns > coalesce(NEW.sent_columns, 0)
        OR {_moved_without_a_fix("started_at", "<")} OR {_moved_without_a_fix("ended_at", ">")}""",
    ),
    "guard_match": (
        "take answers back, or count those that are not there",
        f"""NEW.epochs < OLD.epochs OR NEW.settled NOT BETWEEN OLD.settled AND NEW.epochs
        OR NEW.epochs > (SELECT epochs FROM tracks WHERE id = NEW.track_id) OR {_BLANKS_ANSWERS}""",
    ),
    "guard_answers": (
        "delete an answer without replacing it",
        "NOT EXISTS (SELECT FROM corrected_fixes WHERE match_id = OLD.match_id AND time = OLD.time AND seq = OLD.seq)",
    ),
    "guard_values": (
        "change a value that has arrived",
        """EXISTS (SELECT FROM jsonb_each(to_jsonb(OLD)) JOIN jsonb_each(to_jsonb(NEW)) sent USING (key)
        WHERE key = ANY (TG_ARGV) AND jsonb_each.value NOT IN ('null', sent.value))""",
    ),
}


def guards(search_path: str) -> Iterator[str]:
    """The statements that lay them down anew."""
    for name, (deed, fault) in _GUARDS.items():
        yield _FUNCTION.format(name=name, search_path=search_path, fault=fault, deed=deed)
    yield from _trigger("guard_track", tracks)
    yield from _trigger("guard_match", matches)
    yield from _trigger("guard_answers", corrected_fixes, when=_AT_COMMIT_OF_DELETE)
    for table in schema.parts_of_tracks():
        if names := schema.later_columns(table):
            yield from _trigger("guard_values", table, ", ".join(f"'{name}'" for name in names))


def _trigger(name: str, table: Table, arguments: str = "", when: str = _BEFORE_UPDATE) -> Iterator[str]:
    yield f"DROP TRIGGER IF EXISTS {name} ON {table.name}"
    yield (
        f"CREATE {when.format(name=name, table=table.name)} FOR EACH ROW "
        f"WHEN (row_security_active('tracks'::regclass)) EXECUTE FUNCTION roadfix_{name}({arguments})"
    )
