"""A real HTTP server on loopback, whose answers a test decides."""

import re
import struct
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socket import SO_LINGER, SOL_SOCKET
from urllib.parse import unquote, urlsplit

RESET = object()
"""In place of an answer, it has the connection reset."""


class Server:
    def __init__(self):
        self.answer = lambda path, headers: (404, {}, b"")
        """Gives the status, the headers and the body."""
        self.requests = []
        """The time, the path and the headers of each."""
        self.sent_bytes = 0
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                outer.requests.append((time.monotonic(), self.path, self.headers))
                if (answer := outer.answer(self.path, self.headers)) is RESET:
                    self.connection.setsockopt(SOL_SOCKET, SO_LINGER, struct.pack("ii", 1, 0))
                    return self.connection.close()
                status, headers, body = answer
                outer.sent_bytes += len(body)
                try:
                    self.send_response(status)
                    for name, value in {"Content-Length": len(body), **headers}.items():
                        self.send_header(name, str(value))
                    self.end_headers()
                    self.wfile.write(body)
                except OSError:
                    pass  # The client has given up, as some tests intend.

            def finish(self):
                with suppress(OSError):
                    super().finish()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


def ranges_of(data, version="a"):
    """Answers as a static server does."""

    def answer(_path, headers):
        first, last = map(int, re.fullmatch(r"bytes=(\d+)-(\d+)", headers["Range"]).groups())
        part = data[first : last + 1]
        span = f"bytes {first}-{first + len(part) - 1}/{len(data)}"
        return 206, {"Content-Range": span, "ETag": f'"{version}"'}, part

    return answer


def static(folder):
    """Serves the files of a folder, whole or in ranges."""

    def answer(path, headers):
        file = folder / unquote(urlsplit(path).path).lstrip("/")
        if not file.is_file():
            return 404, {}, b""
        if "Range" not in headers:
            return 200, {}, file.read_bytes()
        return ranges_of(file.read_bytes(), file.stat().st_mtime_ns)(path, headers)

    return answer
