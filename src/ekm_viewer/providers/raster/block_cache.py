"""The size of GDAL's cache of blocks, which is one for the whole process.

`rasterio.Env` would have each thread put back the size that it found, which may be another
thread's, and so leave a program that uses us with ours.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rasterio.env import get_gdal_config, set_gdal_config

_OPTION = "GDAL_CACHEMAX"
_lock = threading.Lock()
_readers = 0
_before = 0


@contextmanager
def block_cache_of(size_bytes: int) -> Iterator[None]:
    """The first reader to come sets it, and the last to go puts it back."""
    global _readers, _before
    with _lock:
        if not _readers:
            _before = get_gdal_config(_OPTION)
            set_gdal_config(_OPTION, size_bytes)
        _readers += 1
    try:
        yield
    finally:
        with _lock:
            _readers -= 1
            if not _readers:
                set_gdal_config(_OPTION, _before)
