"""What a raster's bands mean: metres or colours, and which pixels hold data."""

import logging
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags, Resampling

from ekm_viewer.arrays import Array, Bytes, Floats
from ekm_viewer.catalog.description import METRES_PER_UNIT, RasterEntry, Role
from ekm_viewer.errors import InputError
from ekm_viewer.sources.dataset import Dataset
from ekm_viewer.sources.source import Samples

log = logging.getLogger(__name__)

_SENTINELS = (-32768, -32767, -9999)
"""Values that mark voids in many files that declare no nodata."""

_HIGHEST_GROUND_M = 9000
_BEYOND_ANY_HEIGHT = 1e7
_VERTICAL_UNIT = re.compile(r'VERT_CS\[.*UNIT\["[^"]*",([\d.eE+-]+)')
_RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)


def detect_role(dataset: Dataset) -> Role:
    """One band of numbers is heights, unless it is bytes or too high to be ground."""
    colours = [kind for kind in dataset.colorinterp if kind != ColorInterp.alpha]
    if len(colours) >= 3 or dataset.dtypes[0] == "uint8" or ColorInterp.palette in colours:
        return Role.IMAGERY
    if dataset.dtypes[0] == "uint16" and not dataset.units[0] and dataset.scales[0] == 1:
        values = _preview(dataset, [1])
        if values.size and np.percentile(values, 98) > _HIGHEST_GROUND_M:
            return Role.IMAGERY
    return Role.HEIGHTS


@dataclass(frozen=True)
class HeightBands:
    scale_m: float
    offset_m: float

    @classmethod
    def of(cls, dataset: Dataset, entry: RasterEntry) -> "HeightBands":
        unit_m = entry.metres_per_unit or _metres_per_unit(dataset, entry)
        return cls(dataset.scales[0] * unit_m, dataset.offsets[0] * unit_m)

    def read(self, dataset: Dataset, window: Any, shape: tuple[int, int]) -> Samples:
        raw = _read(dataset, [1], window, shape, np.float32)[0]
        usable = (np.abs(raw) < _BEYOND_ANY_HEIGHT) & ~np.isin(raw, _SENTINELS)
        cover = usable * _cover(dataset, [1], window, shape)
        heights = np.where(cover > 0, raw, 0) * np.float32(self.scale_m) + np.float32(self.offset_m)
        return Samples.of(heights * cover, cover)


@dataclass(frozen=True)
class ColourBands:
    indexes: tuple[int, ...]
    """Three bands, or one for grey or a palette."""
    stretch: tuple[float, float] | None
    """The values of black and white, the same for the whole file; None for bytes."""
    palette: tuple[tuple[int, ...], ...] | None

    @classmethod
    def of(cls, dataset: Dataset) -> "ColourBands":
        kinds = list(dataset.colorinterp)
        if kinds[0] == ColorInterp.palette:
            table = dataset.colormap(1)
            entries = (table.get(index, (0, 0, 0, 0)) for index in range(max(table) + 1))
            return cls((1,), None, tuple(entries))
        indexes = [1, 2, 3] if dataset.count >= 3 else [1]
        if all(kind in kinds for kind in _RGB):
            indexes = [kinds.index(kind) + 1 for kind in _RGB]
        if dataset.dtypes[0] == "uint8":
            return cls(tuple(indexes), None, None)
        values = _preview(dataset, indexes)
        low, high = np.percentile(values, [1, 99]) if values.size else (0.0, 1.0)
        return cls(tuple(indexes), (float(low), float(high if high > low else low + 1)), None)

    def read(self, dataset: Dataset, window: Any, shape: tuple[int, int]) -> Samples:
        indexes = list(self.indexes)
        raw = _read(dataset, indexes, window, shape, None, average=self.palette is None)
        cover = _cover(dataset, indexes, window, shape)
        rgba: Bytes = np.full((*shape, 4), 255, np.uint8)
        if self.palette is not None:
            rgba = np.array(self.palette, np.uint8).take(raw[0], axis=0, mode="clip")
            cover = cover * rgba[..., 3] / np.float32(255)
            rgba[..., 3] = 255
        else:
            if self.stretch is not None:
                low, high = self.stretch
                cover = cover * np.isfinite(raw).all(axis=0)
                raw = (np.clip(np.nan_to_num(raw), low, high) - low) * (255 / (high - low)) + 0.5
            rgba[..., :3] = np.moveaxis(raw, 0, -1)
        if cover.min() < 1:
            rgba = (rgba * cover[..., None] + 0.5).astype(np.uint8)
        return Samples.of(rgba, cover)


def _read(
    dataset: Dataset,
    indexes: list[int],
    window: Any,
    shape: tuple[int, int],
    dtype: type[np.generic] | None,
    average: bool = True,
) -> Array:
    return np.asarray(
        dataset.read(
            indexes,
            window=window,
            out_shape=(len(indexes), *shape),
            out_dtype=dtype,
            resampling=Resampling.average if average else Resampling.nearest,
        )
    )


def _cover(dataset: Dataset, indexes: list[int], window: Any, shape: tuple[int, int]) -> Floats:
    """From alpha, a mask or nodata. A colour is a gap only if every band of it is."""
    if MaskFlags.all_valid in dataset.mask_flag_enums[indexes[0] - 1]:
        return np.ones(shape, np.float32)
    masks = dataset.read_masks(
        indexes, window=window, out_shape=(len(indexes), *shape), resampling=Resampling.average
    )
    return np.asarray(masks.max(axis=0) / np.float32(255))


def _preview(dataset: Dataset, indexes: list[int]) -> Array:
    """Valid values from all over the raster."""
    shape = (len(indexes), min(dataset.height, 128), min(dataset.width, 128))
    values = dataset.read(indexes, out_shape=shape, masked=True).compressed()
    return np.asarray(values[np.isfinite(values)])


def _metres_per_unit(dataset: Dataset, entry: RasterEntry) -> float:
    if unit := (dataset.units[0] or "").strip().lower():
        if unit not in METRES_PER_UNIT:
            raise InputError(
                f"{entry.path}: its values are in '{unit}', which is no known unit of height."
                ' Open it with --imagery, or give units="m" in a collection.'
            )
        return METRES_PER_UNIT[unit]
    crs = dataset.crs
    if crs and (vertical := _VERTICAL_UNIT.search(crs.to_wkt())):
        return float(vertical[1])
    if crs and crs.is_projected and crs.linear_units_factor[1] != 1:
        name, metres = crs.linear_units_factor
        log.warning(
            '%s states no unit of height. Its map unit, %s, is assumed; units="m" in a'
            " collection overrides that.",
            entry.path,
            name,
        )
        return float(metres)
    return 1.0
