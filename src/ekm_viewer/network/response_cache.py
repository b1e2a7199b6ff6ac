"""Responses in the disk cache."""

import json
from email.utils import formatdate
from typing import NamedTuple

from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.network.freshness import Freshness
from ekm_viewer.network.keyless import keys_cut_out, keys_put_back


class Response(NamedTuple):
    body: bytes | None
    """None for a gap."""
    freshness: Freshness


class ResponseCache:
    """An entry is a line of JSON and the body. An empty one stands for one that was withdrawn."""

    def __init__(self, disk: DiskCache) -> None:
        self._disk = disk

    def get(self, url: str) -> Response | None:
        if (entry := self._disk.get_bytes(f"response {url}")) is None:
            return self._without_headers(url)
        if not entry:
            return None
        head, _, body = keys_put_back(entry, url).partition(b"\n")
        is_gap, *freshness = json.loads(head)
        return Response(None if is_gap else body, Freshness(*freshness))

    def put(self, url: str, response: Response) -> None:
        body, own = response
        head = [body is None, own.fields, own.requested_s, own.received_s, own.max_heuristic_s]
        entry = json.dumps(head).encode() + b"\n" + (body or b"")
        self._disk.put_bytes(f"response {url}", keys_cut_out(entry, url))

    def withdraw(self, url: str) -> None:
        self._disk.put_bytes(f"response {url}", b"")

    def _without_headers(self, url: str) -> Response | None:
        """The first release kept only a time of expiry and the body."""
        if not (arrays := self._disk.get(f"http {url}")):
            return None
        expires = formatdate(float(arrays[0]), usegmt=True)
        return Response(arrays[1].tobytes() or None, Freshness({"Expires": expires}, 0.0, 0.0))
