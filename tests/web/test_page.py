"""The page in Chromium. The fixture `page` fails a test on any console error or request to another host."""

import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from roadfix.model import Event, EventKind, Status
from roadfix.web import archive
from roadfix.web.report import write_report
from roadfix.web.server import WebServer
from tests.support import village
from tests.support.chromium import IS_DRAWN, SHOWS
from tests.support.command_fixtures import ROADFIX
from tests.support.recording import START, LiveTrack, store_track
from tests.support.vehicle import RunningService, bus_sentences, free_port
from tests.support.village import STOP, STREET, TRIP, VEHICLE, WORST_FIX, fix

MARKER = ".vehicle:not(.compared)"
# The centre of the map's window lies 300 m along the high street, at 0.78 m to the pixel.
VILLAGE = "map=17/{}/{}".format(*village.place(300))
M_PER_PX = 0.7835

IS_EAST_OF_CENTRE = """([selector, px]) => {
    const box = document.querySelector(selector)?.getBoundingClientRect();
    return box && Math.abs(box.x + box.width / 2 - document.getElementById("map").clientWidth / 2 - px) < 4;
}"""


def expect_colour(page, name, shown=True, canvases="#track"):
    page.wait_for_function(SHOWS, arg=[canvases, name, shown], polling=50)


def expect_marker_at(page, east_m):
    page.wait_for_function(IS_EAST_OF_CENTRE, arg=[MARKER, (east_m - 300) / M_PER_PX])


def expect_in_address(page, text):
    expect(page).to_have_url(re.compile(re.escape(text)))


@contextmanager
def repeating(action):
    """Keeps a vehicle talking, however long a slow machine takes over the checks."""
    done = threading.Event()

    def repeat():
        while not done.wait(0.3):
            action()

    with ThreadPoolExecutor(1) as pool:
        repeated = pool.submit(repeat)
        try:
            yield
        finally:
            done.set()
        repeated.result()


def test_the_driver_sees_the_marker_move_and_the_names_as_text(village_server, page):
    page.goto(f"{village_server.url}#{VILLAGE}")
    for second in range(12):
        village_server.publish(VEHICLE, fix(second))
    expect_marker_at(page, 110)
    expect(page.locator("#street")).to_have_text(STREET)
    expect(page.locator("#service")).to_have_text(f"{VEHICLE} · Line 7")
    expect(page.locator("#stops b")).to_have_text([STOP, "Green"])
    expect(page.locator("#next-distance")).to_have_text("190 m")
    expect(page.locator(f"{MARKER} svg")).to_have_css("rotate", "90deg")
    expect_colour(page, "live")
    expect_colour(page, "rail", canvases=".leaflet-tile")
    expect(page.locator(".leaflet-control-scale")).to_have_text("50 m")

    blind = fix(45)
    blind.status, blind.events = Status.ESTIMATED, (Event(EventKind.DETOUR_BEGUN, blind.time, TRIP),)
    with repeating(lambda: village_server.publish(VEHICLE, blind)):
        expect_marker_at(page, 450)
        expect(page.locator("#next-label")).to_have_text("Detour · Next stop")
        expect(page.locator("#source")).to_have_text("Estimated")
        assert page.locator(".error-circle").bounding_box()["width"] == pytest.approx(2 * 8.0 / M_PER_PX, abs=6)

    page.click("#follow")
    expect_marker_at(page, 300)
    page.click("#zoom-out")
    expect(page.locator(".leaflet-control-scale")).to_have_text("100 m")
    page.click("#night")
    expect(page.locator("#map")).to_have_css("background-color", "rgb(20, 25, 31)")
    expect_colour(page, "major", canvases=".leaflet-tile")


def test_silence_is_announced_and_the_stream_returns_after_a_restart(village_server, page, village_db, console_errors):
    village_server.publish("bus", fix(10))
    page.goto(f"{village_server.url}#{VILLAGE}")
    expect_marker_at(page, 100)
    page.wait_for_function(IS_DRAWN)
    page.evaluate("() => { const now = performance.now.bind(performance); performance.now = () => now() + 20000 }")
    expect(page.locator("#notice")).to_contain_text("No position for")
    expect(page.locator("#source")).to_have_text("No signal")

    village_server.stop()
    expect(page.locator("#notice")).to_contain_text("No connection")
    with WebServer(village_db, village_server.port) as restarted:
        restarted.publish("bus", fix(50))
        expect_marker_at(page, 500)
        expect(page.locator("#notice")).not_to_contain_text("No connection")
        page.goto("about:blank")
    # Chromium itself logs each try at a closed port.
    console_errors[:] = [error for error in console_errors if "net::ERR_CONNECTION_" not in error]


def test_the_marker_moves_while_a_log_is_replayed_into_the_service(vehicle_db, closed_later, tmp_path, page):
    log, port = tmp_path / "bus.nmea", free_port()
    log.write_bytes(b"".join(bus_sentences()))
    source = f"tcp://127.0.0.1:{port}"
    service = closed_later(RunningService("--source", source, "--db", vehicle_db, "--web", 0)).wait_until_ready()
    page.goto(f"http://127.0.0.1:{service.port('http')}/")
    expect(page.locator("#street")).to_have_text("Waiting for a position")
    with subprocess.Popen([*ROADFIX, "replay", log, "--speed", "20", "--nmea-tcp", str(port)]) as replay:
        try:
            expect(page.locator(MARKER)).to_be_in_viewport()
            street, place = page.inner_text("#street"), page.get_attribute(MARKER, "style")
            expect(page.locator("#street")).not_to_have_text(street)
            expect(page.locator(MARKER)).not_to_have_attribute("style", place)
            expect(page.locator(MARKER)).to_be_in_viewport()
        finally:
            replay.terminate()


