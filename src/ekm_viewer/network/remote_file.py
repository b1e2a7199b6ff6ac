"""A file on an HTTP server, read in cached ranges."""

import hashlib
import io
import time
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from urllib.parse import unquote

import numpy as np

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.base.errors import InputError, NetworkError
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.catalog.paths import shown
from ekm_viewer.catalog.watch import Watch
from ekm_viewer.network.headers import content_range
from ekm_viewer.network.http import Answer, Http, is_outage

_UNTOLD = "untold "
_BLOCK = 128 << 10
_MAX_WHOLE_FILE = 256 << 20
"""From a server that does not serve ranges."""


class RemoteFile:
    """Each run asks for the first block anew, to learn whether the cached ones still hold."""

    def __init__(self, url: str, http: Http, watch: Watch, memory_bytes: int = 8 << 20) -> None:
        self.url, self._http, self._watch = url, http, watch
        self.name = PurePosixPath(unquote(shown(url))).name
        self._spans: MemoryCache[str, Bytes] = MemoryCache(memory_bytes)
        self._blocks: MemoryCache[int, Bytes] = MemoryCache(memory_bytes)
        self._whole: bytes | None = None
        self._may_store = True
        known = http.disk.get(f"remote {url}") or []
        # The size, the version, until when it serves offline, and whether it came whole.
        is_usable = bool(known) and (len(known) < 3 or time.time() < float(known[2]))
        whole = http.disk.get_bytes(f"whole {url}") if is_usable and any(known[3:]) else None
        is_usable = is_usable and (whole is not None or not any(known[3:]))
        try:
            first = self._request(0, has_copy=is_usable)
        except NetworkError as error:
            if not (is_usable and is_outage(error)):
                raise
            self.size, self._version, self._whole = int(known[0]), str(known[1]), whole
        else:
            self._begin(first, whole)
        if not self.size:
            raise InputError(f"{shown(url)}: the file is empty. Check the address.")
        self.identity = self._key(-1)
        self.nbytes = self.size if self._whole else min(self.size, memory_bytes)

    def read_span(self, start: int, count: int) -> bytes:
        """`read` by one request for just those bytes, for a file of scattered small parts."""
        if self._whole is not None or start + count <= _BLOCK or not count:
            return self.read(start, count)
        key = f"{self.identity} {start} {count}"
        return self._spans.get_or_make(key, partial(self._span, key, start, count)).tobytes()

    def _span(self, key: str, start: int, count: int) -> Bytes:
        if kept := self._http.disk.get(key):
            return kept[0]
        headers = {"Range": f"bytes={start}-{start + count - 1}", "Accept-Encoding": "identity"}
        answer = self._http.request(self.url, _MAX_WHOLE_FILE, headers)
        span = content_range(answer.headers.get("Content-Range")) if answer.status == 206 else None
        version = "" if self._version.startswith(_UNTOLD) else self._version
        is_other = span and _size_and_version(answer) != (self.size, version)
        if is_other or answer.is_gap or answer.status == 416:
            raise self._watch.mark(self.url)
        if not span or span[:2] != (start, start + count) or len(answer.body) != count:
            raise NetworkError(
                f"{shown(self.url)}: the server sent other bytes than were asked for."
                " Check the connection, or download the file."
            )
        part = np.frombuffer(answer.body, np.uint8)
        if "no-store" not in answer.headers.get("Cache-Control", "").lower():
            self._http.disk.put(key, [part])
        return part

    def read(self, start: int, count: int) -> bytes:
        stop = min(start + count, self.size)
        if self._whole is not None or start >= stop:
            return (self._whole or b"")[start:stop]
        indices = range(start // _BLOCK, (stop - 1) // _BLOCK + 1)
        blocks = [self._blocks.get_or_make(i, partial(self._block, i)) for i in indices]
        return np.concatenate(blocks)[start % _BLOCK :][: stop - start].tobytes()

    def _begin(self, first: Answer, kept_whole: bytes | None) -> None:
        """Takes the size and the version from the first answer, and keeps what it may."""
        self.size, self._version = _size_and_version(first)
        disk, freshness = self._http.disk, first.freshness
        self._may_store, is_whole = freshness.may_store, first.status == 200
        if is_whole:
            self._whole = first.body
            self._version += hashlib.sha256(first.body).hexdigest()
            if self._may_store and first.body != kept_whole:
                disk.put_bytes(f"whole {self.url}", first.body)
        else:
            # A server that tells no version may have another file at each run.
            self._version = self._version or f"{_UNTOLD}{uuid.uuid4()}"
            self._blocks.put(0, self._kept(0, first))
        record = self.size, self._version, freshness.offline_until_s, is_whole
        disk.put(f"remote {self.url}", [np.array(value) for value in record])

    def _kept(self, index: int, answer: Answer) -> Bytes:
        block = np.frombuffer(answer.body, np.uint8)
        if self._may_store:
            self._http.disk.put(self._key(index), [block])
        return block

    def _key(self, index: int) -> str:
        return f"remote {self.url} {self.size} {self._version} {index}"

    def _block(self, index: int) -> Bytes:
        if kept := self._http.disk.get(self._key(index)):
            return kept[0]
        answer = self._request(index)
        version = "" if self._version.startswith(_UNTOLD) else self._version
        if _size_and_version(answer) != (self.size, version):
            raise self._watch.mark(self.url)
        return self._kept(index, answer)

    def _request(self, index: int, has_copy: bool = False) -> Answer:
        span = f"bytes={index * _BLOCK}-{(index + 1) * _BLOCK - 1}"
        headers = {"Range": span, "Accept-Encoding": "identity"}
        ask = self._http.request_once if has_copy else self._http.request
        answer = ask(self.url, _MAX_WHOLE_FILE, headers)
        if answer.status == 416 and index:  # The file has become shorter.
            raise self._watch.mark(self.url)
        if answer.is_gap:
            raise InputError(
                f"{shown(self.url)}: no such file (HTTP {answer.status}). Check the address."
            )
        if not (_is_block(answer, index) if answer.status == 206 else index == 0):
            raise NetworkError(
                f"{shown(self.url)}: the server sent a page, or another range than was asked for."
                " Check the connection, or download the file."
            )
        return answer


def _is_block(answer: Answer, index: int) -> bool:
    span, start = content_range(answer.headers.get("Content-Range")), index * _BLOCK
    if span is None or span[:2] != (start, min(start + _BLOCK, span.size)):
        return False
    return len(answer.body) == span.stop - start


def _size_and_version(answer: Answer) -> tuple[int, str]:
    span = content_range(answer.headers.get("Content-Range")) if answer.status == 206 else None
    version = answer.headers.get("ETag") or answer.headers.get("Last-Modified") or ""
    return span.size if span else len(answer.body), version


class SeekableFile(io.RawIOBase):
    """A file to seek in, over a function that reads a count of bytes from a start."""

    def __init__(self, read: Callable[[int, int], bytes], size: int) -> None:
        self._read, self._size, self._at = read, size, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = max(offset + (0, self._at, self._size)[whence], 0)
        return self._at

    def tell(self) -> int:
        return self._at

    def read(self, size: int = -1) -> bytes:
        data = self._read(self._at, self._size - self._at if size < 0 else size)
        self._at += len(data)
        return data
