"""Many sources merged into one surface, by priority and then by resolution."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import groupby
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import EkmError, unforeseen
from ekm_viewer.compositing import sheets
from ekm_viewer.geodesy.grid import FINEST_LEVEL, Patch, resolving_level, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap, angle_between
from ekm_viewer.providers.baked.codec import BakedTile
from ekm_viewer.providers.kinds.baked import BakedProvider
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.context import omits
from ekm_viewer.sampling.courtesy import give_way
from ekm_viewer.sampling.detail import Detail, Details
from ekm_viewer.sampling.samples import Provider, Samples
from ekm_viewer.sampling.upsample import sample_upsampled

T = TypeVar("T")

HEIGHT_OVERSAMPLING = 3
"""Levels beyond a DEM's own. Our grid is not the DEM's, so its ridges fall between our samples."""

COLOUR_OVERSAMPLING = 1
"""Levels beyond an image's own, so that resampling it twice does not blur it."""

_SAME_RESOLUTION = 1.12
"""The scale of one map varies from sheet to sheet."""
_BARE_GROUND_RGBA = np.array([150, 146, 138, 255], np.uint8)


@dataclass(frozen=True)
class Layer:
    source: Provider
    priority: float = 0
    geoid: Provider | None = None
    """What its heights count from; None for the ellipsoid."""
    coarser_rad: tuple[float, ...] = ()
    """The spacings of coarser copies of the same map. One that is fine enough is read instead."""
    home: Partition | None = None
    """Among equals, a map that was made for a partition comes first there."""
    family: str = ""
    """The same for all the sheets and copies of one map."""

    @property
    def extents(self) -> list[Cap]:
        """A baked map has those of its sources."""
        if isinstance(self.source, BakedProvider):
            return [detail.extent for detail in self.source.details.all]
        return [self.source.extent]

    def rank(self, patch: Patch) -> tuple[float, ...]:
        own = self.source.spacing_rad
        spacing = max(
            (s for s in self.coarser_rad if s <= 1.15 * step_rad(patch.level)), default=own
        )
        away = self.home is not None and self.home is not patch.partition
        return -self.priority, float(f"{spacing:.3g}"), spacing != own, away


