"""Many sources merged into one surface, by priority and then by resolution."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ekm_viewer.arrays import Bytes, Doubles, Floats, Ints
from ekm_viewer.geodesy.grid import FINEST_LEVEL, Patch, level_of, resolving_level, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import angle_between
from ekm_viewer.sources import blend, sheets
from ekm_viewer.sources.courtesy import give_way
from ekm_viewer.sources.enlarge import sample_enlarged
from ekm_viewer.sources.source import Samples, Source

HEIGHT_OVERSAMPLING = 3
"""Levels beyond a DEM's own. Our grid is not the DEM's, so its ridges fall between our samples."""

COLOUR_OVERSAMPLING = 1
"""Levels beyond an image's own, so that resampling it twice does not blur it."""

_FEW_LAYERS = 24
_SAME_RESOLUTION = 1.12
"""The scale of one map varies from sheet to sheet."""
_BARE_GROUND_RGBA = np.array([150, 146, 138, 255], np.uint8)


@dataclass(frozen=True)
class Layer:
    source: Source
    priority: float = 0
    geoid: Source | None = None
    """What its heights count from; None for the ellipsoid."""
    coarser_rad: tuple[float, ...] = ()
    """The spacings of coarser copies of the same map. One that is fine enough is read instead."""
    home: Partition | None = None
    """Among equals, a map that was made for a partition comes first there."""

    def rank(self, patch: Patch) -> tuple[float, ...]:
        own = self.source.spacing_rad
        spacing = max(
            (s for s in self.coarser_rad if s <= 1.15 * step_rad(patch.level)), default=own
        )
        away = self.home is not None and self.home is not patch.partition
        return -self.priority, float(f"{spacing:.3g}"), spacing != own, away


