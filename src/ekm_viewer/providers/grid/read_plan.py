"""Which chunks of a pyramid some reads would take, found by making them on a stand-in."""

import uuid
from collections.abc import Iterable, Iterator

import numpy as np

from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.providers.grid.pyramid import Area, Pyramid, finer
from ekm_viewer.providers.provider import Provider
from ekm_viewer.sampling.context import EXACT, ReadContext
from ekm_viewer.sampling.samples import Samples


class _CoveredError(Exception):
    """A window is whole, so resampling it would tell nothing more."""


class RecordingPyramid(Pyramid):
    """It has the shape of another, and takes all chunks that the other may have to be whole."""

    def __init__(self, real: Pyramid) -> None:
        shape = real._read_overviews, real._chunk_size
        super().__init__(
            real._georeference, real.role, real.stores, uuid.uuid4().hex, *shape, False
        )
        self._real, self.is_downloaded = real, real.is_downloaded
        self._seen: set[Area] = set()
        self._new: list[Area] = []
        self._stops_early = False

    def chunks_read(self, provider: Provider, patches: Iterable[Patch]) -> Iterator[Area]:
        """Each once. The provider is one that reads this pyramid."""
        for patch in patches:
            try:
                self._stops_early = True
                found = provider.sample(patch, EXACT)
                self._stops_early = False
                if found is None or found.coverage is not None:
                    provider.void_fill(patch, EXACT)
            except _CoveredError:
                pass
            new, self._new = self._new, []
            yield from new

    def is_empty(self, area: Area) -> bool:
        return self._real.is_empty(area)

    def window(self, wanted: Area, context: ReadContext) -> Samples:
        found = super().window(wanted, context)
        if self._stops_early and found.coverage is None:
            raise _CoveredError
        return found

    def _chunk(self, area: Area, context: ReadContext) -> Samples:
        if area not in self._seen:
            self._seen.add(area)
            if area.overview > self._read_overviews:
                super().window(finer(area), context)
            else:
                self._new.append(area)
        pixel = self._zeros(area._replace(columns=1, rows=1))
        return Samples(np.broadcast_to(pixel, (area.rows, area.columns, *pixel.shape[2:])))
