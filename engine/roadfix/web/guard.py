"""Who may ask, and the headers that keep a browser from doing more than showing the page."""

import hmac
import ipaddress
import re
import socket
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from roadfix.errors import RoadfixError

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_COOKIE = "roadfix_token"
# A display in a cab must come back after a restart with nobody to sign in.
_COOKIE_LIFE_S = 365 * 86_400
# These characters need no quoting in a header or a cookie.
_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]{8,256}")


class Access:
    """The rules for one listening address."""

    def __init__(self, host: str, token: str | None, no_token: bool) -> None:
        self.host, self.token = host, token
        if token is not None and no_token:
            raise RoadfixError("The web page was given both a token and the order to need none. Choose one.")
        if token is not None and not _TOKEN.fullmatch(token):
            raise RoadfixError("The web token must be 8 to 256 letters, digits or . _ ~ + / = - signs.")
        if token is None and not no_token and not _is_loopback(host):
            raise RoadfixError(
                f"On {host} everyone in the network could see where the vehicles are.\n"
                "Set ROADFIX_WEB_TOKEN to a secret, or opt out with --no-token (for run: --web-no-token)."
            )

    def knows_name(self, host_header: str) -> bool:
        """Another site can point its own name at this machine, and then read the page. It cannot do so with a number.

        Nor does it have the token, so behind one a server may go by any name that a proxy gives it.
        """
        try:
            name = urlsplit(f"//{host_header}").hostname
        except ValueError:
            return False
        if not name or "@" in host_header:
            return False
        if _is_loopback(name):
            return True
        if _is_loopback(self.host):
            return False
        machine = socket.gethostname().lower()
        is_own = name in (self.host.lower(), machine, f"{machine}.local")
        return is_own or _address(name) is not None or self.token is not None

    def admits(self, *offered: str) -> bool:
        return self.token is None or any(hmac.compare_digest(each.encode(), self.token.encode()) for each in offered)


class Guard:
    """ASGI middleware in front of every route."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        answer = self._own_answer(Request(scope)) or self._app
        await answer(scope, receive, send_with_headers)

    def _own_answer(self, request: Request) -> Response | None:
        if not self._access.knows_name(request.headers.get("host", "")):
            return refusal(400, "This server does not go by that name. Use its address, or localhost.")
        if request.method not in ("GET", "HEAD"):
            return refusal(405, "This server is read-only.", {"Allow": "GET, HEAD"})
        path = request.scope["path"]
        if path == "/health" or self._access.token is None:
            return None
        # A plus sign that was pasted into an address arrives as a space.
        in_query = request.query_params.get("token", "").replace(" ", "+")
        bearer = request.headers.get("authorization", "").partition(" ")[2]
        if not self._access.admits(in_query, bearer, request.cookies.get(_COOKIE, "")):
            return refusal(401, "This server needs its token. Open /?token=… once.", {"WWW-Authenticate": "Bearer"})
        if path == "/" and in_query:
            signed_in = RedirectResponse("./", 303)
            signed_in.set_cookie(_COOKIE, self._access.token, max_age=_COOKIE_LIFE_S, httponly=True)
            return signed_in
        return None


def refusal(status: int, sentence: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"error": sentence}, status, headers)


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name.lower() == "localhost"
