import os
import re
import signal
import subprocess

import httpx

from tests.support.command_fixtures import ROADFIX
from tests.support.village import VEHICLE

TOKEN = "a-long-token"


def test_it_serves_behind_a_token_without_the_office_s_libraries_until_interrupted(village_db, tmp_path, monkeypatch):
    for name in ("numpy", "shapely", "pyogrio", "pyproj", "osmium", "psycopg"):
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError(name={name!r})")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("ROADFIX_WEB_TOKEN", TOKEN)
    command = [*ROADFIX, "serve", "--db", village_db, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as serve:
        try:
            greeting = serve.stdout.readline()
            url = re.search(r"http://127.0.0.1:\d+/", greeting)[0]
            with httpx.Client(base_url=url, trust_env=False, timeout=120) as client:
                assert client.get("api/vehicles").status_code == 401
                client.get("", params={"token": TOKEN})
                assert client.get("api/tracks").json()["vehicles"] == [VEHICLE]
                assert len(client.get("api/roads/1/13/4287/2813").json()["roads"]) == 4
                assert client.get("api/routes").json()["routes"][0]["name"] == "7"
                assert client.get("gtfs-realtime/trip-updates").status_code == 200
        finally:
            serve.send_signal(signal.SIGINT)
        assert (serve.stdout.read(), serve.wait()) == ("", 0)
    assert TOKEN not in greeting


def test_it_refuses_to_show_everything_to_the_network(roadfix):
    assert "--no-token" in roadfix("serve", "--host", "0.0.0.0", fails=True).stderr
