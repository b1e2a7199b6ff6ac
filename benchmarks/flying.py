"""Running `ekm-viewer bench`, each time in a new process."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

QUICK_SIZE, QUICK_S = "160x90", 0.2
_KEYS = ("t", "lon", "lat", "alt", "heading", "pitch")


def bench(*arguments: object, cache: Path | None = None) -> dict:
    """Its report. Without a `cache` folder, it starts on an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        options = [*map(str, arguments), "--json", "--cache-dir", str(cache or empty)]
        command = [sys.executable, "-m", "ekm_viewer", "bench", *options]
        return json.loads(subprocess.check_output(command))


def write_flight(path: Path, rows: Iterable[tuple[float, ...]]) -> Path:
    """Each row is seconds, longitude, latitude, altitude, heading and pitch."""
    keyframes = [dict(zip(_KEYS, row, strict=True)) for row in rows]
    path.write_text(json.dumps({"version": 1, "keyframes": keyframes}))
    return path


def print_header(*names: str) -> None:
    print_row(*names)
    print_row(*["---"] * len(names))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
