"""Server-sent events. Each client is told what has changed since its last message, so a slow one queues nothing."""

import asyncio
import json
import logging
import time
from collections.abc import AsyncIterator, Callable

from starlette.concurrency import run_in_threadpool

from roadfix.errors import RoadfixError
from roadfix.web.live.positions import Heard, LivePositions
from roadfix.web.rows import Json

_HEARTBEAT_S = 5.0
_LOOK_S = 0.1
_FLEET_LOOK_S = 0.5

_log = logging.getLogger(__name__)


class FleetChanges:
    """The newest row of each vehicle that has a new one."""

    look_s = _FLEET_LOOK_S

    def __init__(self, live: LivePositions) -> None:
        self._live = live
        self._sent: dict[str, Heard] = {}

    def take(self) -> list[Json]:
        changed = [heard for heard in self._live.of_all() if self._sent.get(heard.vehicle) is not heard]
        self._sent |= {heard.vehicle: heard for heard in changed}
        return [self._live.row(heard) for heard in changed]


class TrailChanges:
    """One vehicle's trail, from the first fix that is new or has newly settled."""

    look_s = _LOOK_S

    def __init__(self, live: LivePositions, vehicle: str) -> None:
        self._live = live
        self._vehicle = vehicle
        self._heard: Heard | None = None
        self._sent: list[tuple[float, float | None]] = []

    def take(self) -> list[Json]:
        heard = self._live.of(self._vehicle)
        if heard is None or heard is self._heard:
            return []
        trail = self._live.trail(heard)
        sent, self._sent = set(self._sent), [(position.time, position.final_lat) for position in trail]
        self._heard = heard
        first = next((index for index, state in enumerate(self._sent) if state not in sent), len(trail) - 1)
        return [self._live.row(heard, position) for position in trail[first:]]


async def events(changes: FleetChanges | TrailChanges, is_closing: Callable[[], bool]) -> AsyncIterator[str]:
    spoken_at = -float("inf")
    while not is_closing():
        try:
            rows = await run_in_threadpool(changes.take)
        except RoadfixError as error:  # the page says that the link is lost, and tries again
            _log.info("The live stream ends: %s", error)
            return
        if rows or time.monotonic() - spoken_at >= _HEARTBEAT_S:
            yield f"data: {json.dumps({'positions': rows}, separators=(',', ':'))}\n\n"
            spoken_at = time.monotonic()
        await asyncio.sleep(changes.look_s)
