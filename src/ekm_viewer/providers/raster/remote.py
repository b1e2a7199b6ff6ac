"""A raster on an HTTP server, as a file that GDAL can seek in.

GDAL's own HTTP reader has no disk cache, and does not wait as Retry-After asks.
"""

import io
import re
from typing import Any

from rasterio.abc import FileContainer

from ekm_viewer.network.remote_file import RemoteFile, SeekableFile


class RemoteOpener(FileContainer):  # type: ignore[misc]
    """A folder of one file, for one GDAL handle. No error can pass through GDAL, so it is kept."""

    def __init__(self, file: RemoteFile) -> None:
        self.file, self.name = file, re.sub(r"[^\w.-]", "_", file.name) or "raster"
        self.error: BaseException | None = None

    def open(self, path: str, mode: str = "r", **_: Any) -> io.RawIOBase:
        if not self.isfile(path):
            raise FileNotFoundError(path)
        return SeekableFile(self._read, self.file.size)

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

    def _read(self, start: int, count: int) -> bytes:
        try:
            return self.file.read(start, count) if self.error is None else b""
        except BaseException as error:  # Ctrl-C too.
            self.error = error
            return b""
