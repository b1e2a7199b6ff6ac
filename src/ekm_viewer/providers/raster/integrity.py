"""Finding a file that was cut short when it is opened, and not in mid-flight."""

from pathlib import Path

import numpy as np
from rasterio.windows import Window

from ekm_viewer.base.errors import InputError
from ekm_viewer.providers.raster.bands import sketch
from ekm_viewer.providers.raster.dataset import CUT_SHORT, Dataset

QUICK_PIXELS = 16 << 20
"""So many are read in a fraction of a second."""


def check_whole(dataset: Dataset, path: Path) -> None:
    pixels = dataset.width * dataset.height
    if _is_too_small(dataset, path, pixels):
        raise InputError(f"{path}: it is too small for its pixels. {CUT_SHORT}")
    if dataset.driver == "GTiff" or (pixels <= QUICK_PIXELS and dataset.driver != "AAIGrid"):
        dataset.read(dataset.count, window=Window(dataset.width - 1, dataset.height - 1, 1, 1))
        if dataset.driver == "GTiff" and dataset.overviews(1):
            sketch(dataset, 1 << 20, 4).read(dataset, [dataset.count])


def _is_too_small(dataset: Dataset, path: Path, pixels: int) -> bool:
    if dataset.driver == "AAIGrid":  # GDAL takes for ever to seek a row that is not there.
        return _words_in(path) < pixels + 10  # The header has at least five pairs.
    if dataset.driver == "netCDF":
        with path.open("rb") as file:
            if file.read(3) != b"CDF":  # Newer ones may be compressed, and check themselves.
                return False
    elif dataset.driver not in ("ENVI", "EHdr"):
        return False
    # These drivers read what is lost as zeros.
    return bool(path.stat().st_size < pixels * dataset.count * np.dtype(dataset.dtypes[0]).itemsize)


def _words_in(path: Path) -> int:
    count, last = 0, b" "
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            ink = np.frombuffer(last + block, np.uint8) > ord(" ")
            count += int(np.count_nonzero(ink[1:] > ink[:-1]))
            last = block[-1:]
    return count
