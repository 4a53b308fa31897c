"""calendar.txt and calendar_dates.txt. A row that cannot be read is named and left out."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from typing import Final

from roadfix.timetable.calendar import Service
from roadfix_loaders.gtfs import cells
from roadfix_loaders.gtfs.archive import Archive

MAX_CALENDAR_ROWS: Final = 5_000_000
_WEEKDAYS: Final = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED, _REMOVED = 1, 2


def read_services(archive: Archive, notes: list[str]) -> dict[str, Service]:
    """Empty for a feed without a calendar."""
    services = _weekly_services(archive, notes) if archive.has("calendar") else {}
    for service_id, days in (_exceptions(archive, notes) if archive.has("calendar_dates") else {}).items():
        added, removed = (frozenset(day for day in days if days[day] == kind) for kind in (_ADDED, _REMOVED))
        services[service_id] = replace(services.get(service_id, Service()), added=added, removed=removed)
    return services


def _weekly_services(archive: Archive, notes: list[str]) -> dict[str, Service]:
    services: dict[str, Service] = {}
    with archive.table("calendar", ["service_id", *_WEEKDAYS, "start_date", "end_date"]) as table:
        for row in table.records():
            if table.line > MAX_CALENDAR_ROWS:
                raise table.fault(f"it has over {MAX_CALENDAR_ROWS:,} rows, which is the limit.")
            try:
                weekdays = "".join(str(cells.choice(table, row[name] or "0", name, (0, 1))) for name in _WEEKDAYS)
                service = Service(weekdays, cells.day(row["start_date"]), cells.day(row["end_date"]))
                if services.setdefault(row["service_id"], service) != service:
                    raise ValueError(f"the service {row['service_id']} again")
            except ValueError as fault:
                notes.append(f"line {table.line} of calendar.txt is left out: it has {fault}.")
    return services


def _exceptions(archive: Archive, notes: list[str]) -> dict[str, dict[date, int]]:
    """The `exception_type` of each service's days."""
    exceptions: dict[str, dict[date, int]] = defaultdict(dict)
    with archive.table("calendar_dates", ["service_id", "date", "exception_type"]) as table:
        for row in table.records():
            if table.line > MAX_CALENDAR_ROWS:
                raise table.fault(f"it has over {MAX_CALENDAR_ROWS:,} rows, which is the limit.")
            try:
                kind = cells.choice(table, row["exception_type"], "exception_type", (_ADDED, _REMOVED))
                day = cells.day(row["date"])
                exceptions[row["service_id"]][day] = kind
            except ValueError as fault:
                notes.append(f"line {table.line} of calendar_dates.txt is left out: it has {fault}.")
    return exceptions
