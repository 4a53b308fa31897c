"""Whether rows have arrived with all their values, and sending those that the centre could not hold at the time.

Migrations add only columns that may be NULL, so counting the values of each column tells.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, func, select

from roadfix.store.engines.bulk import fill_columns, read_columns
from roadfix.store.schema.tables import corrected_fixes, matches, raw_fixes, tracks
from roadfix.store.schema.whole import later_columns, logs_of_matches
from roadfix.store.sync.holdings import HeldTrack
from roadfix.store.sync.shared_schema import SharedSchema

_ANY_SEQ = range(2**31 - 1)


@dataclass(frozen=True)
class Rows:
    """What one table holds of a track or a match: its own row, or a range of those that are numbered."""

    table: Table
    local_id: int
    centre_id: int
    seqs: range | None = None

    def in_steps(self, size: int) -> Iterator["Rows"]:
        if self.seqs is None or self.seqs == _ANY_SEQ:
            yield self
        else:
            yield from (replace(self, seqs=self.seqs[at : at + size]) for at in range(0, len(self.seqs), size))

    def condition(self, owner_id: int) -> ColumnElement[bool]:
        owned = self.table.columns[0] == owner_id
        return owned if self.seqs is None else owned & self.table.c.seq.between(self.seqs.start, self.seqs.stop - 1)


def fixes_of(held: HeldTrack, at_centre: HeldTrack, epochs: range) -> Iterator[Rows]:
    """Of the matches that both have; likewise below."""
    yield Rows(raw_fixes, held.id, at_centre.id, epochs)
    for local_id, centre_id in _ids_of_matches(held, at_centre):
        yield Rows(corrected_fixes, local_id, centre_id, epochs)


def rest_of(held: HeldTrack, at_centre: HeldTrack) -> Iterator[Rows]:
    yield Rows(tracks, held.id, at_centre.id)
    for ids in _ids_of_matches(held, at_centre):
        yield Rows(matches, *ids)
        yield from (Rows(log, *ids, _ANY_SEQ) for log in logs_of_matches())


def have_arrived(local: Connection, centre: Connection, shared: SharedSchema, rows: Rows) -> bool:
    table, names = rows.table, later_columns(rows.table)
    here = local.execute(select(*_counts(table, names)).where(rows.condition(rows.local_id))).one()
    if not here[0]:
        return True
    filled = {name: count for name, count in zip(names, here[1:], strict=True) if count}
    if not shared.names(table) or not all(shared.has(table, name) for name in filled):
        return False
    there = centre.execute(select(*_counts(table, list(filled))).where(_at_centre(local, rows))).one()
    return all(theirs >= mine for theirs, mine in zip(there, [here[0], *filled.values()], strict=True))


def complete(local: Connection, centre: Connection, shared: SharedSchema, rows: Rows) -> int:
    """Gives the centre's rows the values of later columns that they lack. Returns how many rows gained any."""
    table = rows.table
    names = [name for name in later_columns(table) if shared.has(table, name)]
    if not names or have_arrived(local, centre, shared, rows):
        return 0
    keys = [] if rows.seqs is None else ["seq"]
    columns = read_columns(local, table, [*keys, *names], rows.condition(rows.local_id))
    return fill_columns(centre, table, columns, keys, _at_centre(local, rows))


def _ids_of_matches(held: HeldTrack, at_centre: HeldTrack) -> list[tuple[int, int]]:
    return [(match.id, at_centre.matches[key].id) for key, match in held.matches.items() if key in at_centre.matches]


def _counts(table: Table, names: list[str]) -> list[ColumnElement[Any]]:
    return [func.count(), *(func.count(table.c[name]) for name in names)]


def _at_centre(local: Connection, rows: Rows) -> ColumnElement[bool]:
    """The centre finds fixes by their time."""
    condition = rows.condition(rows.centre_id)
    if rows.table not in (raw_fixes, corrected_fixes):
        return condition
    time = rows.table.c.time
    first, last = local.execute(select(func.min(time), func.max(time)).where(rows.condition(rows.local_id))).one()
    return condition & time.between(first, last)
