"""The vehicles and the period that a report, an export or a rematch covers."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, literal, select

from roadfix.errors import RoadfixError
from roadfix.store.columns import storable
from roadfix.store.schema.tables import vehicles


@dataclass(frozen=True)
class Scope:
    vehicles: tuple[str, ...] = ()  # none stands for all
    since: datetime | None = None
    until: datetime | None = None  # excluded

    def conditions(
        self, connection: Connection, vehicle: ColumnElement[Any], time: ColumnElement[Any]
    ) -> list[ColumnElement[bool]]:
        """For the columns of a view, whose times are ISO 8601 text in SQLite. An unknown vehicle is an error."""
        conditions = self.of_vehicles(connection, vehicle)
        if self.since:
            conditions.append(time >= as_in_views(connection, self.since))
        if self.until:
            conditions.append(time < as_in_views(connection, self.until))
        return conditions

    def of_vehicles(self, connection: Connection, vehicle: ColumnElement[Any]) -> list[ColumnElement[bool]]:
        names = [storable(name) for name in self.vehicles]
        known = set(connection.scalars(select(vehicles.c.name).where(vehicles.c.name.in_(names))))
        for name in names:
            if name not in known:
                raise RoadfixError(f"The database has no vehicle {name}. Leave out --vehicle to take them all.")
        return [vehicle.in_(names)] if names else []


def iso_text(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def as_in_views(connection: Connection, moment: datetime) -> ColumnElement[Any]:
    return literal(moment if connection.dialect.name == "postgresql" else iso_text(moment))


def seconds_of(time: str | datetime) -> float:
    """A view's time, from either database."""
    return (datetime.fromisoformat(time) if isinstance(time, str) else time).timestamp()
