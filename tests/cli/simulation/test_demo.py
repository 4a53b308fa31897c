import os
import re
import signal
import sqlite3
import subprocess
from contextlib import closing
from urllib.request import ProxyHandler, build_opener

from google.transit.gtfs_realtime_pb2 import FeedMessage

from roadfix.simulation.town.plan import LINE_STOPS
from tests.support.command_fixtures import ROADFIX


def errors_m(printed, label):
    """Median and 95th percentile under open sky, in the canyon, and in the tunnel if there is an answer."""
    return [float(number) for number in re.findall(r"\d+\.\d", re.search(f"{label}(.*)", printed)[1])]


def query(folder, sql):
    with closing(sqlite3.connect(folder / "town.db")) as connection:
        return connection.execute(sql).fetchall()


def test_the_error_shrinks_and_the_tunnel_has_positions(demo_run):
    raw, live = errors_m(demo_run.stdout, "raw GPS"), errors_m(demo_run.stdout, "tracker, live")
    assert len(raw) == 4
    assert raw[2] > 2 * raw[0]
    assert live[0] < 0.7 * raw[0]
    assert live[1] < raw[1]
    assert live[5] < 13
    assert demo_run.stderr == ""


def test_the_query_runs_and_shows_the_branch_taken_in_the_tunnel(demo_run):
    rows = query(demo_run.folder, re.search(r'sqlite3 \S+ "(.*)"', demo_run.stdout)[1])
    assert {"Castle Tunnel", "Infirmary Tunnel"} <= {name for name, status, *_ in rows if status == "estimated"}


def test_each_stop_is_shown_once_and_in_order(demo_run):
    names = [name for _, name, _ in LINE_STOPS]
    assert re.findall("|".join(names), demo_run.stdout) == names


def test_again_on_a_terminal_it_shows_the_bus_until_interrupted(demo_run, demo_folder):
    (demo_folder / "notes.txt").write_text("mine")
    terminal, its_end = os.openpty()
    screenless = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and name != "BROWSER"}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), its_end)
    with subprocess.Popen([*ROADFIX, "demo"], cwd=demo_folder.parent, env=screenless, **streams) as process:
        os.close(its_end)
        try:
            shown = b""
            while not (found := re.search(rb"driving at (http://127\S+) ", shown)):
                shown += os.read(terminal, 4096)
            feed = FeedMessage()
            while not feed.entity:
                with build_opener(ProxyHandler({})).open(
                    found[1].decode() + "gtfs-realtime/vehicle-positions"
                ) as answer:
                    feed.ParseFromString(answer.read())
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
            os.close(terminal)
    assert feed.entity[0].vehicle.trip.trip_id == "1-0800"
    assert (demo_folder / "notes.txt").read_text() == "mine"
    count = "select count(*) from corrected_fixes"
    assert query(demo_folder, count) == query(demo_run.folder, count)
