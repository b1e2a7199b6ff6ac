"""Folders of files that were costly to make, such as unpacked archives, in the cache folder.

An entry holds `files`, a `manifest` that is written when they are whole, and a locked pin for each
user. The system frees the locks of a killed process, so an entry with no locked pin can be removed.
"""

import json
import os
import re
import shutil
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ekm_viewer.base.digest import digest
from ekm_viewer.base.files import replacing

if TYPE_CHECKING:
    from filelock import BaseFileLock

FORMAT_VERSION = 1
"""Raise it when the layout changes, or when the same key would give other files."""

HOME = re.compile(r"unpacked-v[0-9]+")
"""The name of the folder that holds the entries."""
BLOCK_BYTES = 4096

_ENTRY = re.compile(r"[0-9a-f]{32}")
_FILES, _MANIFEST = "files", "manifest"
_GATE = "gate.lock"
"""Held while a pin is set or an entry is removed, so that neither overtakes the other."""
_GATE_S = 60


class Stored(NamedTuple):
    """Sorted, the one used longest ago comes first."""

    used_s: float
    nbytes: int
    path: Path


class FolderCache:
    def __init__(self, root: Path, on_made: Callable[[int], None]) -> None:
        """`on_made` is told the size of each new entry."""
        self._root, self._on_made = root.absolute(), on_made
        self._home: Path | None = None
        self._spare: tempfile.TemporaryDirectory[str] | None = None
        self._verified: set[Path] = set()
        self._choosing = threading.Lock()

    def path(self, key: str) -> Path:
        """Where its files are while it is held."""
        with self._choosing:
            self._home = self._home or self._writable_home()
        return self._home / digest(key)[:32] / _FILES

    @contextmanager
    def hold(
        self, key: str, fill: Callable[[Path], None], check: Callable[[], None]
    ) -> Iterator[None]:
        """One process calls `fill` with an empty folder. Others wait, until `check` raises."""
        entry = self.path(key).parent
        pin = entry / f"{uuid.uuid4().hex}.pin"
        with ExitStack() as held:
            entry.parent.mkdir(parents=True, exist_ok=True)
            with _lock(entry.parent / _GATE, _GATE_S):
                entry.mkdir(exist_ok=True)
                held.callback(_unlink, pin)
                held.enter_context(_lock(pin))
            if not self._is_whole(entry):
                self._make(entry, fill, check)
            with suppress(OSError):
                os.utime(entry / _MANIFEST)
            yield

    def stored(self) -> list[Stored]:
        """Entries of all versions. One that is not whole counts as never used."""
        found = []
        with suppress(OSError):
            for entry in self._root.glob("unpacked-v*/*"):
                if _ENTRY.fullmatch(entry.name) and HOME.fullmatch(entry.parent.name):
                    try:
                        with (entry / _MANIFEST).open("rb") as file:
                            used_s, nbytes = os.fstat(file.fileno()).st_mtime, int(file.readline())
                    except (OSError, ValueError):
                        used_s, nbytes = 0, _nbytes(_contents(entry))
                    found.append(Stored(used_s, nbytes, entry))
        return found

    def remove(self, entry: Path) -> bool:
        """Unless it is held."""
        with _lock(entry.parent / _GATE, _GATE_S):
            for pin in entry.glob("*.pin"):
                try:
                    with _lock(pin):
                        pass
                except TimeoutError:
                    return False
            (entry / _MANIFEST).unlink(missing_ok=True)
            shutil.rmtree(entry, ignore_errors=True)
        return True

    def close(self) -> None:
        if self._spare:
            self._spare.cleanup()

    def _writable_home(self) -> Path:
        home = self._root / f"unpacked-v{FORMAT_VERSION}"
        try:
            home.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=home, buffering=0) as file:
                file.write(b"\0")
        except OSError:
            self._spare = tempfile.TemporaryDirectory("", "ekm-viewer-", ignore_cleanup_errors=True)
            return Path(self._spare.name)
        return home

    def _is_whole(self, entry: Path) -> bool:
        """Its files are compared with the manifest once in a run."""
        if entry in self._verified:
            return (entry / _MANIFEST).exists()
        with suppress(OSError, ValueError):
            listed = json.loads((entry / _MANIFEST).read_bytes().partition(b"\n")[2])
            if listed == _contents(entry):
                self._verified.add(entry)
        return entry in self._verified

    def _make(self, entry: Path, fill: Callable[[Path], None], check: Callable[[], None]) -> None:
        with ExitStack() as making:
            while True:
                check()
                with suppress(TimeoutError):
                    making.enter_context(_lock(entry / "making.lock", 0.2))
                    break
            if self._is_whole(entry):
                return
            (entry / _MANIFEST).unlink(missing_ok=True)
            shutil.rmtree(entry / _FILES, ignore_errors=True)
            try:
                (entry / _FILES).mkdir()
                fill(entry / _FILES)
                contents = _contents(entry)
                with replacing(entry / _MANIFEST) as file:
                    file.write(f"{_nbytes(contents)}\n{json.dumps(contents)}".encode())
            except BaseException:
                shutil.rmtree(entry / _FILES, ignore_errors=True)
                raise
            self._verified.add(entry)
        self._on_made(_nbytes(contents))


def _lock(path: Path, timeout_s: float = 0) -> "BaseFileLock":
    import filelock  # It is slow to import.

    return filelock.FileLock(path, timeout=timeout_s, thread_local=False)


def _unlink(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _contents(entry: Path) -> dict[str, list[int]]:
    """The size and time of each file."""
    found = {}
    for folder, _, names in os.walk(entry / _FILES):
        for path in (Path(folder, name) for name in names):
            with suppress(OSError):
                status = path.stat()
                found[path.relative_to(entry).as_posix()] = [status.st_size, status.st_mtime_ns]
    return found


def _nbytes(contents: dict[str, list[int]]) -> int:
    return sum(-(-size // BLOCK_BYTES) for size, _ in contents.values()) * BLOCK_BYTES
