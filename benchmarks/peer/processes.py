"""Starts either program in the same way, and measures its memory in the same way. Linux only."""

import os
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

COLD = {"MESA_SHADER_CACHE_DISABLE": "true"}
"""Mesa keeps compiled shaders outside both programs' own caches."""
SAMPLE_S = 0.5
"""A sample walks the page tables, so frequent ones would slow what they measure."""


@contextmanager
def launched(command: list[str], env: dict[str, str], **options) -> Iterator[subprocess.Popen]:
    """On leaving, the process and its children are ended."""
    env = os.environ | COLD | env
    with subprocess.Popen(command, env=env, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


class PeakMemory:
    """The most PSS that a process and its descendants hold together, inside a `with` block."""

    def __init__(self, pid: int) -> None:
        self.mb, self._pid = 0.0, pid
        self._stop, self._thread = threading.Event(), threading.Thread(target=self._watch)

    def __enter__(self) -> "PeakMemory":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    def _watch(self) -> None:
        while not self._stop.is_set():
            self._stop.wait(SAMPLE_S)
            self.mb = max(self.mb, sum(map(_pss_mb, _tree(self._pid))))


def _tree(root: int) -> list[int]:
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            parents[int(stat.parent.name)] = int(stat.read_bytes().rpartition(b")")[2].split()[1])
    tree = [root]
    for pid in tree:
        tree.extend(child for child, parent in parents.items() if parent == pid)
    return tree


def _pss_mb(pid: int) -> float:
    try:
        rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
    except (FileNotFoundError, ProcessLookupError):  # It has just ended.
        return 0
    return int(rollup.partition("\nPss:")[2].split()[0]) * 1024 / 1e6 if rollup else 0
