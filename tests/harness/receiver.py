"""A webhook's receiver, on loopback."""

import http.server
import json
import threading
import time

from harness.programs import wait_for
from harness.stack import free_port


class Receiver:
    """Its port is its own from the start, but it answers only between `start` and `stop`."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/hooks/hidden-part"
        self.status, self.headers = 200, {}
        self.may_answer = threading.Event()
        self.may_answer.set()
        self.calls = []  # (headers, body), whatever the answer was
        self.heard_at = {}  # the time.time() at which each body first came
        self._server = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        receiver = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                status = receiver.status
                body = self.rfile.read(int(self.headers["Content-Length"] or 0))
                receiver.heard_at.setdefault(body, time.time())
                receiver.calls.append((self.headers, body))
                receiver.may_answer.wait()
                self.send_response(status)
                for header in receiver.headers.items():
                    self.send_header(*header)
                self.end_headers()

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._server = http.server.ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def stop(self):
        self.may_answer.set()
        if self._server:
            self._server.shutdown()
            self._server.server_close()
        self._server = None

    def about(self, vehicle, kind=None):
        messages = [json.loads(body) for _, body in self.calls]
        return [each for each in messages
                if each["data"] and each["data"]["vehicle_id"] == vehicle.id and kind in (None, each["data"]["kind"])]

    def await_about(self, vehicle, count=1, kind=None):
        wait_for(lambda: len(self.about(vehicle, kind)) >= count, f"{count} messages about {vehicle.id}")
        return self.about(vehicle, kind)
