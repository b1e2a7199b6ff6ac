"""Arrays that were costly to make, kept between runs.

An entry is one zstandard frame, with its checksum, around an `.npz` archive. A damaged entry
reads as a missing one, and a disk that is full or read-only only costs speed.
"""

import io
import os
import threading
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import platformdirs
import zstandard

from ekm_viewer.arrays import Array
from ekm_viewer.digest import digest
from ekm_viewer.files import replacing

FORMAT_VERSION = 1
"""Raise it when the same key would give other arrays."""


def default_folder() -> Path:
    return Path(os.environ.get("EKM_CACHE_DIR") or platformdirs.user_cache_dir("ekm-viewer"))


class DiskCache:
    def __init__(self, folder: Path, budget_bytes: int = 4 << 30) -> None:
        self._folder = folder / f"v{FORMAT_VERSION}"
        self._budget_bytes = budget_bytes
        self._written_since_trim = budget_bytes
        self._trimming = threading.Lock()

    def get(self, key: str) -> list[Array] | None:
        path = self._path(key)
        try:
            with np.load(io.BytesIO(zstandard.decompress(path.read_bytes()))) as archive:
                arrays = [archive[name] for name in archive.files]
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zstandard.ZstdError):
            return None
        with suppress(OSError):
            os.utime(path)  # The time of last change serves as the time of last use.
        return arrays

    def put(self, key: str, arrays: list[Array]) -> None:
        archive = io.BytesIO()
        np.savez(archive, *arrays)
        frame = zstandard.ZstdCompressor(level=1, write_checksum=True).compress(archive.getvalue())
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._path(key)) as file:
                file.write(frame)
            with self._trimming:
                self._written_since_trim += len(frame)
                if self._written_since_trim > self._budget_bytes // 10:
                    self._written_since_trim = 0
                    self._trim()

    def _path(self, key: str) -> Path:
        return self._folder / f"{digest(key)[:32]}.zst"

    def _trim(self) -> None:
        """Leave room for the tenth of the budget that is written before the next trim."""
        entries = []
        for path in self._folder.glob("*.zst"):
            with suppress(OSError):
                status = path.stat()
                entries.append((status.st_mtime_ns, status.st_size, path))
        room = self._budget_bytes * 9 // 10
        for _, size, path in sorted(entries, reverse=True):
            room -= size
            if room < 0:
                path.unlink(missing_ok=True)
