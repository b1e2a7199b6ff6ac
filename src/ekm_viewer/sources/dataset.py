"""A raster file that many threads read, through a bounded pool of GDAL handles."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ekm_viewer.errors import InputError

Dataset = Any
"""A `rasterio.DatasetReader`; rasterio has no type information."""

# We report a missing georeference ourselves, with the fix.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)


class DatasetPool:
    """A GDAL handle serves one thread at a time, so readers borrow one and give it back."""

    def __init__(self, most_idle: int = 48) -> None:
        self._most_idle = most_idle
        self._idle: list[tuple[Path, Dataset]] = []
        self._lock = threading.Lock()
        self._closed = False

    @contextmanager
    def borrow(self, path: Path) -> Iterator[Dataset]:
        # Decoded pixels are cached by us; GDAL's own cache would grow to 5% of all memory.
        with rasterio.Env(GDAL_CACHEMAX=16 << 20):
            dataset = self._take(path) or _open(path)
            try:
                yield dataset
            except RasterioError as error:
                dataset.close()
                raise InputError(
                    f"{path}: the pixels cannot be read ({error.__cause__ or error})."
                    " The file is damaged or cut short: copy or download it again."
                ) from None
            finally:
                self._give_back(path, dataset)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            idle, self._idle = self._idle, []
        for _, dataset in idle:
            dataset.close()

    def _take(self, path: Path) -> Dataset | None:
        with self._lock:
            if self._closed:  # This also ends a long read that is under way.
                raise InputError(f"{path}: the source has been closed. Open it again.")
            for index in reversed(range(len(self._idle))):
                if self._idle[index][0] == path:
                    return self._idle.pop(index)[1]
        return None

    def _give_back(self, path: Path, dataset: Dataset) -> None:
        with self._lock:
            if not self._closed and not dataset.closed:
                self._idle.append((path, dataset))
                if len(self._idle) <= self._most_idle:
                    return
                dataset = self._idle.pop(0)[1]
        dataset.close()


def _open(path: Path) -> Dataset:
    try:
        if path.stat().st_size == 0:
            raise InputError(f"{path}: the file is empty. Copy or download it again.")
        return rasterio.open(path.absolute())
    except RasterioError as error:
        raise InputError(
            f"{path}: not a raster that can be read ({str(error).rstrip('.')})."
            " If it is whole, convert it to GeoTIFF."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from None
