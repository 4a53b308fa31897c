"""stop_times.txt, which is nearly all of a feed: read in any order of rows, then checked trip by trip."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from roadfix.formats.text.table import clean_text
from roadfix.timetable.calendar import DAY_S
from roadfix_loaders.gtfs import cells
from roadfix_loaders.gtfs.archive import Archive
from roadfix_loaders.gtfs.tables import RawTrip, Stops

MAX_STOPS_PER_TRIP: Final = 2_000
# A stop time is kept as five numbers: sequence, stop, arrival, departure and measure. NaN stands for a blank.
_WIDTH: Final = 5
_REMEMBERED_CELLS: Final = 200_000
_ROWS_PER_REPORT: Final = 100_000
# In place of a stop: a zone or a group of stops of GTFS-Flex, served on demand.
_ZONE: Final = -1
# Times that were rounded to the minute one by one may step back by this much.
_ROUNDING_S: Final = 60


class Calls(NamedTuple):
    """One trip's stop times, in order."""

    sequences: tuple[int, ...]
    stops: tuple[int, ...]
    arrivals_s: Sequence[float]
    departures_s: Sequence[float]
    measures: Sequence[float]
    zones_after: tuple[int, ...]  # the indexes of the stops that a zone follows


def read_stop_times(archive: Archive, trips: dict[str, RawTrip], stops: Stops, report: Callable[[int], None]) -> None:
    """Fills each trip's `calls`, or its `fault`. A trip that trips.txt lacks is added, with that fault."""
    required, optional = (
        ["trip_id", "stop_sequence", "stop_id"],
        ["arrival_time", "departure_time", "shape_dist_traveled", "location_id", "location_group_id"],
    )
    with archive.table("stop_times", required, optional) as table:
        # A column that is absent reads the blank that is added to each row.
        at_trip, at_sequence, at_stop, at_arrival, at_departure, at_measure, at_zone, at_group = (
            table.index.get(column, -1) for column in (*required, *optional)
        )
        remembered = lru_cache(_REMEMBERED_CELLS)
        sequence = remembered(partial(cells.whole_number, table, column="stop_sequence"))
        measure, time_s = remembered(partial(cells.measure, table)), remembered(_seconds)
        stop, trip_of = remembered(partial(_stop_index, stops)), remembered(partial(_trip, trips))
        for count, row in enumerate(table.rows()):
            row.append("")
            trip = trip_of(row[at_trip])
            try:
                if len(trip.calls) >= MAX_STOPS_PER_TRIP * _WIDTH:
                    raise LookupError(f"it has over {MAX_STOPS_PER_TRIP:,} stops, which is the limit")
                times_s = time_s(row[at_arrival]), time_s(row[at_departure])
                place = _ZONE if (row[at_zone] or row[at_group]) and not row[at_stop].strip() else stop(row[at_stop])
                trip.calls.extend((sequence(row[at_sequence]), place, *times_s, measure(row[at_measure])))
            except ValueError as fault:
                trip.fault = trip.fault or f"line {table.line} of stop_times.txt has {fault}"
            except LookupError as fault:
                trip.fault = trip.fault or fault.args[0]
            if count % _ROWS_PER_REPORT == 0:
                report(count)


def _seconds(cell: str) -> float:
    time_s = cells.seconds(cell)
    return math.nan if time_s is None else time_s


def _trip(trips: dict[str, RawTrip], cell: str) -> RawTrip:
    return trips.setdefault(clean_text(cell), RawTrip("", "", None, fault="trips.txt does not list it"))


def _stop_index(stops: Stops, cell: str) -> int:
    stop_id = clean_text(cell)
    if not stop_id:
        raise LookupError("one of its stop times names no stop")
    if stop_id not in stops.index:
        raise LookupError(stops.faults.get(stop_id, f"its stop {stop_id} is not in stops.txt"))
    return stops.index[stop_id]


def calls_of(trip: RawTrip) -> Calls:
    """Raises ValueError with the reason why the trip is broken."""
    rows = np.frombuffer(trip.calls).reshape(-1, _WIDTH)
    if not (rows[1:, 0] > rows[:-1, 0]).all():
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        repeated = np.flatnonzero(rows[1:, 0] == rows[:-1, 0])
        for index in repeated:
            if not np.array_equal(rows[index], rows[index + 1], equal_nan=True):
                raise ValueError(f"it has two stop times with the stop_sequence {rows[index, 0]:.0f}")
        rows = np.delete(rows, repeated, axis=0)
    zones = np.flatnonzero(rows[:, 1] == _ZONE).tolist()
    if zones:
        rows = np.delete(rows, zones, axis=0)
        if len(rows) < 2:
            raise ValueError("it serves zones on demand, and fewer than two fixed stops")
    if len(rows) < 2:
        raise ValueError("it has only one stop" if len(rows) else "it has no stop times")
    sequences, stops = map(tuple, rows[:, :2].T.astype(np.int64).tolist())
    arrivals_s, departures_s, measures = rows[:, 2:].T.tolist()
    stops_before = {index - zones_before for zones_before, index in enumerate(zones)}
    zones_after = tuple(count - 1 for count in sorted(stops_before) if count)
    return Calls(sequences, stops, arrivals_s, departures_s, measures, zones_after)


def times_of(calls: Calls, places_m: Sequence[float]) -> tuple[int, tuple[int, ...], tuple[int, ...]] | None:
    """The start, and arrivals and departures counted from it. Blanks are filled in by distance."""
    known = _known_times(calls)
    if not known:
        return None
    start_s = known[0][2]
    arrivals_s, departures_s = [known[0][1] - start_s] * len(places_m), [0] * len(places_m)
    for (before, _, left_s), (after, arrival_s, departure_s) in pairwise(known):
        for index in range(before + 1, after):
            share = (places_m[index] - places_m[before]) / max(places_m[after] - places_m[before], 1.0)
            arrivals_s[index] = departures_s[index] = round(left_s + share * (arrival_s - left_s)) - start_s
        arrivals_s[after], departures_s[after] = arrival_s - start_s, departure_s - start_s
    if known[0][0] > 0 or known[-1][0] < len(places_m) - 1:
        return None  # a made-up time at either end would give made-up delays
    return start_s, tuple(arrivals_s), tuple(departures_s)


def _known_times(calls: Calls) -> list[tuple[int, int, int]]:
    """Index, arrival and departure of each timed stop. A clock that starts again at midnight is carried on."""
    known: list[tuple[int, int, int]] = []
    latest_s = 0
    for index, (arrival_s, departure_s) in enumerate(zip(calls.arrivals_s, calls.departures_s, strict=True)):
        if latest_s <= arrival_s <= departure_s:  # as nearly all are
            latest_s = int(departure_s)
            known.append((index, int(arrival_s), latest_s))
            continue
        if math.isnan(arrival_s) and math.isnan(departure_s):
            continue
        arrived_s = _onward(departure_s if math.isnan(arrival_s) else arrival_s, latest_s, calls.sequences[index])
        latest_s = arrived_s if math.isnan(departure_s) else _onward(departure_s, arrived_s, calls.sequences[index])
        known.append((index, arrived_s, latest_s))
    return known


def _onward(time_s: float, latest_s: int, sequence: int) -> int:
    if time_s < latest_s - DAY_S / 2:
        time_s += DAY_S
    if time_s < latest_s - _ROUNDING_S:
        raise ValueError(f"its times run backwards at the stop_sequence {sequence}")
    return max(int(time_s), latest_s)
