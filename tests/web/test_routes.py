import csv
import io
import json
import time
from xml.etree import ElementTree

import pytest
from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import COLUMNS
from roadfix.overview.squares import grid_place
from roadfix.store.maps.roads import require_map
from roadfix.store.queries.page import tracks as page_tracks
from roadfix.store.sync.syncer import Sync
from roadfix.web import archive
from tests.support import village
from tests.support.recording import START, LiveTrack, store_track
from tests.support.village import STOP, STREET, TRIP, VEHICLE


def feed_of(client):
    answer = client.get("gtfs-realtime/vehicle-positions")
    assert answer.headers["content-type"] == "application/x-protobuf"
    return {entity.id: entity.vehicle for entity in realtime.FeedMessage.FromString(answer.content).entity}


def messages(answer):
    return (json.loads(line[5:])["positions"] for line in answer.iter_lines() if line.startswith("data:"))


def test_the_api_leads_from_a_vehicle_to_its_fixes_roads_and_stops(served):
    assert served.get("api/start").json() == {"view": "history"}
    listing = served.get("api/tracks").json()
    (track,) = listing["tracks"]
    assert listing["vehicles"] == [track["vehicle"]] == [VEHICLE]
    assert (track["start"], track["end"]) == ("2026-06-01T08:00:00.000Z", "2026-06-01T08:00:59.000Z")
    assert [match["method"] for match in track["matches"]] == ["tracker", "automaton"]

    tracker = track["matches"][0]
    fixes = served.get("api/fixes", params={"match": tracker["id"]}).json()["fixes"]
    assert set(fixes[0]) == {*COLUMNS, "correction_m", "stop_sequence"} - {"vehicle"}
    assert [(fix["lat"], fix["lon"]) for fix in fixes] == [(each.lat, each.lon) for each in village.drive()]
    assert (fixes[5]["road_name"], fixes[5]["correction_m"]) == (STREET, pytest.approx(12.0, abs=0.15))

    assert served.get("api/map").json()["map"]["id"] == tracker["map"]
    x, y = map(int, grid_place(13, fixes[5]["lon"], fixes[5]["lat"]))
    assert STREET in {road["name"] for road in served.get(f"api/roads/{tracker['map']}/13/{x}/{y}").json()["roads"]}

    trip = served.get("api/trip", params={"id": TRIP}).json()["trip"]
    assert [(stop["sequence"], stop["name"]) for stop in trip["stops"]] == [(10, "Green"), (20, STOP), (30, "Station")]
    assert served.get("api/trip?id=other").json() == {"trip": None}


def test_long_tracks_come_in_parts_and_long_histories_around_a_time(served, database, monkeypatch):
    monkeypatch.setattr(archive, "PART_FIXES", 25)
    monkeypatch.setattr(page_tracks, "TRACKS_EACH_WAY", 1)
    for day in range(1, 5):
        store_track(database, VEHICLE, village.drive(start=START + day * 86_400))

    def days(**question):
        return [int(track["start"][8:10]) for track in served.get("api/tracks", params=question).json()["tracks"]]

    assert days() == [5]
    assert days(vehicle=VEHICLE, time="2026-06-03T12:00:00Z") == [4, 3]
    assert days(match=1) == [2, 1]
    assert days(vehicle="nobody") == []
    parts = [served.get(f"api/fixes?match=2&part={part}").json()["fixes"] for part in range(3)]
    assert [len(part) for part in parts] == [25, 25, 10]
    assert parts[1][0]["time"] == "2026-06-01T08:00:25.000Z"
    assert served.get("api/download?match=2&format=csv").text.count("\n") == 1 + 60


def test_downloads_hold_the_whole_match(served):
    answers = {kind: served.get(f"api/download?match=2&format={kind}") for kind in ("csv", "geojson", "gpx")}
    rows = list(csv.DictReader(io.StringIO(answers["csv"].text)))
    assert (tuple(rows[0]), rows[0]["vehicle"], rows[0]["road_name"]) == (COLUMNS, VEHICLE, STREET)
    points = ElementTree.fromstring(answers["gpx"].content).findall(".//{*}trkpt")
    assert len(rows) == len(points) == len(answers["geojson"].json()["features"]) == 60
    assert answers["csv"].headers["content-disposition"] == 'attachment; filename="img-src-x-onerror-alert-1-2.csv"'


def test_bad_questions_get_a_sentence(served):
    statuses = {
        "api/fixes": 400,
        "api/fixes?match=-1": 400,
        "api/fixes?match=²": 400,
        "api/fixes?match=99999999999999999999": 400,
        "api/fixes?match=9": 404,
        "api/fixes?match=1&part=2000000000": 404,
        "api/download?match=1&format=xls": 400,
        "api/roads/1/15/0/0": 400,
        "api/roads/1/2/4/0": 400,
        "api/roads/9/2/1/1": 404,
        "api/tracks?time=yesterday": 400,
        "api/tracks?vehicle=a%00b": 400,
        f"api/trip?id={'x' * 2000}": 400,
        "static/index.html": 404,
        "static/..%2Fserver.py": 404,
    }
    answers = {path: served.get(path) for path in statuses}
    assert {path: answer.status_code for path, answer in answers.items()} == statuses
    assert all(answer.json()["error"] for answer in answers.values())
    for extreme in ("0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z"):
        assert len(served.get("api/tracks", params={"time": extreme}).json()["tracks"]) == 1


def test_gtfs_realtime_has_stored_and_published_vehicles_of_the_present_alone(served, database):
    now = float(int(time.time()))
    LiveTrack(database, "tram").record([village.fix(59, start=now - 59)])
    served.server.publish("bus 2", village.fix(10, start=now - 10))
    vehicles = feed_of(served)
    assert {name: (each.trip.trip_id, each.stop_id) for name, each in vehicles.items()} == {
        "tram": (TRIP, "C"),
        "bus 2": (TRIP, "B"),
    }
    assert vehicles["tram"].position.longitude == pytest.approx(village.fix(59).lon, abs=1e-5)
    updates = served.get("gtfs-realtime/trip-updates")
    assert realtime.FeedMessage.FromString(updates.content).header.timestamp >= now
    since = {"If-Modified-Since": updates.headers["Last-Modified"]}
    again = served.get("gtfs-realtime/trip-updates", headers=since)
    assert (again.status_code == 304) == (again.headers["Last-Modified"] == since["If-Modified-Since"])


def test_the_stream_follows_what_another_program_stores(served, database):
    now = float(int(time.time()))
    track = LiveTrack(database, "tram")
    track.record([village.fix(second, start=now) for second in range(3)])
    with served.stream("GET", "api/live?vehicle=tram") as answer:
        news = filter(None, messages(answer))
        assert [row["final_lat"] for row in next(news)] == [None] * 3
        track.record([village.fix(3, start=now)], settled=[village.fix(second, start=now) for second in range(2)])
        rows = next(news)
    assert [row["final_lat"] is not None for row in rows] == [True, True, False, False]
    assert rows[-1]["lon"] == village.fix(3).lon
    assert [row["vehicle"] for row in served.get("api/vehicles").json()["positions"]].count("tram") == 1
    assert served.get("api/start").json() == {"view": "fleet"}


def test_a_centre_that_has_loaded_no_map_shows_the_one_that_a_vehicle_brought(local, centre):
    village.store_village(local)
    assert archive.Archive(centre).map(None) == {"map": None}
    Sync(local, centre).run()
    assert archive.Archive(centre).map(None) == archive.Archive(local).map(None) != {"map": None}
    with pytest.raises(RoadfixError, match="only maps that vehicles have brought along"):
        require_map(centre)
