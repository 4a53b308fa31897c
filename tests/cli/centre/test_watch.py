import re
import signal
import subprocess

import httpx
import pytest
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.store.timetables.feeds import save_feed
from tests.support import village
from tests.support.command_fixtures import ROADFIX
from tests.support.recording import START, rows


def started(closed_later, *arguments):
    process = subprocess.Popen([*ROADFIX, *map(str, arguments)], stderr=subprocess.PIPE, text=True)
    closed_later(process.stderr)
    return process, re.search(r"http://[\d.:]+/", process.stderr.readline())[0]


def test_a_replayed_fleet_is_watched_shown_and_stored_and_the_key_never_told(tmp_path, local, closed_later):
    save_feed(local, village.feed())
    places = [(START + second, *village.place(10 * second), village.TRIP) for second in range(0, 61, 5)]
    lines = [",".join(map(str, (name, *place))) for name in ("bus", "tram") for place in places]
    (tmp_path / "fleet.csv").write_text("\n".join(["vehicle,time,lat,lon,trip_id", *lines]), encoding="utf-8")
    replay, feed = started(closed_later, "replay", tmp_path / "fleet.csv", "--feed", 0, "--speed", "inf")
    options = "--feed", f"{feed}hush?key=hush", "--header", "X-Key: hush", "--every", 0.01, "--web", 0
    watch, page = started(closed_later, "watch", "--db", local.name, *options)
    try:
        assert replay.wait(120) == 0
        said = [watch.stderr.readline(), watch.stderr.readline()]
        shown = httpx.get(f"{page}api/vehicles", trust_env=False, timeout=120).json()["positions"]
        watch.send_signal(signal.SIGTERM)
        said += watch.stderr.readlines()
        assert watch.wait(120) == 0
    finally:
        for process in (replay, watch):
            process.kill()
            process.wait()
    assert sorted(row["vehicle"] for row in shown) == ["bus", "tram"]
    assert said[-1] == "roadfix: recorded 26 positions\n" and "hush" not in "".join(said)
    assert rows(local, "SELECT source, epochs FROM tracks") == [("GTFS-Realtime from 127.0.0.1", 13)] * 2
    assert len(rows(local, "SELECT * FROM stop_visits")) == 6


@pytest.mark.parametrize("wrong", [["--header", "X-Key:", "hush"], ["--every", "nan"], ["--header", "hush"]])
def test_wrong_options_are_refused_before_anything_is_made(tmp_path, wrong):
    done = CliRunner().invoke(app, ["watch", "--feed", "http://localhost/", "--db", str(tmp_path / "a.db"), *wrong])
    assert isinstance(done.exception, RoadfixError) and "hush" not in f"{done.exception}{done.output}"
    assert list(tmp_path.iterdir()) == []
