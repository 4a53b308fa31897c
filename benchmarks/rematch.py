"""`roadfix rematch` on one worker and on two: the whole command by the wall clock, on the world set's real drives.

The database server, the scheduler and the workers all share this machine's cores.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import skip_without_shared
from benchmarks.match_command import WORLD, copies, world_tracks, write_tracks
from roadfix.store.database import open_database
from tests.support.cluster import Cluster
from tests.support.postgres import PostgresServer

# Whole numbers, so that the order of summing does not matter.
_DIGESTS = """
SELECT m.track_id, count(*), sum(c.final_road_id), sum(CAST((c.final_lat + c.lon) * 1e9 AS BIGINT))
FROM matches m JOIN corrected_fixes c ON c.match_id = m.id GROUP BY m.id, m.track_id
"""


def on_cluster_s(folder: Path, db: str, workers: int) -> float:
    with Cluster() as cluster:
        cluster.add_workers(workers)
        return cost_of(folder, "rematch", "--db", db, "--scheduler", cluster.address).wall_s


def check_identical(db: str) -> None:
    with open_database(db) as database, database.reading() as connection:
        digests = {tuple(row) for row in connection.exec_driver_sql(_DIGESTS)}
    if len(digests) != len({digest[0] for digest in digests}):
        sys.exit("The matches of one track differ.")


def print_row(title: str, fixes: int, one_s: float, two_s: float) -> None:
    print(
        f"| {title} | {fixes:,} | {one_s:.1f} | {two_s:.1f} | {one_s / two_s:.2f} | {fixes / two_s:,.0f} |", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, default=10, help="how many times the world set (default: 10)")
    count = parser.parse_args().copies
    skip_without_shared()
    print("| Workers | Fixes | One, s | Two, s | Times as fast | Fixes a second on two |\n|---|--:|--:|--:|--:|--:|")
    with TemporaryDirectory() as name, PostgresServer(settings=()) as server:
        folder = Path(name)
        fixes = write_tracks(folder / "tracks.csv", copies(world_tracks(), count))
        for kind, db in (("PostGIS", server.url("postgres")), ("SpatiaLite", str(folder / "fleet.db"))):
            cost_of(folder, "load", WORLD / "roads.zip", "--db", db)
            cost_of(folder, "match", "tracks.csv", "--db", db, "--jobs", "2")
            times_s = [cost_of(folder, "rematch", "--db", db, "--jobs", jobs).wall_s for jobs in "12"]
            print_row(f"Local cores, {kind}", fixes, *times_s)
            if kind == "PostGIS":
                print_row(f"Dask, {kind}", fixes, *(on_cluster_s(folder, db, workers) for workers in (1, 2)))
            check_identical(db)


if __name__ == "__main__":
    main()
