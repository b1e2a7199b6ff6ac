"""Many sources merged into one surface, by priority and then by resolution."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import cv2
import numpy as np

from ekm_viewer.arrays import Array, Bytes, Doubles, Floats
from ekm_viewer.geodesy.grid import FINEST_LEVEL, Patch, resolving_level, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import angle_between
from ekm_viewer.sources.enlarge import sample_enlarged
from ekm_viewer.sources.source import Samples, Source

HEIGHT_OVERSAMPLING = 3
"""Levels beyond a DEM's own. Our grid is not the DEM's, so its ridges fall between our samples."""

COLOUR_OVERSAMPLING = 1
"""Levels beyond an image's own, so that resampling it twice does not blur it."""

_BARE_GROUND_RGBA = np.array([150, 146, 138, 255], np.uint8)


@dataclass(frozen=True)
class Layer:
    source: Source
    priority: float = 0
    geoid: Source | None = None
    """What its heights count from; None for the ellipsoid."""

    @property
    def level(self) -> int:
        return resolving_level(self.source.spacing_rad)


class Mosaic:
    """Layers of one priority, level and datum form a *tier*: they are sheets of one map.

    Within a tier, covers add up, so that neighbouring sheets meet without a seam. A tier lies
    over those after it.
    """

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = sorted(layers, key=lambda layer: (-layer.priority, layer.source.spacing_rad))
        sources = [layer.source for layer in self.layers]
        self._centres = np.array([source.extent.centre for source in sources]).reshape(-1, 3)
        self._radii_rad = np.array([s.extent.radius_rad + s.reach_rad for s in sources])
        self._spacings_rad = np.array([source.spacing_rad for source in sources])
        self._levels = np.array([layer.level for layer in self.layers], dtype=np.int64)

    def finest_level(self, normal: Doubles, window_steps: float, oversampling: int) -> int:
        """The finest level with any detail of its own within `window_steps` of a place."""
        gap_rad = np.maximum(angle_between(self._centres, normal) - self._radii_rad, 1e-12)
        in_reach = np.floor(np.log2(window_steps * step_rad(0) / gap_rad))
        finest = np.minimum(self._levels + oversampling, in_reach).max(initial=0)
        return min(int(finest), FINEST_LEVEL)

    def finest_level_in(self, partition: Partition, oversampling: int) -> int:
        """The finest level with any detail of its own in a partition."""
        lats_rad = np.arcsin(np.clip(self._centres[:, 2], -1, 1))
        outside_rad = np.array([partition.outside_rad(lat) for lat in lats_rad.tolist()])
        finest = self._levels[outside_rad <= self._radii_rad].max(initial=0) + oversampling
        return min(int(finest), FINEST_LEVEL)

    def heights_m(self, patch: Patch, sea_level: Source | None, smooth: bool = False) -> Floats:
        """Heights above the ellipsoid; sea level where there is no data.

        `smooth` rounds off the facets of enlarged data, for shading.
        """
        geoids: dict[Source, Floats] = {}

        def geoid_m(geoid: Source) -> Floats:
            if geoid not in geoids:
                geoids[geoid] = geoid_heights_m(geoid, patch, sea_level, smooth)
            return geoids[geoid]

        def tiers() -> Iterator[Samples]:
            for tier in self._tiers(patch):
                level = tier[0].level + (0 if smooth else HEIGHT_OVERSAMPLING)
                samples = sample_enlarged(_joined(tier), patch, level, smooth)
                if samples is not None and (geoid := tier[0].geoid) is not None:
                    samples = Samples(
                        samples.values + geoid_m(geoid) * samples.weights, samples.cover
                    )
                if samples is not None:
                    yield samples
            yield Samples(geoid_m(sea_level) if sea_level else np.zeros(patch.shape, np.float32))

        return np.asarray(_stacked(tiers()), np.float32)

    def colours(self, patch: Patch) -> Bytes:
        """Opaque RGBA."""

        def tiers() -> Iterator[Samples]:
            for tier in self._tiers(patch):
                level = tier[0].level + COLOUR_OVERSAMPLING
                if (samples := sample_enlarged(_joined(tier), patch, level, False)) is not None:
                    yield samples
            yield Samples(np.tile(_BARE_GROUND_RGBA, (*patch.shape, 1)))

        return np.asarray(_stacked(tiers()), np.uint8)

    def top_layer(self, patch: Patch) -> Layer | None:
        """The first layer that has data for the most part of a small patch."""
        for tier in self._tiers(patch):
            shares = [
                0.0 if samples is None else float(samples.weights.mean())
                for samples in (layer.source.sample(patch) for layer in tier)
            ]
            if sum(shares) >= 0.5:
                return tier[int(np.argmax(shares))]
        return None

    def _tiers(self, patch: Patch) -> Iterator[list[Layer]]:
        cap = patch.cap
        # A filter reaches a pixel beyond the data, and enlarging reaches two more.
        slack_rad = 4 * np.maximum(self._spacings_rad, step_rad(patch.level))
        gap_rad = angle_between(self._centres, cap.centre) - self._radii_rad - cap.radius_rad
        near = (self.layers[index] for index in np.flatnonzero(gap_rad < slack_rad))
        for _, tier in groupby(near, lambda layer: (layer.priority, layer.level, layer.geoid)):
            yield list(tier)


