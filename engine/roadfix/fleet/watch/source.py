"""Fetching a feed over HTTP. Its address and its headers may hold a key, so no message quotes either."""

import re
import time
from collections.abc import Sequence
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import httpx

from roadfix.errors import RoadfixError
from roadfix.formats.answers.gtfs_realtime import MEDIA_TYPE
from roadfix.formats.tracks.gtfs_realtime import LARGEST_FEED_BYTES, NotAFeedError, parsed_feed
from roadfix.version import VERSION

# For each step of a request, and for a whole answer that only trickles.
TIMEOUT_S = 20.0
_MOST_REDIRECTS = 5
_HEADER = re.compile(r"([\w!#$%&'*+.^`|~-]+):[ \t]*([!-~][ -~]{0,8191})", re.ASCII)
_VALIDATORS = (("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since"))
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
_ASK_FOR_A_KEY = 'Check the key, and give it as --header "NAME: KEY"'
_REMEDIES = {401: _ASK_FOR_A_KEY, 403: _ASK_FOR_A_KEY, 404: "Check --feed"}


class FetchError(Exception):
    """Its words finish a sentence about the feed. With a `remedy`, asking again is unlikely to help."""

    def __init__(self, cause: str, *, retry_after_s: float = 0.0, remedy: str | None = None) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s
        self.remedy = remedy


class FeedSource:
    def __init__(self, url: str, headers: Sequence[str] = (), timeout_s: float = TIMEOUT_S) -> None:
        self._url = _checked_url(url)
        self.host = self._url.host  # all of the address that is safe to show
        self._secret_headers = dict(map(_checked_header, headers))
        self._timeout_s = timeout_s
        self._validators: list[tuple[bytes, bytes]] = []
        self._last_body = b""
        usual = {"User-Agent": f"roadfix/{VERSION}", "Accept": f"{MEDIA_TYPE}, */*;q=0.5"}
        self._client = httpx.Client(headers=usual, timeout=timeout_s, trust_env=self.host not in _THIS_MACHINE)

    def close(self) -> None:
        self._client.close()

    def fetch(self) -> bytes | None:
        """The feed, or None if it is as it was. Raises FetchError."""
        try:
            return self._fetch()
        except NotAFeedError as error:
            raise FetchError(str(error)) from None
        except httpx.TimeoutException:
            raise FetchError(f"does not answer within {self._timeout_s:g} s") from None
        except httpx.ConnectError as error:  # the system's words, which know no more than the host
            raise FetchError(f"cannot be reached: {re.sub(r'^.Errno -?[0-9]+. ', '', str(error))}") from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise FetchError(f"sends a broken answer ({type(error).__name__})") from None

    def _fetch(self) -> bytes | None:
        url, deadline = self._url, time.monotonic() + self._timeout_s
        for _ in range(_MOST_REDIRECTS + 1):
            headers = httpx.Headers(self._validators)
            headers.update(self._secret_headers if self._may_see_the_key(url) else {})
            with self._client.stream("GET", url, headers=headers) as answer:
                if answer.next_request is None:
                    return self._read(answer, deadline)
                url = answer.next_request.url
        raise FetchError("redirects in a circle")

    def _may_see_the_key(self, url: httpx.URL) -> bool:
        """httpx would hand all headers but Authorization to any server that it is sent on to."""
        own = self._url
        return url.host == own.host and (url.scheme, url.port) in ((own.scheme, own.port), ("https", None))

    def _read(self, answer: httpx.Response, deadline: float) -> bytes | None:
        status = answer.status_code
        if status == HTTPStatus.NOT_MODIFIED:
            return None
        if not answer.is_success:
            cause = f"answers {status} {httpx.codes.get_reason_phrase(status)}".strip()
            raise FetchError(cause, retry_after_s=_retry_after_s(answer), remedy=_REMEDIES.get(status))
        received = bytearray()
        for chunk in answer.iter_bytes():
            received += chunk
            if len(received) > LARGEST_FEED_BYTES:
                break
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("")
        body = bytes(received)
        # An error page has validators too, and keeping those could hide the feed's return.
        parsed_feed(body)
        told = {name.lower(): value for name, value in answer.headers.raw}
        self._validators = [
            (ask.encode(), value) for name, ask in _VALIDATORS if (value := told.get(name.lower().encode()))
        ]
        is_new, self._last_body = body != self._last_body, body
        return body if is_new else None


def _checked_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text.strip())
        if url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 2**16:
            return url
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise RoadfixError("--feed must be an address like https://example.org/positions.pb. For files, use: roadfix match")


def _checked_header(text: str) -> tuple[str, str]:
    found = _HEADER.fullmatch(text.strip())
    if found is None:
        raise RoadfixError('--header must be one line of ASCII, in quotes: --header "X-API-Key: KEY"')
    return found[1], found[2]


def _retry_after_s(answer: httpx.Response) -> float:
    """The header holds seconds, or a date by the server's clock."""
    text = answer.headers.get("Retry-After", "").strip()
    if text.isascii() and text.isdigit():
        return float(text)
    until = _http_time(text)
    return 0.0 if until is None else until - (_http_time(answer.headers.get("Date", "")) or time.time())


def _http_time(text: str) -> float | None:
    try:
        return parsedate_to_datetime(text).timestamp()
    except (ValueError, OverflowError):
        return None
