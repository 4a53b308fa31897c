"""The shared drives through `load` and `match`, judged by the shared scorers."""

import json
import subprocess
import sys

import pytest

from tests.support.surroundings import shared


def scored(script, *arguments):
    command = [sys.executable, "-B", shared(script), *arguments]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    return [json.loads(line[line.index("{") :]) for line in lines]


def matched(roadfix, folder, name, tracks, *flags):
    data = shared(f"data/drives/{name}")
    roadfix("match", tracks or data / "tracks.csv", "--map", data / "roads.zip", "-o", "out.csv", "--route", "way.json")
    return scored("score_drives.py", "score", data, folder / "out.csv", folder / "way.json", *flags)


def test_seattle(roadfix, tmp_path):
    [score] = matched(roadfix, tmp_path, "seattle", None)
    assert score["live"] >= 99.0
    assert score["final"] >= 99.8
    assert score["mismatch"] <= 0.6


def test_seattle_at_every_15th_fix(roadfix, tmp_path):
    scored("score_drives.py", "thin", shared("data/drives/seattle"), "15", tmp_path / "thin.csv")
    [score] = matched(roadfix, tmp_path, "seattle", "thin.csv", "--every", "15")
    assert score["live"] >= 98.5
    assert score["final"] >= 99.7
    assert score["mismatch"] <= 0.7


def test_each_hard_scene(roadfix, tmp_path):
    scores = matched(roadfix, tmp_path, "scenes", None, "--each")
    assert len(scores) > 10
    assert min(score["final"] for score in scores) >= 97
    assert max(score["mismatch"] for score in scores) <= 3


@pytest.mark.parametrize(
    ("data", "map_name", "median_m", "p95_m"), [("sensors/berlin", "scenes", 3, 16), ("drives/world", "world", 4.5, 13)]
)
def test_outages(roadfix, tmp_path, data, map_name, median_m, p95_m):
    folder = shared(f"data/{data}")
    roadfix("match", folder / "outages.csv", "--map", shared(f"data/drives/{map_name}/roads.zip"), "-o", "out.csv")
    [score] = scored("score_blind.py", folder, "outages.csv", tmp_path / "out.csv")
    assert score["median_m"] <= median_m
    assert score["p95_m"] <= p95_m


@pytest.mark.parametrize(
    ("name", "tracks", "live", "final"),
    [
        ("berlin", "tracks.csv", (4.5, 15), (3.5, 10)),
        ("hongkong", "sensors.csv", (5, 25), (4, 12)),
        ("hongkong", "tracks.csv", (7, 45), (4.5, 25)),
        ("mountain-view", "../../sensors/ublox/f9k-drive.nmea", (0.7, 1.2), (0.7, 1.2)),
    ],
)
def test_metres_from_the_surveyed_truth(roadfix, tmp_path, name, tracks, live, final):
    data = shared(f"data/surveyed/{name}")
    vehicle = ["--vehicle", "f9k"] if tracks.endswith(".nmea") else []
    roadfix("match", data / tracks, "--map", data / "roads.osm.gz", "-o", "out.csv", *vehicle)
    [score] = scored("score_metres.py", data, tmp_path / "out.csv")
    for kind, (median_m, p95_m) in {"live": live, "final": final}.items():
        assert score[f"{kind}_median_m"] <= median_m and score[f"{kind}_p95_m"] <= p95_m
    assert score["within"] >= 90
