"""Position along a route: real runs of Helsinki's line 510, real fleets, and simulated runs of a feed's patterns."""

import argparse
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import func, select

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import DATA, blind_figures, figures, rows_of, scorer, skip_without_shared
from roadfix.geo import distance_m
from roadfix.model import EventKind
from roadfix.positioner import Positioner
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import BUS, Equipment, Odometer
from roadfix.simulation.ways.trip import EVERYDAY, pattern_way
from roadfix.store.database import Database, open_database
from roadfix.store.schema.transit_tables import trips
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.timetable.trips import Timetable, Trip

_HELSINKI = DATA / "transit/helsinki-510"
_ON_SHAPE_M = 15.0
# What is on board, and every how many seconds it reports.
_RUNS = {
    "GPS, odometer, gyro and doors": (BUS, 1),
    "GPS alone": (Equipment(), 1),
    "GPS alone, every 15 s": (Equipment(), 15),
    "GPS alone, every 60 s": (Equipment(), 60),
    "Odometer and doors, no GPS": (Equipment(gps=None, odometer=Odometer(), doors=True), 1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feed", type=Path, default=DATA / "transit/feeds/addison.zip")
    parser.add_argument("--patterns", type=int, help="drive only so many")
    arguments = parser.parse_args()
    skip_without_shared()
    with TemporaryDirectory() as name:
        _print_helsinki(Path(name))
        _print_fleets(Path(name))
        _print_patterns(Path(name), arguments.feed.resolve(), arguments.patterns)


def _print_helsinki(folder: Path) -> None:
    print("| helsinki-510 | Median m | 95th percentile m | Within error_m, % | Stops, % |\n|---|--:|--:|--:|--:|")
    for name in ("tracks.csv", "outages.csv", "no-gps.csv"):
        cost_of(folder, "match", _HELSINKI / name, "--gtfs", _HELSINKI / "gtfs.zip", "-o", "out.csv")
        score = blind_figures(_HELSINKI, name, folder / "out.csv")
        covered = f"{_covered_per_cent(folder / 'out.csv'):.1f}" if score["blind_rows"] else ""
        print(f"| {name} | {score.get('median_m', '')} | {score.get('p95_m', '')} | {covered} | {score['stops']} |")


def _covered_per_cent(answers: Path) -> float:
    rows = zip(rows_of(answers), rows_of(_HELSINKI / "tracks.csv"), strict=True)
    pairs = [(answer, truth) for answer, truth in rows if not answer["raw_lat"]]
    covered = sum(
        distance_m(*(float(row[axis]) for row in (answer, truth) for axis in ("lat", "lon")))
        <= float(answer["error_m"])
        for answer, truth in pairs
        if answer["lat"]
    )
    return 100.0 * covered / len(pairs)


def _print_fleets(folder: Path) -> None:
    print("\n| Fleet | Visits | Inside a silence | True ones found, % | Fixes on their shape called off_road |")
    print("|---|--:|--:|--:|--:|")
    for fleet in (DATA / "fleet/washington", DATA / "fleet/austin"):
        db = folder / f"{fleet.name}.db"
        cost_of(folder, "load-gtfs", fleet / "gtfs.zip", "--db", db)
        cost_of(folder, "match", fleet / "tracks.csv.gz", "--db", db, "-o", "out.csv")
        score = figures(scorer("score_fleet.py", "visits", fleet, db)[-1])
        with open_database(db) as database:
            trip_of = cache(StoredTimetable(database).trip)
            lost = sum(
                _is_on_shape(row, trip_of(row["trip_id"]))
                for row in rows_of(folder / "out.csv")
                if row["status"] == "off_road"
            )
        print(
            f"| {fleet.name} | {score['visits']:,} | {score['invented']} | {score.get('found', '')} | {lost} |",
            flush=True,
        )


def _is_on_shape(row: dict[str, str], trip: Trip | None) -> bool:
    if trip is None or trip.pattern.slack_m:
        return False
    return bool(trip.pattern.shape.feet(float(row["raw_lat"]), float(row["raw_lon"]), _ON_SHAPE_M))


def _print_patterns(folder: Path, feed: Path, most: int | None) -> None:
    cost_of(folder, "load-gtfs", feed, "--db", "feed.db")
    print(f"\n| {feed.name} | Patterns | With each stop once, in order, and no detour |\n|---|--:|--:|")
    with open_database(folder / "feed.db") as database:
        timetable = StoredTimetable(database)
        driven = one_trip_per_pattern(database)[:most]
        for title, (equipment, every_s) in _RUNS.items():
            right = sum(
                is_reported_rightly(timetable, trip, equipment, every_s, seed) for seed, trip in enumerate(driven)
            )
            print(f"| {title} | {len(driven)} | {right} |", flush=True)


def one_trip_per_pattern(database: Database) -> list[Trip]:
    with database.reading() as connection:
        trip_ids = sorted(connection.scalars(select(func.min(trips.c.id)).group_by(trips.c.pattern_id)))
    return list(filter(None, map(StoredTimetable(database).trip, trip_ids)))


def is_reported_rightly(timetable: Timetable, trip: Trip, equipment: Equipment, every_s: int, seed: int) -> bool:
    """The bus skips some stops, halts twice at others, and opens its doors at red lights."""
    epochs = list(simulate(pattern_way(trip.pattern, trip.id, habits=EVERYDAY, seed=seed), equipment, seed=seed))
    positioner = Positioner(None, timetable=timetable)
    events = [
        event for epoch in epochs[:-1:every_s] + epochs[-1:] for event in positioner.update(epoch.observation).events
    ]
    told = [event.stop_sequence for event in events if event.kind is not EventKind.STOP_PASSED]
    return told == list(trip.stop_sequences)


if __name__ == "__main__":
    main()
