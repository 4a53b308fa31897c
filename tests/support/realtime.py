"""GTFS-Realtime feeds as other producers write them."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from google.transit import gtfs_realtime_pb2 as realtime


def report(vehicle, time, lat=49.0, lon=8.4, trip_id=None, **place):
    position = {"latitude": lat, "longitude": lon, **place}
    return {"vehicle": {"id": vehicle}, "timestamp": int(time), "position": position, "trip": {"trip_id": trip_id}}


def feed_bytes(time, *reports):
    entities = [{"id": f"entity {index}", "vehicle": each} for index, each in enumerate(reports)]
    header = {"gtfs_realtime_version": "2.0", "timestamp": int(time)}
    return realtime.FeedMessage(header=header, entity=entities).SerializeToString()


class ScriptedFeed(ThreadingHTTPServer):
    """Gives its answers in turn, and then the last for ever. One is a body, or status, headers and body."""

    def __init__(self, *answers):
        super().__init__(("127.0.0.1", 0), _Request)
        self.answers, self.requests = list(answers), []
        self.url = f"http://127.0.0.1:{self.server_port}/"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *fault):
        self.shutdown()
        self.server_close()


class _Request(BaseHTTPRequestHandler):
    def do_GET(self):
        answers = self.server.answers
        self.server.requests.append(self.headers)
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        status, headers, body = (200, {}, answer) if isinstance(answer, bytes) else answer
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):
            for piece in [body] if isinstance(body, bytes) else body:
                self.wfile.write(piece)

    def log_message(self, *words):
        pass
