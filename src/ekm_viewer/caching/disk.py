"""Arrays that were costly to make, kept between runs, and shared by all that run at once.

An entry is one zstandard frame, with its checksum, around its own name and either plain bytes or
an `.npz` archive. A damaged entry reads as a missing one. A full or read-only disk costs speed.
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

import numpy as np
import platformdirs
import zstandard

from ekm_viewer.base.arrays import Array
from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import PARTIAL, remove_unless_in_use, replacing
from ekm_viewer.caching.folders import BLOCK_BYTES, FolderCache, Stored

FORMAT_VERSION = 1
"""Raise it when the same key would give other arrays."""

_USUAL_MB = 4000
_MAX_ENTRY = 256 << 20
_ENTRY = re.compile(r"[0-9a-f]{32}\.zst")
_TALLY = ".written"
"""It grows by a byte for each block written since the last trim, by whichever process."""
_ABANDONED_S = 3600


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
        self.folders = FolderCache(folder, self._count_folder)
        """They share the budget."""
        self._has_trimmed = self._is_over = False
        self._trimming = threading.Lock()

    def get(self, key: str) -> list[Array] | None:
        if (content := self.get_bytes(key)) is None:
            return None
        try:
            with np.load(io.BytesIO(content)) as archive:
                return [archive[name] for name in archive.files]
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def put(self, key: str, arrays: list[Array]) -> None:
        np.savez(archive := io.BytesIO(), *arrays)
        self.put_bytes(key, archive.getvalue())

    def get_bytes(self, key: str) -> bytes | None:
        path = self._path(key)
        try:
            frame = path.read_bytes()
            if zstandard.frame_content_size(frame) > _MAX_ENTRY:
                return None
            name, _, content = zstandard.decompress(frame).partition(b"\n")
        except (OSError, ValueError, zstandard.ZstdError):
            return None
        if name != path.name.encode():
            return None
        with suppress(OSError):
            os.utime(path)  # The time of last change serves as the time of last use.
        return content

    def put_bytes(self, key: str, data: bytes) -> None:
        """A trim leaves a tenth of the budget for what is written until the next, and a twentieth
        for the entries that others are writing at that moment."""
        path = self._path(key)
        content = f"{path.name}\n".encode() + data
        frame = zstandard.ZstdCompressor(level=1, write_checksum=True).compress(content)
        if len(frame) > self.budget_bytes // 8:
            return
        with suppress(OSError):
            self._make_room(len(frame), len(frame))
            with replacing(path) as file:
                file.write(frame)

    def stored(self) -> list[Stored]:
        """Entries of all versions, with what killed runs left. Other files in the folder are not
        ours."""
        found = self.folders.stored()
        with suppress(OSError):
            for path in self._root.glob("v[0-9]*/*"):
                if _ENTRY.fullmatch(path.name) or PARTIAL.fullmatch(path.name):
                    with suppress(OSError):
                        status = path.stat()
                        found.append(
                            Stored(status.st_mtime, _blocks(status.st_size) * BLOCK_BYTES, path)
                        )
        return found

    def clear(self) -> int:
        """Gives the bytes that it freed. Folders that are held stay."""
        try:
            return sum(entry.nbytes for entry in self.stored() if self._remove(entry.path))
        except OSError as error:
            raise InputError(
                f"{self._root}: cannot be cleared ({error.strerror}). Check its permissions."
            ) from None

    def close(self) -> None:
        """A folder that passed the budget while it was held goes now."""
        if self._is_over:
            with suppress(OSError):
                self._trim(0)
        self.folders.close()

    def _count_folder(self, nbytes: int) -> None:
        with suppress(OSError):
            self._make_room(nbytes, 0)

    def _make_room(self, new_bytes: int, coming_bytes: int) -> None:
        """Of the new bytes, `coming_bytes` are not yet on the disk."""
        self._folder.mkdir(parents=True, exist_ok=True)
        with (self._folder / _TALLY).open("ab", buffering=0) as tally:
            tally.write(bytes(_blocks(new_bytes)))
            is_due = tally.tell() * BLOCK_BYTES > self.budget_bytes // 10
        if is_due or not self._has_trimmed:  # The budget may have been lowered.
            self._trim(coming_bytes)

    def _remove(self, path: Path) -> bool:
        if path.is_dir():
            return self.folders.remove(path)
        remove_unless_in_use(path)
        return True

    def _path(self, key: str) -> Path:
        return self._folder / f"{digest(key)[:32]}.zst"

    def _trim(self, coming_bytes: int) -> None:
        with self._trimming:
            self._has_trimmed = True
            os.truncate(self._folder / _TALLY, 0)
            room = capacity = self.budget_bytes * 85 // 100 - coming_bytes
            for used_s, nbytes, path in sorted(self.stored(), reverse=True):
                is_abandoned = PARTIAL.fullmatch(path.name) and time.time() - used_s > _ABANDONED_S
                # A folder that can never stay does not push out all else.
                is_misfit = nbytes > capacity or not used_s
                room -= 0 if is_misfit else nbytes
                if room < 0 or is_abandoned or is_misfit:
                    with suppress(OSError):  # On Windows, another process may have it open.
                        self._is_over |= not self._remove(path)


def _blocks(size: int) -> int:
    return math.ceil(size / BLOCK_BYTES)
