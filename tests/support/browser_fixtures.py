"""A page in the system's Chromium. Every test that uses it also proves a clean console and no outside request.

Name a server's fixture before `page`, so that the server outlives the page.
"""

from urllib.parse import urlsplit

import pytest

from tests.support.surroundings import missing

PATIENCE_MS = 90_000


# Playwright keeps an event loop running on this thread, which other modules' tests must not meet.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect

    from tests.support.chromium import chromium, chromium_path

    if chromium_path() is None:
        missing("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as started:
        yield started


@pytest.fixture
def console_errors():
    """A test that provokes errors takes them out of this list."""
    return []


@pytest.fixture
def page(browser, console_errors):
    requested = []
    with browser.new_context(viewport={"width": 800, "height": 480}, locale="en-GB", timezone_id="UTC") as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda request: requested.append(urlsplit(request.url)))
        context.on("console", lambda message: message.type == "error" and console_errors.append(message.text))
        context.on("weberror", lambda error: console_errors.append(str(error.error)))
        yield context.new_page()
    assert console_errors == []
    assert {url.netloc for url in requested if url.scheme not in ("data", "blob", "about")} == {requested[0].netloc}
