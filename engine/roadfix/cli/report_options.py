"""The options that all reports share."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

from typer import Option

from roadfix.cli.report_rows import Format
from roadfix.errors import RoadfixError

if TYPE_CHECKING:
    from roadfix.store.report_scope import Scope

Vehicles = Annotated[list[str] | None, Option("--vehicle", metavar="NAME", help="Only this vehicle; may be repeated.")]
Since = Annotated[
    str | None, Option("--since", metavar="TIME", help="From this day or time on; ISO 8601, UTC unless it has a zone.")
]
Until = Annotated[str | None, Option("--until", metavar="TIME", help="Before this day or time.")]
FormatChoice = Annotated[Format, Option("--format", case_sensitive=False, help="How to print the rows.")]


def chosen_scope(vehicles: list[str] | None, since: str | None, until: str | None) -> "Scope":
    from roadfix.store.report_scope import Scope

    scope = Scope(tuple(vehicles or ()), _moment("--since", since), _moment("--until", until))
    if scope.since and scope.until and scope.since >= scope.until:
        raise RoadfixError(f"--until {until} is not after --since {since}. For one day, give the next day as --until.")
    return scope


def _moment(flag: str, text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise RoadfixError(f"{flag} {text} is not a time. Write it as 2026-03-02 or 2026-03-02T08:14+01:00.") from None
