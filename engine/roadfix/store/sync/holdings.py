"""How much of each track a database holds. Sync and retention compare a vehicle's holdings with the centre's."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, Connection, Select, Table, Uuid, any_, func, literal, select
from sqlalchemy.dialects.postgresql import ARRAY

from roadfix.store.schema.tables import matches, tracks


@dataclass(frozen=True)
class HeldMatch:
    id: int
    epochs: int
    settled: int
    logged: tuple[int, ...]  # the number of rows in each of the logs that were asked for

    def covers(self, other: "HeldMatch") -> bool:
        counts = zip(
            (self.epochs, self.settled, *self.logged), (other.epochs, other.settled, *other.logged), strict=True
        )
        return all(mine >= theirs for mine, theirs in counts)


@dataclass(frozen=True)
class HeldTrack:
    id: int
    epochs: int
    finished: bool
    matches: dict[UUID, HeldMatch] = field(default_factory=dict)  # oldest first

    def covers(self, other: "HeldTrack") -> bool:
        """Whether this copy of a track has all that the other has."""
        return (
            self.epochs >= other.epochs
            and self.finished >= other.finished
            and all(key in self.matches and self.matches[key].covers(match) for key, match in other.matches.items())
        )

    def rows_beyond(self, other: "HeldTrack | None") -> int:
        """How many raw and corrected fixes the other copy lacks."""
        theirs = other or HeldTrack(0, 0, False)
        answered = sum(match.epochs for key, match in theirs.matches.items() if key in self.matches)
        return self.epochs - theirs.epochs + sum(match.epochs for match in self.matches.values()) - answered


def next_seq(log: Table, match_id: int | ColumnElement[int]) -> Select[Any]:
    return select(func.coalesce(func.max(log.c.seq) + 1, 0)).where(log.c.match_id == match_id)


def among(connection: Connection, keys: Collection[UUID]) -> ColumnElement[bool]:
    if connection.dialect.name == "postgresql":
        return tracks.c.uuid == any_(literal(list(keys), ARRAY(Uuid)))  # IN is limited in length
    return tracks.c.uuid.in_(keys)


def holdings(
    connection: Connection, logs: Sequence[Table], only: Collection[UUID] | None = None
) -> dict[UUID, HeldTrack]:
    """By the tracks' UUIDs; a file's in the order of storing. One statement reads them, so they are of one instant."""
    logged = [next_seq(log, matches.c.id).scalar_subquery() for log in logs]
    of_track = tracks.c["uuid", "id", "epochs", "finished"]
    query = select(*of_track, *matches.c["uuid", "id", "epochs", "settled"], *logged).outerjoin_from(tracks, matches)
    if only is not None:
        query = query.where(among(connection, only))
    if connection.dialect.name == "sqlite":
        query = query.order_by(func.coalesce(tracks.c.load_order, tracks.c.id))
    held: dict[UUID, HeldTrack] = {}
    for row in connection.execute(query.order_by(tracks.c.id, matches.c.id)):
        track = held.setdefault(row[0], HeldTrack(*row[1:4]))
        match_key, match_id, epochs, settled, *counts = row[4:]
        if match_key is not None:
            track.matches[match_key] = HeldMatch(match_id, epochs, settled, tuple(counts))
    return held
