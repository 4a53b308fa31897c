"""The centre's monthly partitions of fixes, made when the first fix of a month arrives."""

from collections.abc import Sequence
from contextlib import nullcontext
from datetime import UTC, datetime

from sqlalchemy import Connection, Table, text

# Earlier and later dates come from broken clocks, and have one standing partition each.
_PLAUSIBLE_FROM = datetime(2000, 1, 1, tzinfo=UTC).timestamp()
_PLAUSIBLE_UNTIL = datetime(2070, 1, 1, tzinfo=UTC).timestamp()
_DAY_S = 86_400
# PostgreSQL rounds to microseconds, which can carry a time into the next month.
_ROUNDING_S = 5e-7


def make_partitions(connection: Connection, table: Table, times: Sequence[float], apart: bool = True) -> None:
    """`apart` uses a transaction of its own, so that other writers need not wait for a long one of the caller's.

    A fleet must not: at the turn of a month, each vehicle would hold one connection of a pooler and wait for a second.
    """
    for month in _months(times):
        if connection.scalar(text("SELECT to_regclass(:name)"), {"name": f"{table.name}_{month:%Y_%m}"}) is None:
            with connection.engine.begin() if apart else nullcontext(connection) as adding:
                adding.execute(text("SELECT roadfix_add_month(:month)"), {"month": month})


def _months(times: Sequence[float]) -> list[datetime]:
    first, last = min(times), max(times)
    starts = {(time + _ROUNDING_S) // _DAY_S * _DAY_S for time in ((first, last) if last - first < _DAY_S else times)}
    days = (datetime.fromtimestamp(start, UTC) for start in starts if _PLAUSIBLE_FROM <= start < _PLAUSIBLE_UNTIL)
    return sorted({day.replace(day=1) for day in days})
