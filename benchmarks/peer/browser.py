"""Runs CesiumJS: a new Chromium with a new profile for each view, on a display of its own."""

import base64
import json
import os
import queue
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import numpy as np
from accuracy import COLUMNS, ROWS
from prepare import Data
from processes import PeakMemory, launched
from server import Server, serving
from views import SIZE, View

PAGE = Path(__file__).with_name("page")
TIMEOUT_S = 180
FLAGS = [
    "--use-angle=gl",  # With the next, Mesa and not Chromium's own SwiftShader.
    "--ignore-gpu-blocklist",
    "--ozone-platform=x11",
    "--force-device-scale-factor=1",
    "--window-size=320,240",  # The canvas is never shown, so the window need cost nothing.
    "--no-first-run",
    "--password-store=basic",
    "--disable-extensions",
    "--disable-breakpad",
    "--disable-background-timer-throttling",
    "--disable-renderer-backgrounding",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Browser:
    def __init__(self, server: Server, display: str, log: Path) -> None:
        self._server, self._display, self._log = server, display, log

    def probe(self) -> dict:
        """The renderer, and an empty page's memory. This also brings Chromium off the disk."""
        with self._page({}) as process, PeakMemory(process.pid) as memory:
            report = self._next_report(process)
        if "llvmpipe" not in report["renderer"]:
            raise SystemExit(f"Chromium draws with {report['renderer']}, and not with llvmpipe.")
        return report | {"empty_page_mb": memory.mb}

    def measure(self, view: View, draw_while_loading: bool) -> dict:
        with self._page(self._job(view) | {"drawWhileLoading": draw_while_loading}) as process:
            started_s = time.time()
            with PeakMemory(process.pid) as memory:
                report = self._next_report(process)
        navigation_s = report.pop("navigation_epoch_s") - started_s
        return report | {"load_s": navigation_s + report["page_load_s"], "memory_mb": memory.mb}

    def capture(self, view: View, picture: Path) -> np.ndarray:
        """Saves the picture, and returns what is drawn at the sample pixels."""
        pixels = {"columns": COLUMNS.tolist(), "rows": ROWS.tolist()}
        with self._page(self._job(view) | {"pixels": pixels}) as process:
            report = self._next_report(process)
        _save(report["picture"], picture)
        return np.array(report["positions"], float)

    def load(self, view: View, tiles: dict[str, dict], picture: Path) -> dict:
        """Saves the picture of Web Mercator tiles, and returns when it was loaded."""
        with self._page(self._job(view) | {"tiles": tiles}) as process:
            report = self._next_report(process)
        _save(report.pop("picture"), picture)
        return report

    @staticmethod
    def _job(view: View) -> dict:
        return {"view": view._asdict(), "size": SIZE}

    @contextmanager
    def _page(self, job: dict) -> Iterator[subprocess.Popen]:
        url = f"{self._server.url}/page/index.html#{quote(json.dumps(job))}"
        flags = [*FLAGS, "--no-sandbox"] if os.geteuid() == 0 else FLAGS
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
            self._log.open("w") as log,
            launched(
                ["chromium", *flags, f"--user-data-dir={profile}", f"--app={url}"],
                {"DISPLAY": self._display, "TMPDIR": profile},
                stdout=log,
                stderr=log,
            ) as process,
        ):
            yield process

    def _next_report(self, process: subprocess.Popen) -> dict:
        for _ in range(TIMEOUT_S):
            try:
                report = self._server.reports.get(timeout=1)
            except queue.Empty:
                if process.poll() is None:
                    continue
                break
            if "error" in report:
                raise SystemExit(f"The page failed: {report['error']}")
            return report
        raise SystemExit(f"Chromium gave no report. Its output is in {self._log}.")


def _save(data_url: str, picture: Path) -> None:
    picture.write_bytes(base64.b64decode(data_url.partition(",")[2]))


@contextmanager
def browsing(server: Server, log: Path) -> Iterator[Browser]:
    """The server has the folders `page` and `cesium`."""
    screen = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with launched(screen, {}, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as xvfb:
        if not (number := xvfb.stdout.readline().strip()):
            raise SystemExit("Xvfb did not start.")
        try:
            yield Browser(server, f":{number}", log)
        finally:
            xvfb.terminate()  # So that it removes its socket.
            xvfb.wait()


@contextmanager
def open_browser(cesium: Path, data: Data, log: Path) -> Iterator[Browser]:
    folders = {"page": PAGE, "cesium": cesium, "heights": data.heights, "imagery": data.imagery}
    with serving(Server(folders)) as server, browsing(server, log) as browser:
        yield browser
