"""Fills the work folder, once: the pinned CesiumJS, the orthophoto and Cesium's tiles."""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import platformdirs
from grids import FINEST_LEVEL
from ground import Ground
from photo import write_photo
from tiles import write_heights, write_imagery

CESIUM_VERSION = "1.145.0"
DATA_VERSION = 1
"""Raise it when the photo or the tiles change, so that old work folders are not believed."""
DEFAULT_WORK = platformdirs.user_cache_path("ekm-viewer-peer")
DEBIAN_PACKAGES = {"chromium": "chromium", "Xvfb": "xvfb", "npm": "npm"}


class Data(NamedTuple):
    dem: Path
    photo: Path
    heights: Path
    imagery: Path
    tiling_s: float


def require(*programs: str) -> None:
    if missing := [name for name in programs if not shutil.which(name)]:
        packages = " ".join(DEBIAN_PACKAGES[name] for name in missing)
        sys.exit(f"Not on PATH: {', '.join(missing)}. On Debian: sudo apt-get install {packages}")


def install_cesium(work: Path) -> Path:
    """The package's minified build. It is whole, so no dependency is fetched and no script run."""
    folder = work / f"cesium-{CESIUM_VERSION}"
    if not folder.exists():
        require("npm")
        work.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=work) as scratch:
            command = ["npm", "pack", "--loglevel=error", f"cesium@{CESIUM_VERSION}"]
            name = subprocess.check_output(command, cwd=scratch, text=True).strip()
            with tarfile.open(Path(scratch, name)) as archive:
                build = [item for item in archive if item.name.startswith("package/Build/Cesium/")]
                archive.extractall(scratch, build, filter="data")
            Path(scratch, "package/Build/Cesium").rename(folder)
    return folder


def prepare_data(work: Path, height_level: int = FINEST_LEVEL) -> Data:
    dem = Path(os.environ.get("EKM_SAMPLE_DATA", ""), "mt_fuji_90m.tif").resolve()
    if not dem.is_file():
        sys.exit(f"Set EKM_SAMPLE_DATA to the folder that holds {dem.name}.")
    folder = work / f"data-{DATA_VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    photo, imagery = folder / "photo.tif", folder / "imagery"
    heights = folder / f"heights-{height_level}"
    _once(photo, lambda: write_photo(Ground(dem), photo))
    tiling_s = _once(heights, lambda: write_heights(Ground(dem), heights, height_level))
    tiling_s += _once(imagery, lambda: write_imagery(photo, imagery))
    return Data(dem, photo, heights, imagery, tiling_s)


def _once(path: Path, write: Callable[[], None]) -> float:
    """The seconds that writing took, now or in an earlier run that finished it."""
    done = path.with_suffix(".seconds")
    if not done.exists():
        print(f"Preparing {path}", file=sys.stderr)
        started = time.perf_counter()
        write()
        done.write_text(f"{time.perf_counter() - started:.1f}")
    return float(done.read_text())
