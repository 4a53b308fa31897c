"""The map page in Chromium: how soon seattle's map and track appear, and how smoothly a large map pans."""

import argparse
import re
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, Page

from benchmarks.command_cost import ROADFIX, cost_of
from benchmarks.drive_sets import DRIVES, loaded, skip_without_shared
from benchmarks.large_map import write_city
from roadfix.store.database import open_database
from roadfix.store.maps.roads import require_map
from tests.support.chromium import IS_DRAWN, chromium

_VISITS = 5
_ZOOMS = (10, 11, 12, 13, 14, 15, 17)
_DRAG_FRAMES = 240
_PATIENCE_MS = 300_000

_TRACK_IS_DRAWN = "() => document.querySelector('#legend li') !== null && document.querySelector('.vehicle') !== null"
# Drags the map round a circle at 10 px a frame, which keeps it on the screen, and returns the time between frames.
_DRAG = """async (frames) => {
    const map = document.getElementById("map");
    const pane = map.querySelector(".leaflet-map-pane");
    const atRest = pane.style.transform;
    const radius = (10 * frames) / (2 * Math.PI);
    const send = (type, frame) => {
        const [clientX, clientY] = [Math.cos, Math.sin].map((axis) => 450 + radius * axis((10 * frame) / radius));
        map.dispatchEvent(new MouseEvent(type, { clientX, clientY, bubbles: true }));
    };
    const times = [];
    send("mousedown", 0);
    for (let frame = 0; frame <= frames; frame++) {
        times.push(await new Promise(requestAnimationFrame));
        send("mousemove", frame);
        if (frame === frames / 2 && pane.style.transform === atRest) throw new Error("The map does not move.");
    }
    send("mouseup", frames);
    return times.slice(1).map((time, index) => time - times[index]);
}"""
_FETCHED = """() => performance.getEntriesByType("resource").filter(({ name }) => name.includes("/api/roads/"))
    .map(({ decodedBodySize }) => decodedBodySize)"""


@contextmanager
def served(db: Path) -> Iterator[str]:
    """The address of a fresh `roadfix serve`."""
    command = [*ROADFIX, "serve", "--db", str(db), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield re.findall(r"http\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


@contextmanager
def visit(browser: Browser, url: str, *conditions: str) -> Iterator[tuple[Page, float]]:
    """A page with an empty cache, and the seconds until it was drawn."""
    with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        context.set_default_timeout(_PATIENCE_MS)
        page = context.new_page()
        started = time.perf_counter()
        page.goto(url, wait_until="commit")
        for condition in (*conditions, IS_DRAWN):
            page.wait_for_function(condition)
        yield page, time.perf_counter() - started


def print_first_sight(browser: Browser, folder: Path) -> None:
    db = loaded(folder, "seattle")
    cost_of(folder, "match", DRIVES / "seattle/tracks.csv", "--db", db, "--html", "report.html")
    report = folder / "report.html"
    print("| seattle's map and track | First visit, s | Median, s |\n|---|--:|--:|")
    with served(db) as url:
        for title, address in (("serve", url), (f"report, {report.stat().st_size / 1e6:.1f} MB", report.as_uri())):
            seconds = []
            for _ in range(_VISITS):
                with visit(browser, address, _TRACK_IS_DRAWN) as (_, taken_s):
                    seconds.append(taken_s)
            print(f"| {title} | {seconds[0]:.2f} | {statistics.median(seconds):.2f} |", flush=True)


def print_panning(browser: Browser, db: Path) -> None:
    with open_database(db, create=False) as database:
        stored = require_map(database)
    west, south, east, north = stored.extent
    print(f"\n| {stored.road_count:,} segments | Drawn after, s | Largest square, kB | Frames a second ", end="")
    print("| 95 % of frames, ms | Longest, ms |\n|---|--:|--:|--:|--:|--:|")
    with served(db) as url:
        for zoom in _ZOOMS:
            with visit(browser, f"{url}#view=fleet&map={zoom}/{(south + north) / 2}/{(west + east) / 2}") as (page, s):
                frames_ms = sorted(page.evaluate(_DRAG, _DRAG_FRAMES))
                print(
                    f"| zoom {zoom} | {s:.2f} | {max(page.evaluate(_FETCHED)) / 1000:.0f} "
                    f"| {1000 / statistics.mean(frames_ms):.0f} | {frames_ms[len(frames_ms) * 95 // 100]:.0f} "
                    f"| {frames_ms[-1]:.0f} |",
                    flush=True,
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--segments", type=int, default=1_000_000, help="in the generated map (default: 1,000,000)")
    parser.add_argument("--db", type=Path, help="pan over this SpatiaLite file's map instead")
    asked = parser.parse_args()
    skip_without_shared()
    with TemporaryDirectory() as name:
        folder = Path(name)
        if not asked.db:
            write_city(folder / "city.shp", asked.segments)
            cost_of(folder, "load", "city.shp", "--db", "city.db")
        with chromium() as browser:
            print_first_sight(browser, folder)
            print_panning(browser, asked.db or folder / "city.db")


if __name__ == "__main__":
    main()
