import resource
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager

import pytest

from roadfix.errors import RoadfixError
from roadfix.formats.scratch import scratch_file, scratch_folder
from tests.support.command_fixtures import ROADFIX

KILLED = """
import os, pathlib, sys
from roadfix.formats.scratch import scratch_file, scratch_folder
place = pathlib.Path(sys.argv[1])
with scratch_file(place, place), scratch_folder() as folder:
    (folder / "spool").touch()
    os._exit(9)
"""


@pytest.fixture(autouse=True)
def own_temporary_files(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def test_what_a_killed_program_left_is_cleared_and_nothing_else(tmp_path):
    (tmp_path / "roadfix-demo").mkdir()
    with scratch_file(tmp_path, tmp_path) as file, scratch_folder() as folder:
        subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=False)
        assert len(list(tmp_path.iterdir())) == 5
        with scratch_file(tmp_path, tmp_path), scratch_folder():
            pass
        assert set(tmp_path.iterdir()) == {file, folder, tmp_path / "roadfix-demo"}
    assert list(tmp_path.iterdir()) == [tmp_path / "roadfix-demo"]


def write_plainly(path):
    path.write_bytes(bytes(2_000_000))


def write_through_sqlite(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE big AS SELECT zeroblob(2000000)")


@contextmanager
def little_room():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("full", "write", "message"),
    [
        (0, write_plainly, "^out.csv cannot be written"),
        (1, write_plainly, "^route.geojson cannot be written"),
        (2, write_plainly, "^Temporary files .* set TMPDIR"),
        (2, write_through_sqlite, "^Temporary files .* set TMPDIR"),
    ],
)
def test_the_file_that_lacks_room_is_named(tmp_path, full, write, message):
    with (
        pytest.raises(RoadfixError, match=message),
        little_room(),
        scratch_folder() as folder,
        scratch_file(tmp_path, "out.csv") as table,
        scratch_file(tmp_path, "route.geojson") as route,
    ):
        write([table, route, folder / "spool"][full])
    assert list(tmp_path.iterdir()) == []


def test_standard_output_on_a_full_disk_is_named():
    said = subprocess.run(["sh", "-c", '"$@" --version >/dev/full', "sh", *ROADFIX], capture_output=True, text=True)
    assert said.returncode == 1
    assert said.stderr == "roadfix: Standard output cannot be written: No space left on device.\n"
