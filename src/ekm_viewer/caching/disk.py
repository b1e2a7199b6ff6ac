"""Arrays that were costly to make, kept between runs, and shared by all that run at once.

An entry is one zstandard frame, with its checksum, around its own name and an `.npz` archive. A
damaged entry reads as a missing one, and a disk that is full or read-only only costs speed.
"""

import io
import math
import os
import re
import threading
import time
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs
import zstandard

from ekm_viewer.base.arrays import Array
from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import PARTIAL, remove_unless_in_use, replacing

FORMAT_VERSION = 1
"""Raise it when the same key would give other arrays."""

_USUAL_MB = 4000
_MAX_ENTRY = 256 << 20
_ENTRY = re.compile(r"[0-9a-f]{32}\.zst")
_TALLY = ".written"
"""It grows by a byte for each block written since the last trim, by whichever process."""
_BLOCK = 4096
_ABANDONED_S = 3600


class Stored(NamedTuple):
    """Sorted, the one used longest ago comes first."""

    used_s: float
    nbytes: int
    path: Path


def default_folder() -> Path:
    folder = os.environ.get("EKM_CACHE_DIR") or platformdirs.user_cache_dir("ekm-viewer")
    return Path(folder).expanduser()


def default_budget_bytes() -> int:
    text = os.environ.get("EKM_CACHE_MB", "").strip() or str(_USUAL_MB)
    if not re.fullmatch(r"[0-9]{1,12}", text):
        raise InputError(f"EKM_CACHE_MB: '{text}' is not a size. Give megabytes, such as 4000.")
    return int(text) * 10**6


class DiskCache:
    def __init__(self, folder: Path, budget_bytes: int | None = None) -> None:
        self._root, self._folder = folder, folder / f"v{FORMAT_VERSION}"
        self.budget_bytes = default_budget_bytes() if budget_bytes is None else budget_bytes
        self._has_trimmed = False
        self._trimming = threading.Lock()

    def get(self, key: str) -> list[Array] | None:
        path = self._path(key)
        try:
            frame = path.read_bytes()
            if zstandard.frame_content_size(frame) > _MAX_ENTRY:
                return None
            name, _, content = zstandard.decompress(frame).partition(b"\n")
            if name != path.name.encode():
                return None
            with np.load(io.BytesIO(content)) as archive:
                arrays = [archive[name] for name in archive.files]
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zstandard.ZstdError):
            return None
        with suppress(OSError):
            os.utime(path)  # The time of last change serves as the time of last use.
        return arrays

    def put(self, key: str, arrays: list[Array]) -> None:
        """A trim leaves a tenth of the budget for what is written until the next, and a twentieth
        for the entries that others are writing at that moment."""
        path, archive = self._path(key), io.BytesIO()
        np.savez(archive, *arrays)
        content = f"{path.name}\n".encode() + archive.getvalue()
        frame = zstandard.ZstdCompressor(level=1, write_checksum=True).compress(content)
        if len(frame) > self.budget_bytes // 8:
            return
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with (self._folder / _TALLY).open("ab", buffering=0) as tally:
                tally.write(bytes(_blocks(len(frame))))
                is_due = tally.tell() * _BLOCK > self.budget_bytes // 10
            if is_due or not self._has_trimmed:  # The budget may have been lowered.
                self._trim(len(frame))
            with replacing(path) as file:
                file.write(frame)

    def stored(self) -> list[Stored]:
        """Entries of all versions, with what killed runs left. Other files in the folder are not
        ours."""
        found = []
        with suppress(OSError):
            for path in self._root.glob("v[0-9]*/*"):
                if _ENTRY.fullmatch(path.name) or PARTIAL.fullmatch(path.name):
                    with suppress(OSError):
                        status = path.stat()
                        found.append(
                            Stored(status.st_mtime, _blocks(status.st_size) * _BLOCK, path)
                        )
        return found

    def clear(self) -> None:
        try:
            for entry in self.stored():
                remove_unless_in_use(entry.path)
        except OSError as error:
            raise InputError(
                f"{self._root}: cannot be cleared ({error.strerror}). Check its permissions."
            ) from None

    def _path(self, key: str) -> Path:
        return self._folder / f"{digest(key)[:32]}.zst"

    def _trim(self, coming_bytes: int) -> None:
        with self._trimming:
            self._has_trimmed = True
            os.truncate(self._folder / _TALLY, 0)
            room = self.budget_bytes * 85 // 100 - coming_bytes
            for used_s, nbytes, path in sorted(self.stored(), reverse=True):
                room -= nbytes
                is_abandoned = PARTIAL.fullmatch(path.name) and time.time() - used_s > _ABANDONED_S
                if room < 0 or is_abandoned:
                    with suppress(OSError):  # On Windows, another process may have it open.
                        path.unlink()


def _blocks(size: int) -> int:
    return math.ceil(size / _BLOCK)
