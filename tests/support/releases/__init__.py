"""Databases that an earlier release wrote itself. `write` says what they hold, and makes them."""

import lzma
import subprocess
from pathlib import Path

from tests.support.postgres import postgres_programs

FOLDER = Path(__file__).parent


def released_file(path, release="0.1.0"):
    """Unpacks the vehicle's file."""
    path.write_bytes(lzma.decompress((FOLDER / f"{release}-vehicle.db.xz").read_bytes()))
    return str(path)


def restore_centre(url, release="0.1.0"):
    """Fills an empty database from the centre's dump. The two roles must exist."""
    dump = lzma.decompress((FOLDER / f"{release}-centre.sql.xz").read_bytes())
    psql = [postgres_programs() / "psql", "--no-psqlrc", "--single-transaction", "--set=ON_ERROR_STOP=1", url]
    subprocess.run(psql, input=dump, stdout=subprocess.DEVNULL, check=True)
