"""`ekm-viewer bake` beside gdal2tiles.py, and at ten times the input. It prints Markdown tables.

Every run starts with an empty cache and an empty output folder, and is timed from launch to exit.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import inputs
import psutil

from ekm_viewer.baking.executors import usable_cores

TILE_PIXELS = 256**2
LAND_PIXELS = 149e12 / (40_075_017 / 360 / inputs.CELL) ** 2 * 1.11
"""Of 3″ at the equator, over all land. A partition's cells are on average a tenth smaller."""


class Run(NamedTuple):
    seconds: float
    tiles: int
    bytes: int
    peak_mb: float
    """Of the largest process."""

    @property
    def rate(self) -> float:
        """Millions of output pixels a second."""
        return self.tiles * TILE_PIXELS / self.seconds / 1e6


def timed(command: list[object], folder: Path) -> Run:
    """The command ends where the output folder is to be named."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        output, peak, started = Path(scratch, "out"), 0, time.monotonic()
        environment = os.environ | {"EKM_CACHE_DIR": f"{scratch}/cache"}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen(list(map(str, [*command, output])), env=environment, **quiet)
        while process.poll() is None:
            with suppress(psutil.Error, OSError, IndexError):
                peak = max(peak, *map(_peak_kb, [process, *process.children(recursive=True)]))
            time.sleep(0.1)
        seconds = time.monotonic() - started
        if process.returncode:
            raise SystemExit(f"This failed: {' '.join(map(str, command))[:400]}")
        files = [path for path in output.rglob("*") if path.is_file()]
        tiles = sum(path.suffix == ".png" for path in files)
        if (manifest := output / "baked.json").exists():
            tiles = sum(one["tiles"] for one in json.loads(manifest.read_text())["maps"].values())
        return Run(seconds, tiles, sum(path.stat().st_size for path in files), peak / 1000)


def _peak_kb(process: psutil.Process) -> int:
    return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])


def baked(folder: Path, *arguments: object) -> Run:
    return timed([sys.executable, "-m", "ekm_viewer", "bake", *arguments, "-o"], folder)


def peer(folder: Path, quick: bool) -> None:
    if not (script := shutil.which("gdal2tiles.py")):
        raise SystemExit("gdal2tiles.py is missing. On Debian: apt install gdal-bin python3-gdal")
    photo = inputs.orthophoto(folder, 1024 if quick else 12288)
    theirs = [script, "--quiet", "--webviewer=none", f"--processes={usable_cores()}", "--zoom=0-18"]
    runs = {
        "`gdal2tiles.py`": timed([*theirs, photo], folder),
        "`gdal2tiles.py -r near`": timed([*theirs, "--resampling=near", photo], folder),
        "`bake --max-resolution 0.61`": baked(
            folder, photo, "--max-resolution", inputs.PHOTO_PIXEL_M
        ),
        "`bake`": baked(folder, photo),
    }
    print(
        "| | Tiles | Time | Size | Output, Mpx/s | Ratio |\n| --- | --- | --- | --- | --- | --- |"
    )
    for name, run in runs.items():
        ratio = run.rate / runs["`gdal2tiles.py`"].rate
        print(
            f"| {name} | {run.tiles:,} | {run.seconds:.1f} s | {run.bytes / 1e6:,.0f} MB"
            f" | {run.rate:.1f} | {ratio:.1f}× |"
        )


def scale(folder: Path, quick: bool, full: bool, only: list[str]) -> None:
    small, large = ((1, 1), (2, 1)) if quick else ((7, 7), (23, 22))
    few = (small, large) if full or quick else ((2, 1), (5, 4))
    cases = {
        "imagery": ("One picture", (small, large), lambda *at: [inputs.shaded(folder, *at)], []),
        "native": ("Sheets of heights", (small, large), None, ["--max-resolution", 90]),
        "exact": ("Sheets of heights", few, None, []),
    }
    print("\n| Input | Size | Time | Per input pixel | Ratio | Largest process | Output |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    estimates = []
    for name, sizes, make, options in (case for key, case in cases.items() if key in only):
        first_ns, label = None, f"{name}, `{' '.join(map(str, options))}`" if options else name
        for size in sizes:
            files = make(*size) if make else inputs.sheets(folder, *size)
            run, pixels = baked(folder, *files, *options), size[0] * size[1] * inputs.CELL**2
            each_ns = run.seconds / pixels * 1e9
            first_ns = first_ns or each_ns
            print(
                f"| {label} | {sum(path.stat().st_size for path in files) / 1e9:.2f} GB"
                f" | {run.seconds:.0f} s | {each_ns:.0f} ns | {each_ns / first_ns:.2f}"
                f" | {run.peak_mb:.0f} MB | {run.bytes / 1e9:.2f} GB |",
                flush=True,
            )
        if not make:
            hours, size_gb = (
                LAND_PIXELS / pixels * n for n in (run.seconds / 3600, run.bytes / 1e9)
            )
            estimates += [f"- {label}: {hours:.1f} h, {size_gb:,.0f} GB"]
    print(f"\nAll land at 3″ on {usable_cores()} cores, as an estimate:", *estimates, sep="\n")


def main() -> None:
    parts = ["peer", "imagery", "native", "exact"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="For the inputs, 5 GB, and 2 GB of output.")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--full", action="store_true", help="All 2.9 GB exactly: 40 GB of output.")
    parser.add_argument("--quick", action="store_true", help="Only try that it runs.")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    if "peer" in options.only:
        peer(options.folder, options.quick)
    if set(options.only) - {"peer"}:
        scale(options.folder, options.quick, options.full, options.only)


if __name__ == "__main__":
    main()
