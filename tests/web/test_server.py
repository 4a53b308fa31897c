import httpx
import pytest
from sqlalchemy import text

from roadfix.errors import RoadfixError
from roadfix.web.server import WebServer
from tests.support.recording import login
from tests.support.village import store_village


def get(url, **options):
    return httpx.get(url, trust_env=False, timeout=120, **options)


def test_it_listens_on_loopback_behind_its_guard(village_server):
    assert village_server.url == f"http://127.0.0.1:{village_server.port}/"
    assert get(f"{village_server.url}api/start").json() == {"view": "live"}
    assert get(village_server.url, headers={"host": "other.example"}).status_code == 400


def test_the_centre_s_reader_may_serve_every_route(postgres, centre):
    store_village(centre)
    with WebServer(login(postgres, centre, "control room", "roadfix_reader"), 0) as server:
        routes = ("api/vehicles", "api/tracks", "api/fixes?match=1", "api/roads/1/0/0/0", "api/roads/1/14/0/0")
        for route in (*routes, "api/trip?id=7", "gtfs-realtime/vehicle-positions"):
            assert get(server.url + route).status_code == 200


def test_a_taken_port_is_named(village_server, village_db):
    with pytest.raises(RoadfixError, match=f"port {village_server.port}: another program"):
        WebServer(village_db, village_server.port).start()


def test_a_missing_database_is_not_created(tmp_path):
    with pytest.raises(RoadfixError, match="does not exist"):
        WebServer(tmp_path / "typo.db", 0).start()
    assert list(tmp_path.iterdir()) == []


def test_stopping_ends_open_streams_and_frees_the_port(village_server, village_db):
    with httpx.stream("GET", f"{village_server.url}api/live", trust_env=False, timeout=120) as answer:
        lines = answer.iter_lines()
        assert next(lines).startswith("data:")
        village_server.stop()
        list(lines)
    with WebServer(village_db, village_server.port) as again:
        assert get(f"{again.url}health").json() == {"ok": True}


def test_a_fault_of_the_database_is_logged_and_not_shown(village_server, local, caplog):
    with local.writing() as connection:
        connection.execute(text("DROP TABLE map_overviews"))
    answer = get(f"{village_server.url}api/roads/1/0/0/0")
    assert (answer.status_code, answer.json()) == (503, {"error": "The database does not answer."})
    assert "map_overviews" in caplog.text
