"""The map page's server, on a thread of its own."""

import errno
import socket
import threading
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

import uvicorn

from roadfix.errors import RoadfixError
from roadfix.model import Position
from roadfix.store.database import Database
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.web.archive import Archive
from roadfix.web.guard import Access, Guard
from roadfix.web.live.positions import LivePositions
from roadfix.web.routes import Routes

if TYPE_CHECKING:
    from roadfix.web.osrm.service import MatchService

_MOST_CONNECTIONS = 500
# How long a download may hold up the end of the program.
_FAREWELL_S = 1
_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1", "": "127.0.0.1"}


class WebServer:
    """Serves the page, its API and GTFS-Realtime. It only reads the database.

    With `opens_live` the page starts on the driver's view; without, on whichever view has most to show.
    """

    def __init__(
        self,
        db_target: str | Path,
        port: int,
        host: str = "127.0.0.1",
        token: str | None = None,
        *,
        no_token: bool = False,
        opens_live: bool = True,
        matches: "MatchService | None" = None,
        timetable: StoredTimetable | None = None,
    ) -> None:
        self.port = port  # once started, the port that 0 has found
        self._access = Access(host, token or None, no_token)
        self._database = Database(db_target, follows_path=True)
        self._live = LivePositions(self._database, timetable=timetable)
        routes = Routes(Archive(self._database), self._live, opens_live, lambda: self._server.should_exit)
        config = uvicorn.Config(
            Guard(routes.app(matches.routes() if matches else ()), self._access),
            http="h11",  # the other parser takes no long address
            h11_max_incomplete_event_size=matches.longest_head if matches else None,
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,  # an address may hold the token
            server_header=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=_FAREWELL_S,
        )
        self._server: uvicorn.Server = uvicorn.Server(config)
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.stop()

    @property
    def url(self) -> str:
        """Safe to show: it lacks the token."""
        host = _EVERY_ADDRESS.get(self._access.host, self._access.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/"

    def start(self) -> None:
        """Returns once the port is listening."""
        try:
            self._database.prepare(create=False)
            listener = _listener(self._access.host, self.port)
        except BaseException:
            self._database.close()
            raise
        # Or each answer on a kept connection would wait 40 ms between its head and its body.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.port = listener.getsockname()[1]
        self._thread = threading.Thread(target=self._serve, args=(listener,), name="web", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        if self._thread is None:
            return
        self._server.should_exit = True
        self._thread.join()
        self._database.close()
        self._thread = None

    def publish(self, vehicle: str, position: Position) -> None:
        """Shows a position at once. It may be called from any thread, and never waits."""
        self._live.publish(vehicle, position)

    def publish_fleet(self, feed_time: float, news: Sequence[tuple[str, Position]]) -> None:
        """The same for the answers to one issue of a watched feed."""
        self._live.publish_fleet(feed_time, news)

    def _serve(self, listener: socket.socket) -> None:
        with listener:
            self._server.run([listener])


def _listener(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        is_taken = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        cause = "another program listens there" if is_taken else str(error).partition(" (while")[0]
        raise RoadfixError(
            f"The web page cannot listen on {host} port {port}: {cause}. Choose another address or port."
        ) from None
