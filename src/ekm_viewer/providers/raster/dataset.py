"""Raster files that many threads read, through a bounded pool of GDAL handles."""

import atexit
import contextvars
import threading
import warnings
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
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
from ekm_viewer.providers.raster.opening import open_remote, refusal
from ekm_viewer.providers.raster.remote import RemoteOpener
from ekm_viewer.providers.raster.working_copy import WorkingCopy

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
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}
"""For what came out of an archive, where a VRT might name a server."""

# We report a missing georeference ourselves, and read alpha ourselves.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
warnings.filterwarnings("ignore", category=NodataShadowWarning)


@dataclass(frozen=True)
class Address:
    """One opening of a raster. Its handles serve no other, in case the file has changed."""

    location: Location
    """What GDAL opens. A file of a working copy is sure to be there only while it is borrowed."""
    watch: Watch = field(default_factory=Watch)
    remote: RemoteFile | None = None
    subdataset: str | None = None
    """GDAL's name for one raster of a file that holds several."""
    name: Path | None = None
    """The user's name for a file of a working copy, such as dem.zip/dem.tif."""
    copy: WorkingCopy | None = None
    format: str | None = None
    """That of the user's file, if the copy has another."""
    warnings: tuple[str, ...] = ()
    fault: str | None = None
    """Why its container cannot be read. Borrowing it raises that."""

    def __str__(self) -> str:
        return shown(self.name or self.location)

    @property
    def copy_stamp(self) -> str | None:
        """Changes with the user's files, and not when their copy is made anew or elsewhere."""
        if self.copy is None or self.name is None:
            return None
        raster = (self.subdataset or "").rpartition(":")[2]
        return f"{self.copy.version} {self.name.resolve()} {raster}"


class _Handle:
    """rasterio keeps a remote file's state in context variables, so the context travels along."""

    def __init__(self, address: Address) -> None:
        self.address, self._context = address, contextvars.Context()
        self._opener = RemoteOpener(address.remote) if address.remote else None
        self.files: list[Path] = []
        with ExitStack() as held:
            if address.copy:
                held.enter_context(address.copy.held())
            self.dataset = self._opened()
            held.callback(self._context.run, self.dataset.close)
            self._held = held.pop_all()
        # Left to the collector, a remote file would be closed in another context, and crash.
        self._finalizer = weakref.finalize(self, self._held.close)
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
        self._held.close()

    def _opened(self) -> Dataset:
        address = self.address
        try:
            if self._opener is not None:
                return self._context.run(open_remote, self._opener, address)
            return rasterio.open(address.subdataset or _local(Path(address.location)))
        except (RasterioError, CPLE_BaseError, UnicodeError) as error:
            self.check()
            raise InputError(f"{address}: {refusal(address.location, error)}") from None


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
        if address.fault:
            raise InputError(address.fault)
        options = _GDAL_OPTIONS | _OFFLINE if address.copy else _GDAL_OPTIONS
        naming = address.copy.naming_origin() if address.copy else nullcontext()
        with block_cache_of(self.gdal_bytes), rasterio.Env(**options), naming:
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
        if address.copy:
            address.watch.check(address.copy.sources)
            handle = _Handle(address)
            handle.files = address.copy.sources
            return handle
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
    return [path, path.parent / f"{path.stem}.prj", *map(Path, dataset.files)]


_remote_pools: weakref.WeakSet[DatasetPool] = weakref.WeakSet()


@atexit.register
def _close_remote_pools() -> None:
    """GDAL would close their files by calling into a Python that has ended, and crash."""
    for pool in list(_remote_pools):
        pool.close()


def _local(path: Path) -> Path:
    try:
        if path.stat().st_size == 0 and not path.is_dir():
            raise InputError(f"{path}: the file is empty. Copy or download it again.")
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from None
    return path.absolute()
