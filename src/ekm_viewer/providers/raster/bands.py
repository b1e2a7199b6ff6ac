"""Turning a raster's bands into metres or colours, with the coverage of each pixel."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from rasterio.enums import MaskFlags, Resampling
from rasterio.windows import Window

from ekm_viewer.base.arrays import Array, Floats
from ekm_viewer.catalog.description import Encoding
from ekm_viewer.providers.raster import fringes
from ekm_viewer.providers.raster.dataset import Dataset
from ekm_viewer.providers.rgb_heights import decode_heights
from ekm_viewer.sampling.samples import Samples, premultiplied

_BEYOND_ANY_VALUE = 1e9


@dataclass(frozen=True)
class Request:
    window: Any
    shape: tuple[int, int]
    average: bool = True

    def read(self, dataset: Dataset, indexes: list[int], masks: bool = False) -> Array:
        return np.asarray(
            (dataset.read_masks if masks else dataset.read)(
                indexes,
                window=self.window,
                out_shape=(len(indexes), *self.shape),
                resampling=Resampling.average if self.average else Resampling.nearest,
            )
        )

    def padded(self, dataset: Dataset, margin: int) -> tuple["Request", tuple[slice, slice]]:
        """With more pixels around it as far as the raster goes, and where it lies in those."""
        (rows, columns), window = self.shape, self.window
        if window is None or not margin:
            return self, np.s_[:, :]
        across, down = window.width / columns, window.height / rows
        left, top, right, bottom = (
            min(margin, int(room))
            for room in (
                window.col_off / across,
                window.row_off / down,
                (dataset.width - window.col_off - window.width) / across,
                (dataset.height - window.row_off - window.height) / down,
            )
        )
        shape = top + rows + bottom, left + columns + right
        corner = window.col_off - left * across, window.row_off - top * down
        wider = Request(Window(*corner, shape[1] * across, shape[0] * down), shape, self.average)
        return wider, np.s_[top : top + rows, left : left + columns]


@dataclass(frozen=True)
class Validity:
    """A pixel of several bands is a gap only if all of them are."""

    voids: tuple[float, ...]
    """Values that mark a gap, beside those that the file declares."""
    alpha: tuple[int, float] | None
    """The band, and its value where it is opaque."""

    def coverage(
        self, dataset: Dataset, request: Request, indexes: list[int], raw: Array
    ) -> Floats:
        voids = self.voids
        if voids:  # Most lie far outside the values, which is quicker to see than to search.
            low, high = (float(end.reduce(raw, axis=None)) for end in (np.fmin, np.fmax))
            voids = tuple(void for void in voids if low <= void <= high)
        usable = ~np.isin(raw, voids).all(axis=0) if voids else np.ones(request.shape, bool)
        if raw.dtype.itemsize >= 4:
            usable &= ((raw > -_BEYOND_ANY_VALUE) & (raw < _BEYOND_ANY_VALUE)).all(axis=0)
        coverage: Floats = np.asarray(usable, np.float32)
        if not {MaskFlags.all_valid, MaskFlags.alpha} & set(
            dataset.mask_flag_enums[indexes[0] - 1]
        ):
            coverage *= request.read(dataset, indexes, masks=True).max(axis=0) / np.float32(255)
        if self.alpha is not None:
            coverage *= np.clip(
                request.read(dataset, [self.alpha[0]])[0] / np.float32(self.alpha[1]), 0, 1
            )
        return coverage


@dataclass(frozen=True)
class HeightBands:
    index: int
    scale_m: float
    offset_m: float
    validity: Validity
    encoding: Encoding | None = None
    """If the first three bands spell the heights."""
    is_signed: bool = False
    """Whether the file calls signed values unsigned."""
    has_mixed_rim: bool = False
    spoils_overviews: bool = False
    """Whether the file's overviews were averaged from values that do not mean what they say."""

    def read(self, dataset: Dataset, request: Request) -> Samples:
        if self.encoding is not None:  # Digits cannot be averaged.
            request = Request(request.window, request.shape, average=False)
            raw = request.read(dataset, [1, 2, 3])
            metres, valid = decode_heights(np.moveaxis(raw, 0, -1), self.encoding)
            return premultiplied(
                metres, self.validity.coverage(dataset, request, [1, 2, 3], raw) * valid
            )
        request, inner = request.padded(dataset, fringes.RIM_MARGIN * self.has_mixed_rim)
        raw = request.read(dataset, [self.index])
        raw = as_signed(raw) if self.is_signed else raw
        coverage = self.validity.coverage(dataset, request, [self.index], raw)
        heights_m = np.where(coverage > 0, raw[0], 0).astype(np.float32)
        heights_m = heights_m * np.float32(self.scale_m) + np.float32(self.offset_m)
        if self.has_mixed_rim:
            coverage[fringes.mixed_rim(heights_m, coverage == 0)] = 0
        return _cropped(premultiplied(heights_m, coverage), inner)


