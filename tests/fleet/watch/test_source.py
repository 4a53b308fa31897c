import gzip
import time
from contextlib import closing

import pytest

from roadfix.errors import RoadfixError
from roadfix.fleet.watch import source
from roadfix.fleet.watch.poller import Poller, pause_s
from roadfix.fleet.watch.source import FeedSource, FetchError
from tests.support.realtime import ScriptedFeed, feed_bytes, report
from tests.support.recording import START

FIRST, SECOND = (feed_bytes(START + second, report("bus", START + second)) for second in (0, 10))
DATE = "Mon, 01 Jun 2026 08:00:00 GMT"


def raised(kind, function, *arguments):
    with pytest.raises(kind) as caught:
        function(*arguments)
    return caught.value


def failure_of(*answers, timeout_s=60):
    with ScriptedFeed(*answers) as feed, closing(FeedSource(feed.url, timeout_s=timeout_s)) as polled:
        return raised(FetchError, polled.fetch)


def test_requests_are_conditional_on_the_last_true_feed():
    page = (200, {"ETag": '"page"'}, b"<html>")
    answers = (200, {"ETag": '"1"', "Last-Modified": DATE}, FIRST), (304, {}, b""), page, FIRST, SECOND
    with ScriptedFeed(*answers) as feed, closing(FeedSource(feed.url)) as polled:
        assert [polled.fetch(), polled.fetch()] == [FIRST, None]
        assert "is a web page" in str(raised(FetchError, polled.fetch))
        assert [polled.fetch(), polled.fetch()] == [None, SECOND]
    asked = [(headers["If-None-Match"], headers["If-Modified-Since"]) for headers in feed.requests]
    assert asked == [(None, None), *[('"1"', DATE)] * 3, (None, None)]


def test_the_key_follows_a_redirect_only_within_its_server():
    with (
        ScriptedFeed(FIRST) as other,
        ScriptedFeed((302, {"Location": "/moved"}, b""), (302, {"Location": other.url}, b"")) as feed,
        closing(FeedSource(feed.url, ["X-Key: hush"])) as polled,
    ):
        assert polled.fetch() == FIRST
    assert [headers["X-Key"] for headers in feed.requests + other.requests] == ["hush", "hush", None]


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [({"Retry-After": "90"}, 90), ({"Retry-After": DATE.replace(":00:", ":05:"), "Date": DATE}, 300), ({}, 0)],
)
def test_retry_after_is_seconds_or_a_date_by_the_servers_clock(headers, seconds):
    failure = failure_of((429, headers, b""))
    assert (str(failure), failure.retry_after_s) == ("answers 429 Too Many Requests", seconds)


def test_an_answer_that_trickles_swells_or_circles_is_given_up():
    trickle = (time.sleep(0.02) or b"\n" for _ in range(3000))
    assert "does not answer within 0.1 s" in str(failure_of((200, {}, trickle), timeout_s=0.1))
    assert "circle" in str(failure_of((302, {"Location": "/"}, b"")))
    assert "broken" in str(failure_of((200, {"Content-Length": "9999"}, FIRST)))
    swelling = gzip.compress(bytes(source.LARGEST_FEED_BYTES + 1), compresslevel=1)
    assert "larger than 64 MB" in str(failure_of((200, {"Content-Encoding": "gzip"}, swelling)))


@pytest.mark.parametrize(
    ("url", "header"),
    [("positions.pb?key=hush", "A: b"), ("http://localhost:hush/", "A: b")]
    + [("http://localhost/", header) for header in ("hush", "Key: hush\r\nOther: 1", "Key: hüsh hush", "hush:")],
)
def test_a_wrong_address_or_header_is_refused_unquoted(url, header):
    assert "hush" not in str(raised(RoadfixError, FeedSource, url, [header]))


def test_the_pause_doubles_from_the_second_failure_and_heeds_the_server():
    assert [pause_s(10, failures, 0) for failures in (1, 2, 3, 4, 5, 5000)] == [10, 20, 40, 80, 120, 120]
    assert [pause_s(10, 1, 45), pause_s(10, 1, 1e9), pause_s(300, 9, 0)] == [45, 3600, 300]


def test_the_poller_rides_out_faults_but_not_a_refusal_at_the_start(service_log):
    with ScriptedFeed((503, {}, b""), FIRST, (401, {}, b""), FIRST, SECOND) as feed:
        poller = Poller(FeedSource(feed.url), 0.001)
        poller.start()
        assert [poller.take(60).data, poller.take(60).data] == [FIRST, SECOND]
        poller.stop()
    assert "answers 503" in service_log.text and "answers again" in service_log.text
    with ScriptedFeed((401, {}, b"")) as feed:
        poller = Poller(FeedSource(feed.url), 0.001)
        poller.start()
        assert "401 Unauthorized. Check the key" in str(raised(RoadfixError, poller.take, 60))
