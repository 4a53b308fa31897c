"""The options that reports, `export` and `rematch` share."""

from datetime import UTC, datetime, tzinfo
from typing import TYPE_CHECKING, Annotated

from typer import Option

from roadfix.errors import RoadfixError

if TYPE_CHECKING:
    from roadfix.store.queries.scope import Scope

Vehicles = Annotated[list[str] | None, Option("--vehicle", metavar="NAME", help="Only this vehicle; may be repeated.")]
Since = Annotated[
    str | None, Option("--since", metavar="TIME", help="From this day or time on; ISO 8601, UTC unless it has a zone.")
]
Until = Annotated[str | None, Option("--until", metavar="TIME", help="Before this day or time.")]
Zone = Annotated[
    str | None, Option("--timezone", metavar="ZONE", help="The zone of days, and of times without one.  [default: UTC]")
]


def chosen_scope(vehicles: list[str] | None, since: str | None, until: str | None, zone: tzinfo = UTC) -> "Scope":
    from roadfix.store.queries.scope import Scope

    scope = Scope(
        tuple(vehicles or ()),
        None if since is None else chosen_moment("--since", since, zone),
        None if until is None else chosen_moment("--until", until, zone),
    )
    if scope.since and scope.until and scope.since >= scope.until:
        raise RoadfixError(f"--until {until} is not after --since {since}. For one day, give the next day as --until.")
    return scope


def chosen_zone(name: str | None) -> tzinfo:
    from roadfix.formats.text.hints import read_zone

    return UTC if name is None else read_zone(name)


def chosen_moment(flag: str, text: str, zone: tzinfo) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)
    except (ValueError, OverflowError):
        raise RoadfixError(f"{flag} {text} is not a time. Write it as 2026-03-02 or 2026-03-02T08:14+01:00.") from None
