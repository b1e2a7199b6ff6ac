"""Finding a file that was cut short when it is opened, and not in mid-flight."""

import gzip
import zlib
from pathlib import Path

import numpy as np
from rasterio.windows import Window

from ekm_viewer.base.errors import InputError
from ekm_viewer.providers.raster.bands import sketch
from ekm_viewer.providers.raster.dataset import CUT_SHORT, Dataset

QUICK_PIXELS = 16 << 20
"""So many are read in a fraction of a second."""


def check_whole(dataset: Dataset, path: Path, where: object) -> None:
    pixels = dataset.width * dataset.height
    if _is_too_small(dataset, path, pixels):
        raise InputError(f"{where}: it is too small for its pixels. {CUT_SHORT}")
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
    size = int(pixels * dataset.count * np.dtype(dataset.dtypes[0]).itemsize)
    if dataset.tags(ns="ENVI").get("file_compression") == "1":
        return not _unpacks_to(path, size)
    return path.stat().st_size < size


def _unpacks_to(path: Path, size: int) -> bool:
    """A gzip file ends with its size, unless it has a header, or several members, or is cut."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4, 0))
        if int.from_bytes(file.read(), "little") == size % 2**32:
            return True
    try:
        with gzip.open(path) as unpacked:
            return unpacked.seek(size) == size
    except (OSError, EOFError, zlib.error):
        return False


def _words_in(path: Path) -> int:
    count, last = 0, b" "
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            ink = np.frombuffer(last + block, np.uint8) > ord(" ")
            count += int(np.count_nonzero(ink[1:] > ink[:-1]))
            last = block[-1:]
    return count
