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

FLIGHT_S = 1.5
MIN_FRAMES = 15


class Ekm:
    def __init__(self, data: Data, options: list[str], work: Path) -> None:
        self.data, self.options, self._work = data, options, work
        sources = ["--heights", str(data.dem), "--imagery", str(data.photo)]
        self._options = [*sources, "--plain", "--json", "--size", "{}x{}".format(*SIZE), *options]

    def but(self, options: list[str]) -> "Ekm":
        return Ekm(self.data, [*self.options, *options], self._work)

    def measure(self, view: View, draw_while_loading: bool, flight_s: float = FLIGHT_S) -> dict:
        place = dict(zip(("lon", "lat", "alt", "heading", "pitch", "fov"), view, strict=True))
        keyframes = [{"t": t, **place} for t in (0, flight_s)]
        with tempfile.TemporaryDirectory() as folder:
            flight = Path(folder, "still.json")
            flight.write_text(json.dumps({"version": 1, "keyframes": keyframes}))
            flags = ["--loaded", *["--draw-loading"] * draw_while_loading]
            report, memory_mb = self._run("bench", str(flight), *flags)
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
        camera = [f"--camera={','.join(map(str, view[:5]))}", f"--fov={view.fov_deg}"]
        with tempfile.TemporaryDirectory() as folder:
            positions = Path(folder, "positions.npy")
            report, _ = self._run("render", *camera, "-o", str(picture), f"--positions={positions}")
            return np.load(positions)[np.ix_(ROWS, COLUMNS)], report["triangles"]

    def _run(self, *arguments: str) -> tuple[dict, float]:
        command = [sys.executable, "-m", "ekm_viewer", *arguments, *self._options]
        # An installed program has its byte code compiled.
        env = {"PYTHONPYCACHEPREFIX": str(self._work / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}
        with (
            tempfile.TemporaryDirectory() as cache,
            launched([*command, "--cache-dir", cache], env, stdout=subprocess.PIPE) as process,
            PeakMemory(process.pid) as memory,
        ):
            output, _ = process.communicate()
        if process.returncode:
            raise SystemExit(f"ekm-viewer {arguments[0]} ended with status {process.returncode}.")
        return json.loads(output), memory.mb