class Mosaic:
    """Layers of one priority, resolution and datum form a *tier*: they are sheets of one map.

    Within a tier, coverages add up, so that neighbouring sheets meet without a seam. A tier lies
    over those after it. Among equals, the layer that was named first is on top.
    """

    def __init__(
        self,
        layers: Sequence[Layer],
        sea_level: Provider | None = None,
        resolutions: dict[float, float] | None = None,
    ) -> None:
        self.layers, self._sea_level = list(layers), sea_level
        sources = [layer.source for layer in self.layers]
        self._centres = np.array([source.extent.centre for source in sources]).reshape(-1, 3)
        self._radii_rad = np.array([s.extent.radius_rad + s.reach_rad for s in sources])
        self._spacings_rad = np.array([source.spacing_rad for source in sources])
        self._resolutions = resolutions or _resolutions(self._spacings_rad.tolist())
        self._numbers = {id(layer): number for number, layer in enumerate(self.layers)}
        self._has_baked = any(isinstance(source, BakedProvider) for source in sources)

    def only(self, layers: Sequence[Layer]) -> "Mosaic":
        """Some of its layers, in the tiers that they have here."""
        return Mosaic(layers, self._sea_level, self._resolutions)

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
        return digest(parts, self._sea_level and self._sea_level.identity)

    @cached_property
    def details(self) -> Details:
        return Details([detail for layer in self.layers for detail in self.details_of(layer)])

    def details_of(self, layer: Layer) -> list[Detail]:
        if isinstance(source := layer.source, BakedProvider):
            return source.details.all
        return [Detail(source.extent, source.reach_rad, source.spacing_rad, self._level(layer))]

    def heights_m(self, patch: Patch, smooth: bool = False) -> Floats:
        """Heights above the ellipsoid; sea level where there is no data.

        `smooth` rounds off the facets of upsampled data, for shading.
        """
        geoid_m = cache(partial(self.geoid_m, patch=patch, smooth=smooth))
        tiers = self._height_tiers(patch, smooth, geoid_m)
        return np.asarray(blend.floored(tiers, lambda: geoid_m(self._sea_level)), np.float32)

    def data(self, patch: Patch) -> Samples | None:
        """What the layers give, with nothing beneath: colours for texels, and else heights."""
        if patch.centred:
            return blend.stacked(self._colour_tiers(patch))
        geoid_m = cache(partial(self.geoid_m, patch=patch))
        return blend.stacked(self._height_tiers(patch, False, geoid_m))

    def baked_tile(self, patch: Patch) -> BakedTile | None:
        """For the patch of a tile: the stored one, if a baked map lies on top there."""
        top = next(self._tiers(patch), None) if self._has_baked else None
        if top is None or not isinstance(source := top[0].source, BakedProvider):
            return None
        return self._from(top, lambda _: source.tile(patch))

    def geoid_m(self, geoid: Provider | None, patch: Patch, smooth: bool = False) -> Floats:
        """Sea level above the ellipsoid. Beyond a regional grid, the world's takes over."""

        def grids() -> Iterator[Samples]:
            for grid in filter(None, (geoid, self._sea_level)):
                level = resolving_level(grid.spacing_rad) if smooth else geoid_level(grid)
                if (samples := sample_upsampled(grid.sample, patch, level, smooth)) is not None:
                    yield samples

        return np.asarray(blend.floored(grids(), lambda: np.zeros(patch.shape)), np.float32)

    def colours(self, patch: Patch) -> Bytes:
        """Opaque RGBA."""
        bare = partial(np.tile, _BARE_GROUND_RGBA, (*patch.shape, 1))
        return np.asarray(blend.floored(self._colour_tiers(patch), bare), np.uint8)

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

    def tier_of(self, layer: Layer) -> object:
        """A baked map is finished, and so is no sheet of another."""
        alone = layer.source if isinstance(layer.source, BakedProvider) else None
        return layer.priority, self._resolutions[layer.source.spacing_rad], layer.geoid, alone

    def _level(self, layer: Layer) -> int:
        return resolving_level(self._resolutions[layer.source.spacing_rad])

    def _height_tiers(
        self, patch: Patch, smooth: bool, geoid_m: Callable[[Provider], Floats]
    ) -> Iterator[Samples]:
        def sample(tier: list[Layer]) -> Samples | None:
            if isinstance(source := tier[0].source, BakedProvider):
                return source.smooth(patch) if smooth else source.sample(patch)
            level = self._level(tier[0]) + (0 if smooth else HEIGHT_OVERSAMPLING)
            found = sample_upsampled(partial(sheets.heights, _sources(tier)), patch, level, smooth)
            if found is None or (geoid := tier[0].geoid) is None:
                return found
            return replace(found, values=found.values + geoid_m(geoid) * found.weights)

        return filter(None, (self._from(tier, sample) for tier in self._tiers(patch)))

    def _colour_tiers(self, patch: Patch) -> Iterator[Samples]:
        def sample(tier: list[Layer]) -> Samples | None:
            if isinstance(source := tier[0].source, BakedProvider):
                return source.sample(patch)
            level = self._level(tier[0]) + COLOUR_OVERSAMPLING
            return sample_upsampled(partial(sheets.colours, _sources(tier)), patch, level, False)

        return filter(None, (self._from(tier, sample) for tier in self._tiers(patch)))

    def _from(self, tier: list[Layer], read: Callable[[list[Layer]], T]) -> T | None:
        """Whatever goes wrong in a source becomes an error that names it."""
        try:
            return read(tier)
        except EkmError as error:
            if omits():
                return None
            error.family = tier[0].family
            raise
        except Exception as cause:
            if omits():
                return None
            report = tier[0].source.report
            where = f"{report.location or report.name}{', or a sheet beside it' * (len(tier) > 1)}"
            failure = unforeseen(f"{where}: reading it", cause)
            failure.family = tier[0].family
            raise failure from cause

    def _tiers(self, patch: Patch) -> Iterator[list[Layer]]:
        give_way()
        cap = patch.cap
        # A filter reaches a pixel beyond the data, and upsampling reaches two more.
        slack_rad = 4 * np.maximum(self._spacings_rad, step_rad(patch.level))
        gap_rad = angle_between(self._centres, cap.centre) - self._radii_rad - cap.radius_rad
        # A source that is far smaller than a sample is not worth opening.
        shows = (gap_rad < slack_rad) & (self._radii_rad >= step_rad(patch.level) / 4)
        near = sorted(
            (self.layers[i] for i in np.flatnonzero(shows)), key=lambda layer: layer.rank(patch)
        )
        for _, tier in groupby(near, self.tier_of):
            yield list(tier)


def geoid_level(grid: Provider) -> int:
    """The level at which a geoid is sampled. At finer ones it is upsampled."""
    return min(resolving_level(grid.spacing_rad) + HEIGHT_OVERSAMPLING + 1, FINEST_LEVEL)


def _resolutions(spacings_rad: list[float]) -> dict[float, float]:
    """For each spacing, the finest of those that count as the same resolution."""
    result: dict[float, float] = {}
    finest = 0.0
    for spacing in sorted(spacings_rad):
        finest = spacing if spacing > _SAME_RESOLUTION * finest else finest
        result[spacing] = finest
    return result


def _sources(tier: list[Layer]) -> list[Provider]:
    return [layer.source for layer in tier]
