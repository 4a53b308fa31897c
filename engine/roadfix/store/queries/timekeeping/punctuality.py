"""How many visits to stops were early, on time and late."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, func, select

from roadfix.store.queries.scope import Scope
from roadfix.store.schema.transit_tables import feeds, routes, stop_visits
from roadfix.wording import natural_order


def punctuality(connection: Connection, scope: Scope, early_s: float, late_s: float) -> Iterable[Any]:
    """By route. A visit without a delay, as on a trip by headway, does not count."""
    visit = stop_visits.c
    tests = {
        "early": visit.delay_s < -early_s,
        "on_time": visit.delay_s.between(-early_s, late_s),
        "late": visit.delay_s > late_s,
    }
    its_route = routes.c.id == visit.route_id, routes.c.feed_id == select(func.max(feeds.c.id)).scalar_subquery()
    name = func.coalesce(select(routes.c.name).where(*its_route).scalar_subquery(), visit.route_id)
    query = select(
        visit.route_id,
        name.label("route"),
        func.count().label("visits"),
        *(_count(test).label(word) for word, test in tests.items()),
        *((100.0 * _count(test) / func.count()).label(f"{word}_percent") for word, test in tests.items()),
        func.avg(visit.delay_s).label("mean_delay_s"),
        _count(visit.timing == "interpolated").label("interpolated"),
    )
    query = query.where(visit.delay_s.is_not(None), *scope.conditions(connection, visit.vehicle, visit.arrival))
    return sorted(connection.execute(query.group_by(visit.route_id)), key=lambda row: natural_order(row.route))


def _count(test: ColumnElement[bool]) -> ColumnElement[int]:
    return func.count(case((test, 1)))
