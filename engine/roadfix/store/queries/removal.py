"""Choosing the tracks that were stored by mistake."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, func, select, true

from roadfix.errors import RoadfixError
from roadfix.store.columns import storable
from roadfix.store.queries.scope import Scope
from roadfix.store.schema.tables import matches, tracks, vehicles

_LARGEST_ID = 2**31 - 1


class ListedTrack(NamedTuple):
    id: int
    vehicle: str
    started_at: datetime | None
    ended_at: datetime | None
    fixes: int
    matches: int
    source: str


@dataclass(frozen=True)
class TrackChoice:
    """The tracks that meet every condition. A track is never cut, so it must lie wholly within the period."""

    scope: Scope
    ids: Sequence[int] = ()
    source: str | None = None

    @property
    def is_everything(self) -> bool:
        return self.scope == Scope() and not self.ids and self.source is None

    def tracks(self, connection: Connection) -> list[ListedTrack]:
        for track_id in self.ids:
            if not (0 < track_id <= _LARGEST_ID and connection.scalar(select(1).where(tracks.c.id == track_id))):
                raise RoadfixError(f"The database has no track {track_id}. Leave out --track to see them all.")
        its_matches = select(func.count()).where(matches.c.track_id == tracks.c.id).scalar_subquery()
        facts = tracks.c.started_at, tracks.c.ended_at, tracks.c.epochs - tracks.c.pruned, its_matches, tracks.c.source
        query = select(tracks.c.id, vehicles.c.name, *facts).join_from(tracks, vehicles).order_by(tracks.c.id)
        within = self._period(tracks.c.started_at, tracks.c.ended_at)
        return [
            ListedTrack(track_id, vehicle, _moment(started_at), _moment(ended_at), *rest)
            for track_id, vehicle, started_at, ended_at, *rest in connection.execute(
                query.where(*self._named(connection), within)
            )
        ]

    def count_partly_within(self, connection: Connection) -> int:
        first, last = tracks.c.started_at, tracks.c.ended_at
        query = select(func.count()).select_from(tracks.join(vehicles)).where(*self._named(connection))
        return connection.execute(query.where(self._period(last, first), ~self._period(first, last))).scalar_one()

    def _named(self, connection: Connection) -> list[ColumnElement[bool]]:
        conditions = self.scope.of_vehicles(connection, vehicles.c.name)
        if self.ids:
            conditions.append(tracks.c.id.in_(self.ids))
        if self.source is not None:
            conditions.append(tracks.c.source == storable(self.source))
        return conditions

    def _period(self, from_since: ColumnElement[float], before_until: ColumnElement[float]) -> ColumnElement[bool]:
        since, until = self.scope.since, self.scope.until
        return and_(
            from_since >= since.timestamp() if since else true(), before_until < until.timestamp() if until else true()
        )


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
