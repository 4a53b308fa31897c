"""The visits to stops within a scope."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection, select

from roadfix.store.queries.scope import Scope
from roadfix.store.schema.transit_tables import stop_visits


def visits(connection: Connection, scope: Scope) -> Iterable[Any]:
    visit = stop_visits.c
    query = select(stop_visits).where(*scope.conditions(connection, visit.vehicle, visit.arrival))
    return connection.execute(query.order_by(visit.vehicle, visit.arrival, visit.seq).execution_options(yield_per=1000))
