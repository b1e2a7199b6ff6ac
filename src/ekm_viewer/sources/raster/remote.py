"""A raster on an HTTP server, as a file that GDAL can seek in.

GDAL's own HTTP reader has no disk cache, and does not wait as Retry-After asks.
"""

import hashlib
import io
import re
from functools import partial
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

import numpy as np
from rasterio.abc import FileContainer

from ekm_viewer.arrays import Bytes
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.catalog.paths import shown
from ekm_viewer.errors import InputError, NetworkError
from ekm_viewer.sources.http import Answer
from ekm_viewer.sources.stores import Stores

_BLOCK = 128 << 10
_LARGEST_WHOLE_FILE = 256 << 20
"""From a server that does not serve ranges."""


class RemoteFile:
    """Each run asks for the first block anew, to learn whether the cached ones still hold."""

    def __init__(self, url: str, stores: Stores) -> None:
        self.url, self._stores = url, stores
        self.name = PurePosixPath(unquote(shown(url))).name
        self._blocks: MemoryCache[int, Bytes] = MemoryCache(8 << 20)
        self._whole: bytes | None = None
        try:
            first = self._request(0)
        except NetworkError:
            if not (known := stores.disk.get(f"remote {url}")):
                raise
            self.size, self._version = int(known[0]), str(known[1])
        else:
            self.size, self._version = _size_and_version(first)
            if first.status == 200:
                self._whole = first.body
                self._version += hashlib.sha256(first.body).hexdigest()
            else:
                stores.disk.put(f"remote {url}", [np.array(self.size), np.array(self._version)])
                stores.disk.put(self._key(0), [np.frombuffer(first.body, np.uint8)])
                self._blocks.put(0, np.frombuffer(first.body, np.uint8))
        if not self.size:
            raise InputError(f"{shown(url)}: the file is empty. Check the address.")
        self.identity = self._key(-1)

    def read(self, start: int, count: int) -> bytes:
        stop = min(start + count, self.size)
        if self._whole is not None or start >= stop:
            return (self._whole or b"")[start:stop]
        indices = range(start // _BLOCK, (stop - 1) // _BLOCK + 1)
        blocks = [self._blocks.get_or_make(i, partial(self._block, i)) for i in indices]
        return np.concatenate(blocks)[start % _BLOCK :][: stop - start].tobytes()

    def _key(self, index: int) -> str:
        return f"remote {self.url} {self.size} {self._version} {index}"

    def _block(self, index: int) -> Bytes:
        if kept := self._stores.disk.get(self._key(index)):
            return kept[0]
        answer = self._request(index)
        whole = len(answer.body) == min(_BLOCK, self.size - index * _BLOCK)
        if _size_and_version(answer) != (self.size, self._version) or not whole:
            raise NetworkError(f"{shown(self.url)}: the file changed on its server. Open it again.")
        block = np.frombuffer(answer.body, np.uint8)
        self._stores.disk.put(self._key(index), [block])
        return block

    def _request(self, index: int) -> Answer:
        span = f"bytes={index * _BLOCK}-{(index + 1) * _BLOCK - 1}"
        headers = {"Range": span, "Accept-Encoding": "identity"}
        answer = self._stores.http.request(self.url, _LARGEST_WHOLE_FILE, headers)
        if answer.is_gap:
            raise InputError(
                f"{shown(self.url)}: no such file (HTTP {answer.status}). Check the address."
            )
        return answer


def _size_and_version(answer: Answer) -> tuple[int, str]:
    total = re.search(r"/(\d+)$", answer.headers.get("Content-Range", ""))
    version = answer.headers.get("ETag") or answer.headers.get("Last-Modified") or ""
    return int(total[1]) if total else len(answer.body), version


class RemoteOpener(FileContainer):  # type: ignore[misc]
    """A folder of one file, for one GDAL handle. No error can pass through GDAL, so it is kept."""

    def __init__(self, file: RemoteFile) -> None:
        self.file, self.name = file, re.sub(r"[^\w.-]", "_", file.name) or "raster"
        self.error: InputError | None = None

    def open(self, path: str, mode: str = "r", **_: Any) -> io.RawIOBase:
        if not self.isfile(path):
            raise FileNotFoundError(path)
        return _Cursor(self)

    def isfile(self, path: str) -> bool:
        return path == self.name

    def isdir(self, path: str) -> bool:
        return False

    def ls(self, path: str) -> list[str]:
        return []

    def mtime(self, path: str) -> int:
        return 0

    def rm(self, path: str) -> None:
        raise PermissionError(path)

    def size(self, path: str) -> int:
        return self.file.size if self.isfile(path) else 0


class _Cursor(io.RawIOBase):
    def __init__(self, opener: RemoteOpener) -> None:
        self._opener, self._at = opener, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._opener.file.size)[whence]
        return self._at

    def tell(self) -> int:
        return self._at

    def read(self, size: int = -1) -> bytes:
        file, data = self._opener.file, b""
        try:
            if self._opener.error is None:
                data = file.read(self._at, file.size if size < 0 else size)
        except InputError as error:
            self._opener.error = error
        self._at += len(data)
        return data
