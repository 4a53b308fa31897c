"""What a report holds. test_page.py opens one in a browser."""

import base64
import gzip
import json
import re

from roadfix.model import Road
from roadfix.store.maps.roads import save_map
from roadfix.web.report import write_report
from tests.support import village
from tests.support.recording import LiveTrack, store_track
from tests.support.vehicle import bus_sentences


def recorded_in(path):
    packed = json.loads(re.search(r'<script id="recorded"[^>]*>(.*?)</script>', path.read_text())[1])
    return {route: gzip.decompress(base64.b64decode(answer)).decode() for route, answer in packed.items()}


def test_match_writes_the_report_of_its_run(roadfix, vehicle_db, tmp_path):
    (tmp_path / "bus.nmea").write_bytes(b"".join(bus_sentences(0, 50)))
    roadfix("match", "bus.nmea", "--db", vehicle_db, "--html", "report.html")
    recorded = recorded_in(tmp_path / "report.html")
    fixes = json.loads(recorded["api/fixes?match=1&part=0"])["fixes"]
    assert len(fixes) == 50
    assert any(fixes[-1]["road_name"] in answer for route, answer in recorded.items() if "/roads/1/13/" in route)


def test_it_holds_the_named_matches_and_their_surroundings_only(database, tmp_path):
    far_road = Road(5, village.line((30_000, 0), (30_100, 0)), "Far Lane")
    map_id = save_map(database, [*village.roads(), far_road]).id
    store_track(database, "another bus", village.drive(), map_id)
    wanted = store_track(database, village.VEHICLE, village.drive(), map_id).match_id
    report = tmp_path / "report.html"
    write_report(database, [wanted, LiveTrack(database, "empty").match_id], report)
    everything = "".join(recorded_in(report).values())
    assert [name in everything for name in ("Mill Lane", "Far Lane", "another bus")] == [True, False, False]
    assert village.VEHICLE not in report.read_text()
