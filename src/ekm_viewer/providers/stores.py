"""What all the providers of a layer stack share."""

import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from ekm_viewer.base.errors import InputError
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.network.http import Http
from ekm_viewer.providers.raster.dataset import DatasetPool
from ekm_viewer.sampling.samples import Samples

T = TypeVar("T")

_CHUNK_BYTES = 64 << 20
_SMALL_CHUNK_BYTES = 48 << 20


class Stores:
    def __init__(self, cache_folder: Path) -> None:
        self.closed = threading.Event()
        self.disk = DiskCache(cache_folder)
        self.chunks: MemoryCache[str, Samples] = MemoryCache(_CHUNK_BYTES)
        self.small_chunks: MemoryCache[str, Samples] = MemoryCache(_SMALL_CHUNK_BYTES)
        """Apart, so that one sheet in full does not push out the overviews of hundreds."""
        self.datasets = DatasetPool()
        self.indexed: tuple[int, int] | None = None
        """While a folder is being indexed: how many of how many files are done."""
        self.inspects = True
        """Whether opening a raster looks into its pixels. Of very many, it does so for some."""
        self.next_look_s = 0.0
        """When the files are next worth looking at for changes."""
        self.http = Http(self.disk, self.closed)

    def close(self) -> None:
        self.closed.set()
        self.datasets.close()
        self.http.close()
        self.disk.close()
        self.chunks.clear()
        self.small_chunks.clear()

    def check_open(self) -> None:
        """Long work calls this now and then, so that closing ends it."""
        if self.closed.is_set():
            raise InputError("The sources have been closed. Open them again.")


def download(
    cache_folder: Path, url: str, parse: Callable[[bytes], T], *, peek: bool = False
) -> T | None:
    """`Http.document`, before there is a layer stack."""
    with closing(Stores(cache_folder)) as stores:
        return stores.http.document(url, parse, peek=peek)
