"""The benchmark's server with the world's tiles too, which it delays and counts."""

import re
import select
import socket
import threading
import time
from collections import Counter
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

from server import Handler, Server
from world import SUFFIXES, World

_TILE = re.compile(r"/tiles/(heights|imagery)/(\d+)/(\d+)/(\d+)\.\w+")
_TYPES = {"heights": "image/png", "imagery": "image/jpeg"}


class Request(NamedTuple):
    epoch_s: float
    source: str
    zoom: int
    path: str
    size: int
    connections: int
    """Those that were open when it came, and had asked for a tile."""


class TileServer(Server):
    def __init__(self, folders: dict[str, Path], world: World, latency_s: float) -> None:
        super().__init__(folders, _TileHandler)
        self.world, self.latency_s = world, latency_s
        self._requests: list[Request] = []
        self._connections: set[socket.socket] = set()
        self._lock = threading.Lock()

    def template(self, source: str) -> str:
        return f"{self.url}/tiles/{source}/{{z}}/{{x}}/{{y}}.{SUFFIXES[source]}"

    def note(self, connection: socket.socket, source: str, zoom: int, path: str, size: int) -> None:
        with self._lock:
            self._connections = {connection, *filter(_is_open, self._connections)}
            count = len(self._connections)
            self._requests.append(Request(time.time(), source, zoom, path, size, count))

    def tally(self, launch_epoch_s: float, loaded_epoch_s: float) -> dict:
        """What was asked for between a program's launch and its loaded picture."""
        with self._lock:
            asked = [r for r in self._requests if launch_epoch_s <= r.epoch_s <= loaded_epoch_s]
        if not asked:
            raise SystemExit("The program asked for no tile.")
        zooms = {s: Counter(sorted(r.zoom for r in asked if r.source == s)) for s in SUFFIXES}
        return {
            "requests": len(asked),
            **{source: counts.total() for source, counts in zooms.items()},
            "repeats": len(asked) - len({one.path for one in asked}),
            "megabytes": sum(one.size for one in asked) / 1e6,
            "connections": max(one.connections for one in asked),
            "load_s": loaded_epoch_s - launch_epoch_s,
            "tile_load_s": loaded_epoch_s - asked[0].epoch_s,
            "zooms": zooms,
        }


class _TileHandler(Handler):
    def do_GET(self) -> None:
        if not (match := _TILE.fullmatch(self.path)):
            return super().do_GET()
        source, (zoom, x, y) = match[1], map(int, match.groups()[1:])
        body = self.server.world.tile(source, zoom, x, y) or b""
        self.server.note(self.connection, source, zoom, self.path, len(body))
        time.sleep(self.server.latency_s)
        self.send_response(HTTPStatus.OK if body else HTTPStatus.NOT_FOUND)
        self.send_header("Content-Type", _TYPES[source])
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "max-age=86400")
        self.end_headers()
        self.wfile.write(body)


def _is_open(connection: socket.socket) -> bool:
    """A client that drops a request hangs up while its handler still sleeps."""
    if (number := connection.fileno()) < 0:
        return False
    poll = select.poll()
    poll.register(number, select.POLLRDHUP)
    return not poll.poll(0)