def geoid_heights_m(
    geoid: Source | None, patch: Patch, sea_level: Source | None, smooth: bool
) -> Floats:
    """Where a regional grid ends, the world's sea level takes over."""

    def grids() -> Iterator[Samples]:
        for grid in filter(None, (geoid, sea_level)):
            level = resolving_level(grid.spacing_rad) + (0 if smooth else HEIGHT_OVERSAMPLING + 1)
            if (samples := sample_enlarged(grid.sample, patch, level, smooth)) is not None:
                yield samples
        yield Samples(np.zeros(patch.shape, np.float32))

    return np.asarray(_stacked(grids()), np.float32)


def _joined(tier: list[Layer]) -> Callable[[Patch], Samples | None]:
    def sample(patch: Patch) -> Samples | None:
        data: Samples | None = None
        for layer in tier:
            if (sheet := layer.source.sample(patch)) is not None:
                data = sheet if data is None else _beside(data, sheet)
                if data.cover is None:
                    return data
        surrounds = (layer.source.surround(patch) for layer in tier)
        if (surround := _nearest([s for s in surrounds if s is not None])) is None:
            return data
        return surround if data is None else _over(data, surround)

    return sample


def _beside(first: Samples, second: Samples) -> Samples:
    """`second` fills the room that `first` leaves, as if the two did not overlap."""
    share = np.minimum((1 - first.weights) / np.maximum(second.weights, 1e-9), 1)
    return _add(first, second, share)


def _over(top: Samples, bottom: Samples) -> Samples:
    return _add(top, bottom, 1 - top.weights)


def _add(first: Samples, second: Samples, share: Floats) -> Samples:
    values: Array
    if first.values.ndim == 2:
        values = first.values + second.values * share
    else:
        shares = cv2.merge([share] * 4)
        values = cv2.add(first.values, cv2.multiply(second.values, shares, dtype=cv2.CV_8U))
    return Samples.of(values, first.weights + second.weights * share)


def _nearest(surrounds: list[Samples]) -> Samples | None:
    """Where surrounds meet, the one nearer to its data prevails."""
    if len(surrounds) < 2:
        return surrounds[0] if surrounds else None
    fades = np.array([surround.weights for surround in surrounds])
    pull = 1 / (1.001 - fades)
    heights = (np.array([surround.values for surround in surrounds]) * pull).sum(axis=0)
    heights /= np.maximum((fades * pull).sum(axis=0), 1e-12)
    return Samples.of(heights * fades.max(axis=0), fades.max(axis=0))


def _stacked(tiers: Iterator[Samples]) -> Array:
    """Each over the next. The last is complete, and those that are hidden are never read."""
    result = next(tiers)
    while result.cover is not None:
        result = _over(result, next(tiers))
    return result.values
