"""Has an installed release write a vehicle's file and a centre: python -m tests.support.releases.write PATH/roadfix

Both hold the demo's town with its timetable and points, and the start of the demo's drive twice: as `run` recorded
it with the sensors, and as `match` then stored it without them.
"""

import lzma
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.postgres import PostgresServer, postgres_programs
from tests.support.releases import FOLDER

_SHARE_OF_DRIVE = 0.3


def write(program: str, folder: Path, server: PostgresServer) -> None:
    def roadfix(command: str) -> str:
        return subprocess.check_output([program, *command.split()], cwd=folder, stdin=subprocess.DEVNULL, text=True)

    release, centre = roadfix("--version").split()[1], server.url("fleet")
    server.execute("CREATE DATABASE fleet")
    roadfix("demo")
    folder /= "roadfix-demo"
    for log in (folder / "bus.nmea", folder / "bus.sensors.jsonl"):
        lines = log.read_bytes().splitlines(keepends=True)
        log.write_bytes(b"".join(lines[: int(len(lines) * _SHARE_OF_DRIVE)]))
    for db in ("bus.db", centre):
        for load in ("load roads.shp", "load-gtfs gtfs.zip", "load-points points.csv"):
            roadfix(f"{load} --db {db}")
    roadfix("run --source bus.nmea --sensors bus.sensors.jsonl --db bus.db")
    roadfix("match bus.nmea --db bus.db")
    roadfix(f"sync --db bus.db --to {centre}")
    dump = subprocess.check_output([f"{postgres_programs()}/pg_dump", centre])
    # Older versions of psql do not know the commands that guard against a hostile dump.
    dump = b"".join(line for line in dump.splitlines(True) if not line.startswith((b"\\restrict", b"\\unrestrict")))
    (FOLDER / f"{release}-centre.sql.xz").write_bytes(lzma.compress(dump))
    (FOLDER / f"{release}-vehicle.db.xz").write_bytes(lzma.compress((folder / "bus.db").read_bytes()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, PostgresServer() as postgres:
        write(sys.argv[1], Path(scratch), postgres)
