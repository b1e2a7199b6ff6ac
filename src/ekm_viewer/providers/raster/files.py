"""The files of one source, each probed once: now, or in an earlier run that left it in an index."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.landcover import Classes
from ekm_viewer.providers.raster.dataset import Address
from ekm_viewer.providers.raster.entry import RasterEntry
from ekm_viewer.providers.raster.index import FolderIndex
from ekm_viewer.providers.raster.probe import Probe, RasterMetadata, probe_raster
from ekm_viewer.providers.stores import Stores

_WORTH_AN_INDEX = 8
_MAX_INSPECTED = 16


@dataclass(frozen=True)
class ProbedFile:
    addresses: tuple[Address, ...]
    """One, or those of a scene's red, green and blue."""
    metadata: RasterMetadata
    open: Callable[[], Probe]
    series: str = ""
    """The pictures of one series share a stretch."""
    classes: Classes | None = None
    """Of land cover, once they are chosen."""


class Prober:
    """Of many files only some are inspected at once, and the rest when their pixels are needed."""

    def __init__(self, entry: RasterEntry, addresses: Sequence[Address], stores: Stores) -> None:
        self._entry, self._stores = entry, stores
        # The spelling is that from which baked packs have their names.
        options = str(entry.read_options).removeprefix("ReadOptions")
        self.statements = f"{entry.role} Reading{options}"
        paths = list(filter(None, map(_path, addresses)))
        self._index = None
        if len(paths) >= _WORTH_AN_INDEX:
            self._index = FolderIndex(paths, self.statements, stores.disk)
        self._inspected = {addresses[i] for i in inspected(len(addresses)) if stores.inspects}

    def probe(
        self, address: Address, role: Role | None, inspects: bool = False, is_band: bool = False
    ) -> ProbedFile:
        """With `is_band`, the bands that the user states are files, and this is one of them."""
        self._stores.check_open()
        entry, path = self._entry, _path(address)
        options = replace(entry.read_options, bands=None) if is_band else entry.read_options
        probe = partial(probe_raster, address, options, self._stores.datasets)
        inspects = (inspects or address in self._inspected) and not entry.built_in
        terms, metadata = f"{role} {inspects} {is_band}", None
        if self._index and path:
            metadata = self._index.get(path, terms, str(address))
        if metadata is None:
            found = probe(role, entry.built_in, inspects)
            metadata = found.metadata
            if self._index and path:
                self._index.put(path, terms, metadata)
            if inspects or entry.built_in:
                return ProbedFile((address,), metadata, lambda: found)
        return ProbedFile((address,), metadata, partial(probe, metadata.report.role, True, True))

    def close(self) -> None:
        if self._index:
            self._index.save()


def _path(address: Address) -> Path | None:
    """The user's name for it, if it is local."""
    return Path(str(address)) if isinstance(address.location, Path) else None


def inspected(count: int) -> Iterable[int]:
    """The indexes of those among so many files that are inspected when they are opened."""
    return range(0, count, -(-count // _MAX_INSPECTED) or 1)
