"""Serves a played fleet over HTTP, to this machine alone."""

import zlib
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, HTTPServer

from roadfix.errors import RoadfixError
from roadfix.formats.answers.gtfs_realtime import MEDIA_TYPE
from roadfix.simulation.playback.fleet_feed import FleetFeed
from roadfix.vehicle.config import LOOPBACK
from roadfix.vehicle.faults import cause_of


class FeedServer(HTTPServer):
    """Answers one request at a time, at any path."""

    def __init__(self, feed: FleetFeed, port: int) -> None:
        try:
            super().__init__((LOOPBACK, port), _Request)
        except OSError as error:
            raise RoadfixError(f"The feed cannot listen on port {port}: {cause_of(error)}. Choose another.") from None
        self.feed = feed
        self.url = f"http://{LOOPBACK}:{self.server_port}/"

    def play(self) -> None:
        """Returns once the last epoch has been fetched."""
        while not self.feed.is_over:
            self.handle_request()


class _Request(BaseHTTPRequestHandler):
    server: FeedServer
    timeout = 5.0  # a client that says nothing must not hold up the others

    def do_GET(self) -> None:
        body = self.server.feed.issue()
        tag = f'"{zlib.crc32(body):08x}"'
        is_known = self.headers["If-None-Match"] == tag
        try:
            self.send_response(HTTPStatus.NOT_MODIFIED if is_known else HTTPStatus.OK)
            for name, value in (("Content-Type", MEDIA_TYPE), ("Content-Length", str(len(body))), ("ETag", tag)):
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(b"" if is_known else body)
        except ConnectionError:  # the reader has gone
            return

    def log_message(self, format: str, *args: object) -> None:
        """A line for each poll would tell nothing."""
