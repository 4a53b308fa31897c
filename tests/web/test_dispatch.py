"""What the timetable adds to the API, and the Fleet view that shows it."""

import re

import httpx
import pytest
from playwright.sync_api import expect

from roadfix.simulation.drive import DEFAULT_START
from roadfix.web.server import WebServer
from tests.support.chromium import SHOWS
from tests.support.line_fixtures import HEADSIGN, store_morning


def test_the_api_has_routes_duties_and_a_routes_day(morning, db):
    with WebServer(db, 0) as server, httpx.Client(base_url=server.url, trust_env=False, timeout=120) as client:
        routes = {route["name"]: route for route in client.get("api/routes").json()["routes"]}
        prompt, slow = sorted(client.get("api/vehicles").json()["positions"], key=lambda row: row["vehicle"])
        day = client.get("api/route-day?route=r7").json()
        other_day = client.get("api/route-day?route=r7&day=2025-03-04").json()
        refusals = [client.get(f"api/route-day?{query}").status_code for query in ("route=8", "route=r7&day=9", "")]
    assert (routes["7"]["colour"], routes["10"]["colour"], len(routes["10"]["lines"][0])) == ("C8102E", None, 4)
    assert (slow["route"], slow["headsign"], slow["next_stop"]) == ("7", HEADSIGN, "Stop c")
    assert (slow["delay_s"], prompt["next_stop"], prompt["delay_s"]) == (pytest.approx(600, abs=20), None, None)
    out, back = day["ways"]
    assert (day["day"], out["headsign"], back["headsign"]) == ("2025-03-03", HEADSIGN, "Stop a")
    planned = {run["trip_id"]: (run["seen"], [call[0] for call in run["calls"]]) for run in out["planned"]}
    assert (planned["t0"], planned["t2"][0], planned["short"]) == ((True, [0, 1, 2, 3]), False, (False, [1, 2, 3]))
    assert [(run["vehicle"], len(run["calls"])) for run in out["driven"]] == [("prompt", 4), ("slow", 2)]
    _, arrival, _, delay_s = out["driven"][1]["calls"][1]
    assert arrival - delay_s == pytest.approx(DEFAULT_START + 660, abs=1)
    assert ([way["driven"] for way in other_day["ways"]], refusals) == ([[], []], [404, 400, 400])


@pytest.fixture
def dispatching(local, spatialite_db):
    """A server for which it is the moment of the last position of "slow"."""
    last = store_morning(local)["slow"][-1]
    with WebServer(spatialite_db, 0) as server:
        server.publish_fleet(last.time - 1, [])
        server.publish_fleet(last.time, [("slow", last)])
        yield server


def test_a_dispatcher_finds_the_late_bus_and_its_run_on_the_chart(dispatching, page):
    page.set_viewport_size({"width": 1200, "height": 700})
    page.goto(f"{dispatching.url}#view=fleet")
    rows = page.locator("#vehicles li")
    expect(rows).to_have_text([f"7slow{HEADSIGN}10 min lateNext: Stop c", re.compile("prompt.* min ago")])
    expect(page.locator("#tallies b")).to_have_text(["0", "0", "1", "1"])
    expect(rows.first.locator(".badge")).to_have_css("background-color", "rgb(200, 16, 46)")
    page.click("#tallies .late")
    expect(page.locator(".vehicle")).to_have_text(["7slow+10"])

    page.select_option("#fleet-route", "r10")
    expect(page.locator("#more-vehicles")).to_contain_text("No vehicle fits")
    page.wait_for_function(SHOWS, arg=["#track", "line-1", True])
    page.select_option("#fleet-route", label="7 · <u>Quays</u>")
    expect(page.locator("#chart-way option")).to_have_text([f"→ {HEADSIGN}", "→ Stop a"])
    for name in ("on-time", "late"):
        page.wait_for_function(SHOWS, arg=["#diagram", name, True])
    for x in range(200, 840, 8):
        page.hover("#diagram", position={"x": x, "y": 100})
        if page.locator("#diagram-tip", has_text="slow · 10 min late").is_visible():
            break
    page.mouse.down()
    page.mouse.up()
    expect(page).to_have_url(re.compile("view=history&vehicle=slow"))
    expect(page.locator("#route-day")).to_be_hidden()
