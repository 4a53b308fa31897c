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
# Whether enough pixels of the canvases are close to a colour of the theme.
SHOWS = """([selector, name, wanted]) => {
    const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
    const [r, g, b] = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
    let count = 0;
    for (const canvas of document.querySelectorAll(selector)) {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        for (let at = 0; at < data.length; at += 4) {
            if (data[at + 3] > 20 && Math.abs(data[at] - r) + Math.abs(data[at + 1] - g) + Math.abs(data[at + 2] - b) < 20) count++;
        }
    }
    return count > 15 === wanted;
}"""  # noqa: E501


def chromium_path() -> str | None:
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium() -> Iterator[Browser]:
    path = chromium_path()
    if path is None:
        raise FileNotFoundError("chromium is not on the PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_QUIET) as browser:
        yield browser
