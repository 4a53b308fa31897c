"""How much of the recording is missing after kill -9 at a random moment, at 10 Hz."""

import argparse
import random
import sys
import time
from itertools import islice
from pathlib import Path

from sqlalchemy import func, select, text

from benchmarks.vehicle_rig import RATE_HZ, city, drive, running
from roadfix.store.database import open_database
from roadfix.store.schema.tables import corrected_fixes

_ROADS = 1_000
_LONGEST_RUN_S = 6


def _recorded(db: Path) -> int:
    with open_database(db, create=False) as database, database.reading() as connection:
        if connection.scalar(text("PRAGMA integrity_check")) != "ok":
            sys.exit("The database is damaged.")
        return connection.execute(select(func.count()).select_from(corrected_fixes)).scalar_one()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cuts", type=int, default=30)
    moments, missing_s = random.Random(0), []
    with city(_ROADS) as db:
        for _ in range(parser.parse_args().cuts):
            before, epochs = _recorded(db), list(islice(drive(db), moments.randint(1, _LONGEST_RUN_S * RATE_HZ)))
            with running(db) as rig:
                for epoch in epochs:
                    time.sleep(1.0 / RATE_HZ)
                    rig.exchange([epoch])
                time.sleep(moments.random() / RATE_HZ)
                rig.process.kill()
            missing_s.append((before + len(epochs) - _recorded(db)) / RATE_HZ)
    print("| Cuts | Missing on average | At most |\n|---|---|---|")
    print(f"| {len(missing_s)} | {sum(missing_s) / len(missing_s):.1f} s | {max(missing_s):.1f} s |")


if __name__ == "__main__":
    main()
