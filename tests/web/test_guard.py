"""The guard is asked in process, so that no test listens beyond the loopback address."""

import asyncio
import socket

import httpx
import pytest
from starlette.responses import PlainTextResponse

from roadfix.errors import RoadfixError
from roadfix.web.guard import Access, Guard

TOKEN = "s3cret+token="


def ask(access, path="/", method="GET", **headers):
    async def asking():
        transport = httpx.ASGITransport(Guard(PlainTextResponse("the page"), access))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return await client.request(method, path, headers=headers)

    return asyncio.run(asking())


@pytest.mark.parametrize(
    ("access", "known", "unknown"),
    [
        (
            Access("127.0.0.1", None, False),
            ["localhost", "LOCALHOST:8000", "127.0.0.1:9", "[::1]:8000"],
            ["other.example", "localhost.other.example", "127.0.0.1.other.example", "a@localhost", "[::1", ""],
        ),
        (Access("127.0.0.1", TOKEN, False), ["localhost"], ["other.example"]),
        (Access("0.0.0.0", None, True), ["192.0.2.7:8000", socket.gethostname()], ["other.example"]),
        (Access("0.0.0.0", TOKEN, False), ["192.0.2.7", "map.example"], [""]),
    ],
)
def test_the_host_header_is_checked(access, known, unknown):
    statuses = {host: ask(access, host=host, authorization=f"Bearer {TOKEN}").status_code for host in known + unknown}
    assert statuses == dict.fromkeys(known, 200) | dict.fromkeys(unknown, 400)


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PATCH"])
def test_nothing_can_be_changed(method):
    assert ask(Access("127.0.0.1", None, False), method=method).status_code == 405


def test_the_token_comes_as_a_header_a_parameter_or_the_cookie_that_the_page_sets():
    access = Access("0.0.0.0", TOKEN, False)
    for path in ("/", "/api/vehicles", "/static/main.js", "/api/vehicles?token=wröng", "/api/vehicles?token="):
        assert ask(access, path).status_code == 401
    assert ask(access, authorization="Bearer wrong-token").status_code == 401
    assert ask(access, "/health").text == "the page"
    assert ask(access, f"/api/vehicles?token={TOKEN}").text == "the page"

    signed_in = ask(access, f"/?token={TOKEN}")
    assert (signed_in.status_code, signed_in.headers["location"]) == (303, "./")
    assert "HttpOnly" in signed_in.headers["set-cookie"]
    assert ask(access, cookie=signed_in.headers["set-cookie"].partition(";")[0]).text == "the page"


def test_answers_and_refusals_carry_a_strict_policy():
    access = Access("127.0.0.1", None, False)
    for answer in (ask(access), ask(access, host="other.example")):
        policy = answer.headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("host", "token", "no_token", "complaint"),
    [
        ("0.0.0.0", None, False, "--no-token"),
        ("", None, False, "--no-token"),
        ("depot.example", None, False, "ROADFIX_WEB_TOKEN"),
        ("0.0.0.0", "with space", False, "8 to 256"),
        ("0.0.0.0", TOKEN, True, "Choose one"),
    ],
)
def test_unsafe_settings_are_refused(host, token, no_token, complaint):
    with pytest.raises(RoadfixError, match=complaint) as refusal:
        Access(host, token, no_token)
    assert not token or token not in str(refusal.value)
