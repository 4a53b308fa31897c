"""The system's Chromium, driven by Playwright. Benchmarks use it too, so it is typed."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, sync_playwright

# Chromium must reach for nothing but the page under test.
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

# True in the page once every square of roads in view is painted.
IS_DRAWN = """() => document.querySelector('.leaflet-tile-loaded') !== null
    && document.querySelector('.leaflet-tile:not(.leaflet-tile-loaded)') === null"""


def chromium_path() -> str | None:
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium() -> Iterator[Browser]:
    path = chromium_path()
    if path is None:
        raise FileNotFoundError("chromium is not on the PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_QUIET) as browser:
        yield browser
