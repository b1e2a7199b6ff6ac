"""A real HTTP/1.1 server on loopback, whose answers a test decides."""

import re
import selectors
import socket
import struct
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socket import SHUT_RDWR, SO_LINGER, SOL_SOCKET
from urllib.parse import unquote, urlsplit

RESET = object()
"""In place of an answer, it has the connection reset."""
_PEEK = socket.MSG_PEEK | getattr(socket, "MSG_DONTWAIT", 0)


class _Listener(ThreadingHTTPServer):
    request_queue_size = 64


def _is_open(connection):
    """Its thread may not have noticed yet that the client has closed it."""
    with suppress(OSError, ValueError), selectors.DefaultSelector() as selector:
        selector.register(connection, selectors.EVENT_READ)
        try:
            return not selector.select(0) or bool(connection.recv(1, _PEEK))
        except BlockingIOError:
            return True
    return False


class Server:
    def __init__(self):
        self.answer = lambda path, headers: (404, {}, b"")
        """Gives the status, the headers and the body."""
        self.requests = []
        """The time, the path and the headers of each."""
        self.sent_bytes = 0
        self.connections = self.most_connections = 0
        """How many were made, and the most that were open at once."""
        self.open_connections = set()
        outer, counting = self, threading.Lock()

        class Handler(BaseHTTPRequestHandler):
            protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

            def handle(self):
                with counting:
                    outer.connections += 1
                    outer.open_connections.add(self.connection)
                    still = sum(map(_is_open, outer.open_connections))
                    outer.most_connections = max(outer.most_connections, still)
                with suppress(OSError):  # The client has given up, as some tests intend.
                    super().handle()
                with counting:
                    outer.open_connections.remove(self.connection)

            def do_GET(self):
                outer.requests.append((time.monotonic(), self.path, self.headers))
                if (answer := outer.answer(self.path, self.headers)) is RESET:
                    self.connection.setsockopt(SOL_SOCKET, SO_LINGER, struct.pack("ii", 1, 0))
                    self.close_connection = True
                    return self.connection.close()
                status, headers, body = answer
                outer.sent_bytes += len(body)
                headers = {"Content-Length": len(body), **headers}
                self.send_response_only(status)
                for name, value in {"Date": self.date_time_string(), **headers}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)
                self.close_connection |= str(headers["Content-Length"]) != str(len(body))

            def finish(self):
                with suppress(OSError):
                    super().finish()

            def log_message(self, *_):
                pass

        self._server = _Listener(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()
        for connection in self.open_connections.copy():
            with suppress(OSError):
                connection.shutdown(SHUT_RDWR)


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