class Mosaic:
    """Layers of one priority, resolution and datum form a *tier*: they are sheets of one map.

    Within a tier, covers add up, so that neighbouring sheets meet without a seam. A tier lies
    over those after it. Among equals, the layer that was named first is on top.
    """

    def __init__(self, layers: Sequence[Layer], sea_level: Source | None = None) -> None:
        self.layers, self._sea_level = list(layers), sea_level
        sources = [layer.source for layer in self.layers]
        self._centres = np.array([source.extent.centre for source in sources]).reshape(-1, 3)
        self._radii_rad = np.array([s.extent.radius_rad + s.reach_rad for s in sources])
        self._spacings_rad = np.array([source.spacing_rad for source in sources])
        self._resolutions = _resolutions(self._spacings_rad.tolist())
        self._levels = np.array([self._level(layer) for layer in self.layers], dtype=np.int64)
        columns = self._centres.tolist(), self._radii_rad.tolist(), self._levels.tolist()
        self._listed = list(zip(*columns, strict=True))
        self._numbers = {id(layer): number for number, layer in enumerate(self.layers)}

    @cached_property
    def identity(self) -> str | None:
        """Changes whenever any result would; None if that cannot be known."""
        sources = [s for layer in self.layers for s in (layer.source, layer.geoid) if s is not None]
        if any(source.identity is None for source in sources):
            return None
        parts = [
            (layer.source.identity, layer.priority, layer.geoid and layer.geoid.identity)
            for layer in self.layers
        ]
        text = f"{parts} {self._sea_level and self._sea_level.identity}"
        return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()

    def finest_level(self, normal: Doubles, window_steps: float, oversampling: int) -> int:
        """The finest level with any detail of its own within `window_steps` of a place."""
        if len(self.layers) <= _FEW_LAYERS:  # Every frame asks, and NumPy is slow to start.
            place, best = normal.tolist(), 0
            for centre, radius_rad, level in self._listed:
                if (gap := 2 * math.asin(min(math.dist(centre, place) / 2, 1)) - radius_rad) > 0:
                    level = min(level, math.floor(level_of(gap / window_steps)) - oversampling)
                best = max(best, level + oversampling)
            return min(best, FINEST_LEVEL)
        gap_rad = np.maximum(angle_between(self._centres, normal) - self._radii_rad, 1e-12)
        in_reach = np.floor(np.log2(window_steps * step_rad(0) / gap_rad))
        finest = np.minimum(self._levels + oversampling, in_reach).max(initial=0)
        return min(int(finest), FINEST_LEVEL)

    def finest_levels_at(self, normals: Doubles) -> Ints:
        """For each of many places (n, 3), the finest level of the data that may be there."""
        finest = np.zeros(len(normals), np.int64)
        least_cosines = np.cos(np.minimum(self._radii_rad + self._spacings_rad, np.pi)) - 1e-15
        batch = max((1 << 22) // max(len(self.layers), 1), 1)
        for start in range(0, len(normals), batch):
            inside = self._centres @ normals[start : start + batch].T >= least_cosines[:, None]
            finest[start : start + batch] = (inside * self._levels[:, None]).max(axis=0, initial=0)
        return finest

    def finest_level_in(self, partition: Partition, oversampling: int) -> int:
        """The finest level with any detail of its own in a partition."""
        lats_rad = np.arcsin(np.clip(self._centres[:, 2], -1, 1))
        outside_rad = np.array([partition.outside_rad(lat) for lat in lats_rad.tolist()])
        finest = self._levels[outside_rad <= self._radii_rad].max(initial=0) + oversampling
        return min(int(finest), FINEST_LEVEL)

    def heights_m(self, patch: Patch, smooth: bool = False) -> Floats:
        """Heights above the ellipsoid; sea level where there is no data.

        `smooth` rounds off the facets of enlarged data, for shading.
        """
        geoid_m = cache(partial(self.geoid_m, patch=patch, smooth=smooth))

        def tiers() -> Iterator[Samples]:
            for tier in self._tiers(patch):
                level = self._level(tier[0]) + (0 if smooth else HEIGHT_OVERSAMPLING)
                sample = partial(sheets.heights, _sources(tier))
                if (samples := sample_enlarged(sample, patch, level, smooth)) is None:
                    continue
                if (geoid := tier[0].geoid) is not None:
                    samples = replace(
                        samples, values=samples.values + geoid_m(geoid) * samples.weights
                    )
                yield samples
            yield Samples(geoid_m(self._sea_level))

        return np.asarray(blend.stacked(tiers()), np.float32)

    def geoid_m(self, geoid: Source | None, patch: Patch, smooth: bool = False) -> Floats:
        """Sea level above the ellipsoid. Beyond a regional grid, the world's takes over."""

        def grids() -> Iterator[Samples]:
            for grid in filter(None, (geoid, self._sea_level)):
                level = resolving_level(grid.spacing_rad) if smooth else geoid_level(grid)
                if (samples := sample_enlarged(grid.sample, patch, level, smooth)) is not None:
                    yield samples
            yield Samples(np.zeros(patch.shape, np.float32))

        return np.asarray(blend.stacked(grids()), np.float32)

    def colours(self, patch: Patch) -> Bytes:
        """Opaque RGBA."""

        def tiers() -> Iterator[Samples]:
            for tier in self._tiers(patch):
                level = self._level(tier[0]) + COLOUR_OVERSAMPLING
                if (
                    samples := sample_enlarged(
                        partial(sheets.colours, _sources(tier)), patch, level, False
                    )
                ) is not None:
                    yield samples
            yield Samples(np.tile(_BARE_GROUND_RGBA, (*patch.shape, 1)))

        return np.asarray(blend.stacked(tiers()), np.uint8)

    def owners(self, patch: Patch) -> NDArray[np.int32]:
        """For each sample, the index in `layers` of the one that gives most of it; −1 for none.

        A filled void belongs to the layer that it is filled from.
        """
        owners = np.full(patch.shape, -1, np.int32)
        for tier in self._tiers(patch):
            numbers = np.array([*(self._numbers[id(layer)] for layer in tier), -1], np.int32)
            owners = np.where(owners < 0, numbers[sheets.owners(_sources(tier), patch)], owners)
            if owners.min() >= 0:
                break
        return owners

    def _resolution_rad(self, layer: Layer) -> float:
        return self._resolutions[layer.source.spacing_rad]

    def _level(self, layer: Layer) -> int:
        return resolving_level(self._resolution_rad(layer))

    def _tiers(self, patch: Patch) -> Iterator[list[Layer]]:
        give_way()
        cap = patch.cap
        # A filter reaches a pixel beyond the data, and enlarging reaches two more.
        slack_rad = 4 * np.maximum(self._spacings_rad, step_rad(patch.level))
        gap_rad = angle_between(self._centres, cap.centre) - self._radii_rad - cap.radius_rad
        # A source that is far smaller than a sample is not worth opening.
        shows = (gap_rad < slack_rad) & (self._radii_rad >= step_rad(patch.level) / 4)
        near = sorted(
            (self.layers[i] for i in np.flatnonzero(shows)), key=lambda layer: layer.rank(patch)
        )
        for _, tier in groupby(
            near, lambda layer: (layer.priority, self._resolution_rad(layer), layer.geoid)
        ):
            yield list(tier)


def geoid_level(grid: Source) -> int:
    """The level at which a geoid is sampled. At finer ones it is enlarged."""
    return min(resolving_level(grid.spacing_rad) + HEIGHT_OVERSAMPLING + 1, FINEST_LEVEL)


def _resolutions(spacings_rad: list[float]) -> dict[float, float]:
    """For each spacing, the finest of those that count as the same resolution."""
    result: dict[float, float] = {}
    finest = 0.0
    for spacing in sorted(spacings_rad):
        finest = spacing if spacing > _SAME_RESOLUTION * finest else finest
        result[spacing] = finest
    return result


def _sources(tier: list[Layer]) -> list[Source]:
    return [layer.source for layer in tier]
