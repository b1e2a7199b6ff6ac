"""Runs ekm-viewer through its command line: a new process and an empty cache each time."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from accuracy import COLUMNS, ROWS
from prepare import Data
from processes import PeakMemory, launched
from views import SIZE, View

FLIGHT_S = 3
FEWEST_FRAMES = 15


class Ekm:
    def __init__(self, data: Data, options: list[str]) -> None:
        sources = ["--heights", str(data.dem), "--imagery", str(data.photo)]
        self._options = [*sources, "--plain", "--json", "--size", "{}x{}".format(*SIZE), *options]

    def measure(self, view: View, flight_s: float = FLIGHT_S) -> dict:
        place = dict(zip(("lon", "lat", "alt", "heading", "pitch", "fov"), view, strict=True))
        keyframes = [{"t": t, **place} for t in (0, flight_s)]
        with tempfile.TemporaryDirectory() as folder:
            flight = Path(folder, "still.json")
            flight.write_text(json.dumps({"version": 1, "keyframes": keyframes}))
            report, memory_mb = self._run("bench", str(flight))
        if report["frames"] < FEWEST_FRAMES:
            return self.measure(view, 2 * flight_s)
        if report["full_detail_share"] < 1:
            raise SystemExit("ekm-viewer drew frames of a still view at less than full detail.")
        return {
            "renderer": report["renderer"],
            "frame_ms": report["frame_ms"]["median"],
            "triangles": report["triangles"]["median"],
            # first_view_s ends before that view is drawn, and the peer's time ends after.
            "load_s": report["first_view_s"] + report["frame_ms"]["max"] / 1e3,
            "memory_mb": memory_mb,
        }

    def capture(self, view: View, picture: Path) -> tuple[np.ndarray, int]:
        """Saves the picture. Returns what is drawn at the sample pixels, and the triangles."""
        camera = [f"--camera={','.join(map(str, view[:5]))}", f"--fov={view.fov_deg}"]
        with tempfile.TemporaryDirectory() as folder:
            positions = Path(folder, "positions.npy")
            report, _ = self._run("render", *camera, "-o", str(picture), f"--positions={positions}")
            return np.load(positions)[np.ix_(ROWS, COLUMNS)], report["triangles"]

    def _run(self, *arguments: str) -> tuple[dict, float]:
        command = [sys.executable, "-m", "ekm_viewer", *arguments, *self._options]
        with (
            tempfile.TemporaryDirectory() as cache,
            launched([*command, "--cache-dir", cache], {}, stdout=subprocess.PIPE) as process,
            PeakMemory(process.pid) as memory,
        ):
            output, _ = process.communicate()
        if process.returncode:
            raise SystemExit(f"ekm-viewer {arguments[0]} ended with status {process.returncode}.")
        return json.loads(output), memory.mb
