"""The expected codes and fields are those that OSRM 26.10 gives."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import pairwise
from urllib.parse import quote

import httpx
import polyline
import pytest

from roadfix.geo import distance_m
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from roadfix.web.osrm import service
from roadfix.web.osrm.request import MOST_COORDINATES
from roadfix.web.server import WebServer
from tests.support.drawing import draw
from tests.support.recording import count

TOWN = draw("""
    A-----B-----C
          |
          |
          |
          D
""", metres_per_character=50)  # fmt: skip
TOKEN = "open-sesame"
# 100 m apart, and round the corner between the third and the fourth.
PLACES = [TOWN.place(where) for where in ((50, 2), (150, -2), (250, 2), (302, -50), (298, -150))]


def listed(places):
    return ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in places)


TRACE = f"/match/v1/driving/{listed(PLACES)}"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    db = tmp_path_factory.mktemp("osrm") / "town.db"
    with open_database(db) as database:
        save_map(database, TOWN.roads)
    with (
        closing(service.MatchService(db)) as matches,
        WebServer(db, 0, token=TOKEN, matches=matches) as server,
        httpx.Client(base_url=server.url, headers={"Authorization": f"Bearer {TOKEN}"}, trust_env=False) as client,
    ):
        client.timeout, client.matches = 120, matches
        yield client
    with open_database(db) as database:
        assert count(database, "tracks") == 0


def ok(client, address):
    answer = client.get(address)
    assert (answer.status_code, answer.json()["code"]) == (200, "Ok"), answer.text
    return answer.json()


def length_m(line):
    return sum(distance_m(a[1], a[0], b[1], b[0]) for a, b in pairwise(line["coordinates"]))


def test_tracepoints_legs_and_geometry(client):
    answer = ok(client, f"{TRACE}?timestamps=0;10;20;32;42&geometries=geojson&overview=full&radiuses=5;;5;unlimited;5")
    (matching,), points = answer["matchings"], answer["tracepoints"]

    assert [(each["name"], each["matchings_index"], each["waypoint_index"]) for each in points] == [
        (name, 0, index) for index, name in enumerate(["AB", "AB", "AB", "BD", "BD"])
    ]
    assert [leg["distance"] for leg in matching["legs"]] == pytest.approx([100] * 4, abs=6)
    assert [leg["duration"] for leg in matching["legs"]] == [10, 10, 12, 10]
    assert length_m(matching["geometry"]) == pytest.approx(matching["distance"], abs=0.5)
    line = matching["geometry"]["coordinates"]
    assert (line[0], line[-1]) == (pytest.approx(points[0]["location"]), pytest.approx(points[-1]["location"]))


@pytest.mark.parametrize(("name", "decimals"), [("polyline", 5), ("polyline6", 6)])
def test_polylines_in_and_out_without_times(client, name, decimals):
    encoded = quote(polyline.encode(PLACES, decimals), safe="")
    (matching,) = ok(client, f"/match/v1/car/{name}({encoded}).json?geometries={name}")["matchings"]
    assert [TOWN.metres(*point) for point in polyline.decode(matching["geometry"], decimals)] == [
        pytest.approx(corner, abs=6) for corner in ((50, 0), (300, 0), (300, -150))
    ]


def test_a_gap_splits_unless_it_is_to_be_ignored(client):
    address = f"{TRACE}?timestamps=0;10;20;220;230&overview=false"
    split = ok(client, address)
    assert [(each["matchings_index"], each["waypoint_index"]) for each in split["tracepoints"]] == [
        (0, 0), (0, 1), (0, 2), (1, 0), (1, 1),
    ]  # fmt: skip
    assert "geometry" not in split["matchings"][0]
    assert len(ok(client, f"{address}&gaps=ignore")["matchings"]) == 1


def test_an_outlier_is_null_and_a_standing_vehicle_has_a_matching_of_no_length(client):
    places = [TOWN.place((10 * second, 900 * (second == 9))) for second in range(20)]
    answer = ok(client, f"/match/v1/bus/{listed(places)}?timestamps={';'.join(map(str, range(20)))}")
    assert [index for index, point in enumerate(answer["tracepoints"]) if point is None] == [9]
    assert len(answer["matchings"][0]["legs"]) == 18
    assert ok(client, f"/match/v1/bus/{listed(PLACES[:1] * 3)}?steps=true")["matchings"][0]["distance"] < 1


def test_waypoints_steps_and_annotations(client):
    answer = ok(client, f"{TRACE}?waypoints=0;4&steps=true&annotations=distance")
    (leg,) = answer["matchings"][0]["legs"]
    assert [each["waypoint_index"] for each in answer["tracepoints"]] == [0, None, None, None, 1]
    assert [(step["name"], step["maneuver"]["type"], step["maneuver"].get("modifier")) for step in leg["steps"]] == [
        ("AB", "depart", None), ("BD", "turn", "right"), ("BD", "arrive", None),
    ]  # fmt: skip
    assert (leg["summary"], sum(leg["annotation"]["distance"])) == ("AB, BD", pytest.approx(leg["distance"], abs=0.1))


REFUSALS = {
    "InvalidUrl": ["/match/v1/driving/", "/match/v1"],
    "InvalidService": [TRACE.replace("match", "route")],
    "InvalidVersion": [TRACE.replace("v1", "v2")],
    "InvalidQuery": [
        f"{TRACE};8", f"{TRACE};nan,nan", f"{TRACE}?colour=red", f"{TRACE}?geometries=wkt",
        f"{TRACE}?radiuses=1;2;3;4;x",
        f"{TRACE}?timestamps={';'.join(['1772438400000'] * 5)}", "/match/v1/driving/polyline(a)",
    ],
    "InvalidOptions": [
        "/match/v1/driving/8,48", f"{TRACE}?timestamps=0;10", f"{TRACE}?waypoints=0;9", f"{TRACE}?exclude=toll",
        f"{TRACE}?annotations=nodes",
    ],
    "InvalidValue": [f"{TRACE};8,95", f"{TRACE}?timestamps=0;10;5;30;40", f"{TRACE}?waypoints=0;1"],
    "NoSegment": ["/match/v1/driving/48,8;48.001,8"],
    "NoMatch": [f"/match/v1/driving/{listed(PLACES[:1])};9,49"],
    "TooBig": ["/match/v1/driving/8,48" + ";8,48" * MOST_COORDINATES],
}  # fmt: skip


@pytest.mark.parametrize("code", REFUSALS)
def test_a_refusal_has_osrms_code(client, code):
    for address in REFUSALS[code]:
        answer = client.get(address)
        assert (answer.status_code, answer.json()["code"]) == (400, code), address


def test_it_obeys_the_token(client):
    assert client.get(TRACE, headers={"Authorization": ""}).status_code == 401
    assert client.get(f"{TRACE}?token={TOKEN}", headers={"Authorization": ""}).status_code == 200


@contextmanager
def stopped_worker(client):
    ok(client, TRACE)
    (worker,) = client.matches._workers
    os.kill(worker.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(worker.pid, signal.SIGCONT)


def test_the_page_is_served_while_a_request_waits_and_too_many_are_turned_away(client, monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        with stopped_worker(client):
            waiting = pool.submit(ok, client, TRACE)
            monkeypatch.setattr(service, "MOST_WAITING", 1)
            while client.get("/match/v1/driving/8,48").status_code != 429:
                assert not waiting.done()
            assert client.get("/api/vehicles").status_code == 200
        assert waiting.result()["matchings"]


def test_work_past_the_limit_is_given_up_and_the_next_request_is_answered(client, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(service, "LONGEST_WORK_S", 0.001)
        assert client.get(f"/match/v1/driving/{listed(PLACES * 400)}").json()["code"] == "TooBig"
    ok(client, TRACE)