def test_each_layer_switches(village_server, page):
    page.goto(f"{village_server.url}#view=history&layers=&{VILLAGE}")
    expect_colour(page, "live")
    page.click("#show-layers")
    colours = {"raw": "raw", "connectors": "connector", "final": "final", "states": "DIRJUMP", "tiles": "tile-border"}
    for layer, colour in (colours | {"grid": "grid"}).items():
        expect_colour(page, colour, shown=False)
        page.check(f"#layers [name={layer}]")
        expect_colour(page, colour)
        page.uncheck(f"#layers [name={layer}]")
        expect_colour(page, colour, shown=False)


def test_the_analyst_scrubs_plays_compares_and_sends_a_link(village_server, page):
    page.goto(f"{village_server.url}#view=history&{VILLAGE}")
    expect_marker_at(page, 0)
    strip = page.locator("#scrub").bounding_box()
    page.mouse.click(strip["x"] + strip["width"] * 20 / 59, strip["y"] + 40)
    expect_marker_at(page, 200)
    expect(page.locator("#whereabouts")).to_have_text(f"{STREET} · GPS · 36 km/h · 200 m after Green")

    page.select_option("#pace", "100")
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("08:00:59")
    expect(page.locator(MARKER)).to_be_in_viewport()
    page.goto(f"{village_server.url}#view=history&{VILLAGE}")
    expect_marker_at(page, 0)

    page.select_option("#choice [name=compare]", label="automaton #1")
    expect_colour(page, "compared")
    box = page.locator("#map").bounding_box()
    page.mouse.click(box["width"] / 2 + 50 / M_PER_PX, box["height"] / 2)
    expect(page.locator("#fix tr", has_text="correction_m").locator("td")).to_have_text(["12", "32"])
    expect_in_address(page, "time=2026-06-01T08:00:35")
    expect_in_address(page, "row=1")

    link = page.url
    page.goto("about:blank")
    page.goto(link)
    expect_marker_at(page, 350)
    expect(page.locator("#fix b")).to_have_text(["tracker #2", "automaton #1"])

    page.click("#worst")
    expect(page.locator("#clock")).to_have_text(f"08:00:{WORST_FIX}")
    with page.expect_download() as saved:
        page.click("text=GPX")
    assert Path(saved.value.path()).read_text().count("<trkpt") == village.FIXES


def test_a_vehicle_and_a_time_find_their_track_and_part(village_server, page, local, monkeypatch):
    monkeypatch.setattr(archive, "PART_FIXES", 25)
    for day in (1, 2):
        store_track(local, "tram", village.drive(start=START + day * 86_400))
    page.goto(f"{village_server.url}#view=history&match=1")
    page.select_option("#choice [name=vehicle]", "tram")
    expect(page.locator("#choice [name=track] :checked")).to_contain_text("3 Jun 2026")
    page.fill("#choice [name=time]", "2026-06-02T08:00:52")
    expect(page.locator("#choice [name=track] :checked")).to_contain_text("2 Jun 2026")
    expect(page.locator("#choice [name=part] :checked")).to_have_text("3 of 3")
    expect(page.locator("#clock")).to_have_text("08:00:52")
    page.fill("#choice [name=time]", "2026-06-02T08:00:57")
    expect(page.locator("#clock")).to_have_text("08:00:57")


def test_the_fleet_updates_from_the_database_and_fits_a_phone(village_server, page, local):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"{village_server.url}#view=fleet&{VILLAGE}")
    expect(page.locator("#vehicles b")).to_have_text([VEHICLE])
    track = LiveTrack(local, "tram", map_id=1)
    for second, street in ((20, STREET), (35, "High Street")):
        track.record([fix(second)])
        expect(page.locator("#vehicles li", has_text="tram")).to_contain_text(street)
    page.wait_for_function(IS_EAST_OF_CENTRE, arg=[".vehicle:last-child", 50 / M_PER_PX])

    page.click("#vehicles >> text=tram")
    expect(page.locator("#service")).to_contain_text("tram")
    for view, shown in (("Live", "#next-distance"), ("History", "text=GPX")):
        page.click(f"nav >> text={view}")
        expect(page.locator(shown)).to_be_in_viewport(ratio=1)
        expect(page.locator("#show-layers")).to_be_in_viewport(ratio=1)


def test_an_empty_database_says_so_in_every_view(page, spatialite_db):
    with WebServer(spatialite_db, 0, token="a-long-token") as server:
        page.goto(f"{server.url}?token=a-long-token#view=fleet")
        for view, sentence in (("Fleet", "No vehicles yet"), ("History", "No tracks yet"), ("Live", "Waiting for a")):
            page.click(f"nav >> text={view}")
            expect(page.get_by_text(sentence)).to_be_visible()
        assert "token" not in page.url
        page.goto("about:blank")


def test_the_report_is_the_inspector_in_one_file(page, local, tmp_path):
    _, *match_ids = village.store_village(local)
    report = tmp_path / "report.html"
    write_report(local, match_ids, report)
    requests = []
    page.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
    page.goto(f"{report.as_uri()}#{VILLAGE}")
    expect(page).to_have_title(f"roadfix: {VEHICLE}")
    expect_colour(page, "rail", canvases=".leaflet-tile")
    page.fill("#scrub", "30")
    expect_marker_at(page, 300)
    expect(page.locator("#whereabouts")).to_contain_text(f"at {STOP}")
    page.select_option("#choice [name=compare]", label="automaton #1")
    expect_colour(page, "compared")
    assert requests == [report.as_uri()]
    with page.expect_download() as saved:
        page.click("text=CSV")
    assert Path(saved.value.path()).read_text().count("\n") == 1 + village.FIXES
