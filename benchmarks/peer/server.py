"""A loopback server that gives the page its files and takes its reports."""

import json
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class Handler(SimpleHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True  # Or each small answer waits 40 ms for an acknowledgement.

    def translate_path(self, path: str) -> str:
        name, _, rest = path.lstrip("/").partition("/")
        if name not in self.server.folders:
            return ""
        self.directory = str(self.server.folders[name])
        return super().translate_path(f"/{rest}")

    def do_POST(self) -> None:
        report = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.reports.put(report)
        self.send_response(HTTPStatus.NO_CONTENT)
        self.end_headers()

    def handle(self) -> None:
        try:
            super().handle()
        except ConnectionError:  # The browser is ended with its connections open.
            self.close_connection = True

    def log_message(self, *_: object) -> None:
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, folders: dict[str, Path], handler: type[Handler] = Handler) -> None:
        """`folders` is keyed by the first part of a URL's path."""
        super().__init__(("127.0.0.1", 0), handler)
        self.folders, self.url = folders, f"http://127.0.0.1:{self.server_port}"
        self.reports: queue.Queue[dict] = queue.Queue()


@contextmanager
def serving(server: Server) -> Iterator[Server]:
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
