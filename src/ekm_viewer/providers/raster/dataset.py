"""Raster files that many threads read, through a bounded pool of GDAL handles."""

import atexit
import contextvars
import threading
import warnings
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import NodataShadowWarning, NotGeoreferencedWarning, RasterioError

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.paths import shown
from ekm_viewer.catalog.watch import Watch
from ekm_viewer.network.remote_file import RemoteFile
from ekm_viewer.providers.raster.block_cache import block_cache_of
from ekm_viewer.providers.raster.opening import open_remote
from ekm_viewer.providers.raster.remote import RemoteOpener

Dataset = Any
"""A `rasterio.DatasetReader`; rasterio has no type information."""

CUT_SHORT = "The file is damaged or cut short: copy or download it again."

_CHECKED_AT_EACH_READ = 8
"""How many of a raster's files. A VRT may have thousands, which are checked less often."""

_GDAL_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",  # Or each of a folder's files lists all the others.
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",  # Or the lost part of a JPEG reads as grey.
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",  # That path does not notice a file that is cut short.
    # GDAL's own threads lose errors, these options, and the state of a remote file.
    "GDAL_NUM_THREADS": "1",
    "GTIFF_REPORT_COMPD_CS": "TRUE",  # The vertical CRS holds the unit and datum of heights.
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",  # Nothing is written beside the user's files.
}

# We report a missing georeference ourselves, and read alpha ourselves.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
warnings.filterwarnings("ignore", category=NodataShadowWarning)


@dataclass(frozen=True)
class Address:
    """One opening of a raster. Its handles serve no other, in case the file has changed."""

    location: Location
    watch: Watch = field(default_factory=Watch)
    remote: RemoteFile | None = None
    subdataset: str | None = None
    """GDAL's name for one raster of a file that holds several."""

    def __str__(self) -> str:
        return shown(self.location)


class _Handle:
    """rasterio keeps a remote file's state in context variables, so the context travels along."""

    def __init__(self, address: Address) -> None:
        self.address, self._context = address, contextvars.Context()
        self._opener = RemoteOpener(address.remote) if address.remote else None
        self.files: list[Path] = []
        try:
            if self._opener is not None:
                self.dataset = self._context.run(open_remote, self._opener, address)
            else:
                self.dataset = rasterio.open(address.subdataset or _local(Path(address.location)))
        except (RasterioError, CPLE_BaseError, UnicodeError) as error:
            self.check()
            raise InputError(
                f"{address}: not a raster that can be read ({str(error).rstrip('.')})."
                " If it is whole, convert it to GeoTIFF."
            ) from None
        # Left to the collector, a remote file would be closed in another context, and crash.
        self._finalizer = weakref.finalize(self, self._context.run, self.dataset.close)
        self._finalizer.atexit = False  # A worker may still be reading it then.
        # All the VRTs that one thread opens over a raw file share their place in that file.
        self._thread = threading.get_ident() if self.dataset.driver == "VRT" else None

    def serves(self, address: Address) -> bool:
        return self.address == address and self._thread in (None, threading.get_ident())

    @contextmanager
    def in_use(self) -> Iterator[Dataset]:
        tokens = [variable.set(value) for variable, value in self._context.items()]
        try:
            yield self.dataset
        finally:
            for token in tokens:
                token.var.reset(token)
            self.check()

    def check(self) -> None:
        if self._opener is not None and self._opener.error is not None:
            raise self._opener.error

    def close(self) -> None:
        self._finalizer.detach()  # Calling it would do nothing once Python has begun to exit.
        self._context.run(self.dataset.close)


class DatasetPool:
    """A GDAL handle serves one thread at a time, so readers borrow one and give it back."""

    def __init__(self) -> None:
        self.gdal_bytes = 16 << 20
        """For GDAL's own blocks. We cache decoded pixels, and it would take 5% of all memory."""
        self.max_idle = 48
        """How many handles stay open between reads."""
        self._is_closed = False
        self._dropped: weakref.WeakSet[Watch] = weakref.WeakSet()
        self._idle: list[_Handle] = []
        self._lock = threading.Lock()

    @contextmanager
    def borrow(self, address: Address) -> Iterator[Dataset]:
        with block_cache_of(self.gdal_bytes), rasterio.Env(**_GDAL_OPTIONS):
            handle = self._take(address) or self._open(address)
            try:
                with handle.in_use() as dataset:
                    yield dataset
                address.watch.check(handle.files[:_CHECKED_AT_EACH_READ])
            except BaseException as error:
                handle.close()
                if isinstance(error, RasterioError | CPLE_BaseError):
                    address.watch.check(handle.files)
                    cause = str(error.__cause__ or error).rstrip(".")
                    raise InputError(
                        f"{address}: its pixels cannot be read ({cause}). {CUT_SHORT}"
                    ) from None
                raise
            self._trim(handle)

    def drop(self, address: Address) -> None:
        """Closes its handles, and those that are lent out as they come back."""
        with self._lock:
            self._dropped.add(address.watch)
        self._trim()

    def close(self) -> None:
        self._is_closed = True
        self._trim()

    def _open(self, address: Address) -> _Handle:
        if isinstance(address.location, str):
            _remote_pools.add(self)
            return _Handle(address)
        address.watch.add([address.location])
        address.watch.check([address.location])
        handle = _Handle(address)
        handle.files = files_of(handle.dataset, address.location)
        address.watch.add(handle.files)
        return handle

    def _take(self, address: Address) -> _Handle | None:
        with self._lock:
            for index in reversed(range(len(self._idle))):
                if self._idle[index].serves(address):
                    return self._idle.pop(index)
        return None

    def _trim(self, *returned: _Handle) -> None:
        with self._lock:
            handles = [*self._idle, *returned]
            kept = [one for one in handles if one.address.watch not in self._dropped]
            self._idle = [] if self._is_closed else kept[-self.max_idle :]
            surplus = set(handles) - set(self._idle)
        for handle in surplus:
            handle.close()


def files_of(dataset: Dataset, path: Path) -> list[Path]:
    """Side files and the members of a VRT count: any of them may change the pixels."""
    return [path, path.with_suffix(".prj"), *map(Path, dataset.files)]


_remote_pools: weakref.WeakSet[DatasetPool] = weakref.WeakSet()


@atexit.register
def _close_remote_pools() -> None:
    """GDAL would close their files by calling into a Python that has ended, and crash."""
    for pool in list(_remote_pools):
        pool.close()


def _local(path: Path) -> Path:
    try:
        if path.stat().st_size == 0:
            raise InputError(f"{path}: the file is empty. Copy or download it again.")
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from None
    return path.absolute()
