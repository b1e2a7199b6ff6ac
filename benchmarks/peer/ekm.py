"""Runs ekm-viewer through its command line: a new process and an empty cache each time."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from accuracy import COLUMNS, ROWS
from prepare import Data
from processes import PeakMemory, launched
from views import SIZE, View

FLIGHT_S = 1.5
MIN_FRAMES = 15


class Run(NamedTuple):
    report: dict
    memory_mb: float
    launch_epoch_s: float
    exit_epoch_s: float


class Ekm:
    def __init__(self, data: Data, options: list[str], work: Path) -> None:
        self.data, self.options, self._work = data, options, work
        sources = ["--heights", str(data.dem), "--imagery", str(data.photo)]
        self._options = [*sources, "--plain", "--json", "--size", "{}x{}".format(*SIZE), *options]

    def but(self, options: list[str]) -> "Ekm":
        return Ekm(self.data, [*self.options, *options], self._work)

    def measure(self, view: View, draw_while_loading: bool, flight_s: float = FLIGHT_S) -> dict:
        with tempfile.TemporaryDirectory() as folder:
            flight = still_flight(view, flight_s, Path(folder))
            flags = ["--loaded", *["--draw-loading"] * draw_while_loading]
            report, memory_mb, *_ = self._run("bench", str(flight), *flags)
        if report["frames"] < MIN_FRAMES:
            return self.measure(view, draw_while_loading, 2 * flight_s)
        return {
            "renderer": report["renderer"],
            "frame_ms": report["loaded_frame_ms"]["median"],
            "triangles": report["triangles"]["median"],
            "load_s": report["first_view_s"],
            "memory_mb": memory_mb,
        }

    def capture(self, view: View, picture: Path) -> tuple[np.ndarray, int]:
        """Saves the picture. Returns what is drawn at the sample pixels, and the triangles."""
        with tempfile.TemporaryDirectory() as folder:
            positions = Path(folder, "positions.npy")
            outputs = ["-o", str(picture), f"--positions={positions}"]
            report = self._run("render", *camera_options(view), *outputs).report
            return np.load(positions)[np.ix_(ROWS, COLUMNS)], report["triangles"]

    def _run(self, *arguments: str) -> Run:
        return run([*arguments, *self._options], self._work)


def camera_options(view: View) -> list[str]:
    return [f"--camera={','.join(map(str, view[:5]))}", f"--fov={view.fov_deg}"]


def still_flight(view: View, flight_s: float, folder: Path) -> Path:
    place = dict(zip(("lon", "lat", "alt", "heading", "pitch", "fov"), view, strict=True))
    keyframes = [{"t": t, **place} for t in (0, flight_s)]
    (flight := folder / "still.json").write_text(json.dumps({"version": 1, "keyframes": keyframes}))
    return flight


def run(arguments: list[str], work: Path) -> Run:
    """The arguments include `--json`."""
    command = [sys.executable, "-m", "ekm_viewer", *arguments]
    # An installed program has its byte code compiled.
    env = {"PYTHONPYCACHEPREFIX": str(work / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}
    launch_s = time.time()
    with (
        tempfile.TemporaryDirectory() as cache,
        launched([*command, "--cache-dir", cache], env, stdout=subprocess.PIPE) as process,
        PeakMemory(process.pid) as memory,
    ):
        output, _ = process.communicate()
        exit_s = time.time()
    if process.returncode:
        raise SystemExit(f"ekm-viewer {arguments[0]} ended with status {process.returncode}.")
    return Run(json.loads(output), memory.mb, launch_s, exit_s)
