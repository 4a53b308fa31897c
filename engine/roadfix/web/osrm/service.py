"""The route. Requests are matched one at a time in another process, so that the page never waits for one."""

import asyncio
import json
import logging
import os
import signal
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import lru_cache
from multiprocessing import active_children, get_context
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import NoReturn

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from roadfix.batch.jobs import exit_with_parent
from roadfix.batch.stretches import ROADS_CACHED
from roadfix.errors import RoadfixError
from roadfix.network.network import Network
from roadfix.store.database import Database
from roadfix.store.maps.roads import map_to_show
from roadfix.web.osrm.reply import reply
from roadfix.web.osrm.request import LONGEST_ADDRESS, MatchRequest, OsrmError, read_request
from roadfix.web.osrm.traces import is_near_a_road, matched_lines

MOST_WAITING = 64
LONGEST_WORK_S = 30.0
_SERVICES = ("match", "route", "nearest", "table", "trip", "tile")
# The page comes first where the two share a core.
_NICENESS = 5

_log = logging.getLogger(__name__)
# The worker keeps the current map's tiles from one request to the next.
_NETWORKS: dict[tuple[int, str], Network] = {}


class MatchService:
    """Its process starts with the first request."""

    # So that an address somewhat past the limit is still heard out, and refused in OSRM's words.
    longest_head = 4 * LONGEST_ADDRESS

    def __init__(self, db_target: str | Path) -> None:
        self._db_target = db_target
        self._pool: ProcessPoolExecutor | None = None
        self._workers: set[BaseProcess] = set()
        self._waiting = 0

    def routes(self) -> list[Route]:
        return [Route(f"/{service}/{{rest:path}}", self._answer) for service in _SERVICES]

    def close(self) -> None:
        for worker in self._workers:
            worker.terminate()
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        self._pool, self._workers = None, set()

    async def _answer(self, request: Request) -> Response:
        if self._waiting >= MOST_WAITING:
            return _refusal(429, "TooManyRequests", f"{MOST_WAITING} requests are waiting. Try again soon.")
        self._waiting += 1
        try:
            asked = read_request(request.scope["path"][1:], request.query_params)
            return Response(await self._submit(asked), media_type="application/json")
        except OsrmError as error:
            return _refusal(400, *error.args)
        except (RoadfixError, BrokenExecutor) as error:
            # The cause may name the database, which is no business of a visitor.
            _log.warning("roadfix: web: %s", error)
            return _refusal(503, "InternalError", "This server cannot match now. Its log says why.")
        finally:
            self._waiting -= 1

    def _submit(self, asked: MatchRequest) -> "asyncio.Future[bytes]":
        if not all(worker.is_alive() for worker in self._workers):
            self.close()
        others = set(active_children()) - self._workers
        # A forked child would share the open database connections.
        self._pool = self._pool or ProcessPoolExecutor(1, get_context("spawn"), initializer=_start_worker)
        future = self._pool.submit(_work, self._db_target, asked, LONGEST_WORK_S)
        self._workers = set(active_children()) - others
        return asyncio.wrap_future(future)


def _refusal(status: int, code: str, message: str) -> Response:
    return JSONResponse({"code": code, "message": message}, status)


def _start_worker() -> None:
    os.nice(_NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and ends this process
    signal.signal(signal.SIGPROF, _give_up)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _give_up(*_: object) -> NoReturn:
    _NETWORKS.clear()  # its cache may be half changed
    raise OsrmError("TooBig", f"Matching this trace takes over {LONGEST_WORK_S:g} s. Split it.")


@lru_cache(maxsize=1)
def _database(target: str | Path) -> Database:
    return Database(target, follows_path=True)


def _work(db_target: str | Path, asked: MatchRequest, longest_s: float) -> bytes:
    stored = map_to_show(_database(db_target))
    if stored is None:
        raise OsrmError("NoSegment", "This server has no map.")
    if (stored.id, stored.checksum) not in _NETWORKS:
        _NETWORKS.clear()
    network = _NETWORKS.setdefault((stored.id, stored.checksum), Network(stored, ROADS_CACHED))
    signal.setitimer(signal.ITIMER_PROF, longest_s)
    try:
        lines = matched_lines(asked, network)
        if not lines and not is_near_a_road(asked, network):
            raise OsrmError("NoSegment", "No coordinate lies near a road of this map. Does longitude come first?")
        if not lines:
            raise OsrmError("NoMatch", "No two coordinates could be joined along the roads.")
        return json.dumps(reply(asked, lines), separators=(",", ":")).encode()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0.0)