@dataclass(frozen=True)
class ColourBands:
    indexes: tuple[int, ...]
    """Three bands, or one for grey or a palette."""
    stretch: tuple[float, float] | None
    """The values of black and white; None for bytes."""
    palette: tuple[tuple[int, ...], ...] | None
    validity: Validity
    lossy_void: float | None = None
    """The value of a collar that compression has frayed."""

    def read(self, dataset: Dataset, request: Request) -> Samples:
        is_frayed = self.lossy_void is not None
        request, inner = request.padded(dataset, fringes.FRINGE_MARGIN * is_frayed)
        if self.palette is not None:  # The mean of two indexes is no colour between them.
            request = Request(request.window, request.shape, average=False)
        raw = request.read(dataset, list(self.indexes))
        coverage = self.validity.coverage(dataset, request, list(self.indexes), raw)
        if self.lossy_void is not None:
            coverage[fringes.lossy_collar(raw, self.lossy_void)] = 0
        if self.palette is not None:
            rgba = np.array(self.palette, np.uint8).take(raw[0], axis=0, mode="clip")
            coverage *= rgba[..., 3] / np.float32(255)
            rgba[..., 3] = 255
        else:
            if self.stretch is not None:
                low, high = self.stretch
                levels = np.where(coverage > 0, raw, 0).astype(np.float32)
                raw = np.clip((levels - low) * (255 / (high - low)), 0, 255) + 0.5
            planes = np.broadcast_to(np.asarray(raw, np.uint8), (3, *request.shape))
            rgba = cv2.merge([*planes, np.full(request.shape, 255, np.uint8)])
        return _cropped(premultiplied(rgba, coverage), inner)


def as_signed(raw: Array) -> Array:
    return raw.view(raw.dtype.name.removeprefix("u"))


def combined(red: Samples, green: Samples, blue: Samples) -> Samples:
    """One picture from three grey ones. It has a gap where any of them has."""
    greys = red, green, blue
    coverage = np.minimum.reduce([grey.weights for grey in greys])
    planes = [grey.values[..., 0] / np.maximum(grey.weights, 1e-6) for grey in greys]
    rgba = np.dstack([*planes, np.full_like(coverage, 255)]).round().clip(0, 255)
    return premultiplied(rgba.astype(np.uint8), coverage)


def _cropped(samples: Samples, inner: tuple[slice, slice]) -> Samples:
    part = samples.mapped(lambda plane: np.ascontiguousarray(plane[inner]))
    return part if part.coverage is None else Samples.of(part.values, part.coverage)


def sketch(dataset: Dataset, max_pixels: int, max_side: int) -> Request:
    """A sparse read of the whole raster that decodes no more than about `max_pixels`."""
    side = max_side
    if dataset.width * dataset.height > max_pixels * max(dataset.overviews(1), default=1) ** 2:
        rows, columns = dataset.block_shapes[0]
        blocks = max_pixels // (rows * columns)
        side = min(max(blocks if columns >= dataset.width else math.isqrt(blocks), 4), max_side)
    return Request(None, (min(dataset.height, side), min(dataset.width, side)), average=False)
