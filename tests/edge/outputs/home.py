"""A web server on loopback that keeps what it is sent, standing in for the rider's home."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Request(NamedTuple):
    method: str
    path: str
    headers: dict
    body: bytes


class Home(ThreadingHTTPServer):
    """It replies with each of `statuses` in turn, and then with 200. /slow waits for `release`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.statuses = []
        self.release = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.release.set()
        self.shutdown()
        self.server_close()

    def bodies(self, path):
        return [request.body.decode() for request in self.requests if request.path == path]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        home = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status = home.statuses.pop(0) if home.statuses else 200
        home.requests.append(Request(self.command, self.path, dict(self.headers), body))
        if self.path == "/slow":
            home.release.wait(60)
        self.send_response(status)
        self.send_header("Location", f"{home.url}/elsewhere")
        self.end_headers()

    do_GET = do_PUT = do_POST

    def log_message(self, *_words):
        pass
