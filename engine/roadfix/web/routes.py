"""The HTTP routes. docs/web.md describes each."""

import logging
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from email.utils import formatdate
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from roadfix.errors import RoadfixError
from roadfix.formats.answers import gtfs_realtime
from roadfix.formats.text.hints import read_day
from roadfix.overview.squares import Square
from roadfix.store.queries.page.roads import DEEPEST_ZOOM
from roadfix.web.archive import Archive, NotStoredError
from roadfix.web.assets import ASSETS, MEDIA_TYPES, PAGE
from roadfix.web.downloads import FORMATS, attachment, download
from roadfix.web.guard import refusal
from roadfix.web.live.feeds import Feeds, Issue
from roadfix.web.live.positions import LivePositions
from roadfix.web.live.stream import FleetChanges, TrailChanges, events

_LARGEST_ID = 2**31 - 1
_LONGEST_TEXT = 1_000

_log = logging.getLogger(__name__)


class Routes:
    """Starlette runs these on worker threads, where they may wait for the database."""

    def __init__(self, archive: Archive, live: LivePositions, opens_live: bool, is_closing: Callable[[], bool]) -> None:
        self._archive = archive
        self._live = live
        self._feeds = Feeds(live)
        self._opens_live = opens_live
        self._is_closing = is_closing

    def app(self, further: Sequence[Route] = ()) -> GZipMiddleware:
        endpoints: dict[str, Callable[[Request], Response]] = {
            "/": lambda request: Response(PAGE.read_bytes(), media_type="text/html"),
            "/static/{name:path}": _asset,
            "/health": self._health,
            "/api/start": self._start,
            "/api/map": lambda request: JSONResponse(self._archive.map(_optional_number(request, "id"))),
            "/api/roads/{map}/{zoom}/{x}/{y}": self._roads,
            "/api/trip": lambda request: JSONResponse(self._archive.trip(_text(request, "id"))),
            "/api/routes": lambda request: JSONResponse(self._live.schedule.routes()),
            "/api/route-day": self._route_day,
            "/api/vehicles": self._vehicles,
            "/api/live": self._stream,
            "/api/tracks": self._tracks,
            "/api/fixes": self._fixes,
            "/api/download": self._download,
            "/gtfs-realtime/vehicle-positions": lambda request: _feed(request, self._feeds.vehicle_positions()),
            "/gtfs-realtime/trip-updates": lambda request: _feed(request, self._feeds.trip_updates()),
        }
        routes = [Route(path, endpoint) for path, endpoint in endpoints.items()]
        faults: dict[Any, Any] = {HTTPException: _refused, RoadfixError: _failed}
        return GZipMiddleware(Starlette(routes=[*routes, *further], exception_handlers=faults), compresslevel=1)

    def _health(self, request: Request) -> Response:
        self._archive.map(None)
        return JSONResponse({"ok": True})

    def _start(self, request: Request) -> Response:
        if self._opens_live:
            return JSONResponse({"view": "live"})
        fleet = self._live.of_all()
        if fleet and all(self._live.age_s(heard) > heard.patience_s for heard in fleet):
            return JSONResponse({"view": "history"})
        return JSONResponse({"view": "live" if len(fleet) == 1 else "fleet"})

    def _roads(self, request: Request) -> Response:
        zoom = _number(request, "zoom", DEEPEST_ZOOM)
        square = Square(zoom, _number(request, "x", 2**zoom - 1), _number(request, "y", 2**zoom - 1))
        return JSONResponse(self._archive.roads(_number(request, "map"), square))

    def _vehicles(self, request: Request) -> Response:
        return JSONResponse({"positions": FleetChanges(self._live).take()})

    def _stream(self, request: Request) -> Response:
        vehicle = _optional_text(request, "vehicle")
        changes = FleetChanges(self._live) if vehicle is None else TrailChanges(self._live, vehicle)
        unbuffered = {"X-Accel-Buffering": "no"}  # for nginx
        is_over = self._is_closing if request.method == "GET" else lambda: True
        return StreamingResponse(events(changes, is_over), media_type="text/event-stream", headers=unbuffered)

    def _tracks(self, request: Request) -> Response:
        vehicle, match_id = _optional_text(request, "vehicle"), _optional_number(request, "match")
        return JSONResponse(self._archive.tracks(vehicle, _optional_time(request, "time"), match_id))

    def _fixes(self, request: Request) -> Response:
        match = self._archive.match(_number(request, "match"))
        return JSONResponse(self._archive.fixes(match, _optional_number(request, "part") or 0))

    def _download(self, request: Request) -> Response:
        kind = _text(request, "format")
        if kind not in FORMATS:
            raise HTTPException(400, f"format must be one of {', '.join(FORMATS)}.")
        match = self._archive.match(_number(request, "match"))
        content = download(kind, match.vehicle, self._archive.positions(match))
        return StreamingResponse(content, media_type=FORMATS[kind], headers=attachment(match, kind))

    def _route_day(self, request: Request) -> Response:
        route_id, day = _text(request, "route"), _optional_day(request, "day")
        return JSONResponse(self._live.schedule.route_day(route_id, day, self._live.fleet_clock.now()))


def _feed(request: Request, issue: Issue) -> Response:
    changed = {"Last-Modified": formatdate(issue.time, usegmt=True)}
    if request.headers.get("If-Modified-Since") == changed["Last-Modified"]:
        return Response(status_code=304, headers=changed)
    return Response(issue.data, media_type=gtfs_realtime.MEDIA_TYPE, headers=changed)


def _asset(request: Request) -> Response:
    path = ASSETS.get(request.path_params["name"])
    if path is None:
        raise HTTPException(404)
    return Response(path.read_bytes(), media_type=MEDIA_TYPES[path.suffix])


def _optional_text(request: Request, name: str) -> str | None:
    text: str | None = request.path_params.get(name, request.query_params.get(name))
    if text is not None and (len(text) > _LONGEST_TEXT or "\0" in text):
        raise HTTPException(400, f"{name} must be text of at most {_LONGEST_TEXT} characters.")
    return text


def _text(request: Request, name: str) -> str:
    text = _optional_text(request, name)
    if text is None:
        raise HTTPException(400, f"The parameter {name} is missing.")
    return text


def _number(request: Request, name: str, largest: int = _LARGEST_ID) -> int:
    text = _text(request, name)
    if not (text.isascii() and text.isdigit()) or int(text) > largest:
        raise HTTPException(400, f"{name} must be a whole number from 0 to {largest}.")
    return int(text)


def _optional_number(request: Request, name: str) -> int | None:
    return _number(request, name) if name in request.query_params else None


def _optional_time(request: Request, name: str) -> float | None:
    if name not in request.query_params:
        return None
    try:
        moment = datetime.fromisoformat(_text(request, name))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        raise HTTPException(400, f"{name} must be a time like 2026-05-04T07:30:00Z.") from None


def _optional_day(request: Request, name: str) -> date | None:
    try:
        return read_day(_text(request, name)) if name in request.query_params else None
    except ValueError as error:
        raise HTTPException(400, f"{name} must be {error}.") from None


def _refused(request: Request, error: HTTPException) -> Response:
    return refusal(error.status_code, error.detail)


def _failed(request: Request, error: RoadfixError) -> Response:
    if isinstance(error, NotStoredError):
        return refusal(404, str(error))
    # The cause names the database, which is no business of a visitor.
    _log.warning("roadfix: web: %s", error)
    return refusal(503, "The database does not answer.")
