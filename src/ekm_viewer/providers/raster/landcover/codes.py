"""Reading a raster's codes as they are stored, and looking into a large one at a few places."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from rasterio.enums import MaskFlags
from rasterio.windows import Window

from ekm_viewer.base.arrays import Array, Bools
from ekm_viewer.providers.raster.bands import HeightBands, Request, sketch
from ekm_viewer.providers.raster.dataset import Dataset

_SPOT = 256
"""Pixels along the side of a place that is looked into."""
_CHECKED_SIDE = 16
_NEW_BY_CHANCE = 0.05
"""A sound overview may have picked a speck that the finer one has missed."""


def read_codes(dataset: Dataset, band: HeightBands, request: Request) -> tuple[Array, Bools]:
    """The codes, and which of them are no gaps."""
    request = Request(request.window, request.shape, average=False)
    raw = request.read(dataset, [band.index])
    is_plain = MaskFlags.per_dataset not in dataset.mask_flag_enums[band.index - 1]
    if not is_plain or raw.dtype.itemsize > 1:
        return raw[0], band.validity.coverage(dataset, request, [band.index], raw) > 0.5
    # GDAL's mask of nodata takes longer than the codes themselves.
    valid = np.ones(request.shape, bool)
    for void in (dataset.nodatavals[band.index - 1], *band.validity.voids):
        if void is not None and -128 <= void <= 255:
            valid &= raw[0] != int(void)
    return raw[0], valid


def sample_codes(dataset: Dataset, band: HeightBands, max_pixels: int) -> Array:
    """Those of a small raster, or of some places in a large one. None comes from an overview."""
    windows = [Window(0, 0, dataset.width, dataset.height)]
    if dataset.width * dataset.height > max_pixels:
        spots = _spots(dataset, band, max_pixels)
        windows = [_window(dataset, spot, _SPOT, 1) for spot in spots]
    parts = (read_codes(dataset, band, Request(one, (one.height, one.width))) for one in windows)
    return np.concatenate([codes[valid] for codes, valid in parts])


def has_mixed_overviews(
    dataset: Dataset, band: HeightBands, overviews: int, max_pixels: int
) -> bool:
    """Whether any was made by averaging: at the borders of classes, it then has new codes."""
    spots = list(_spots(dataset, band, max_pixels))
    for overview in range(overviews, 0, -1):
        borders, new = np.sum([_new_codes(dataset, band, overview, spot) for spot in spots], axis=0)
        if new > _NEW_BY_CHANCE * borders:
            return True
    return False


def _new_codes(
    dataset: Dataset, band: HeightBands, overview: int, spot: tuple[int, int]
) -> tuple[int, int]:
    """Of an overview's pixels round a place: how many lie at a border of classes, and how many
    have a code that the next finer overview has nowhere near."""
    window = _window(dataset, spot, _CHECKED_SIDE << overview, 1 << overview)
    (fine, _), (coarse, valid) = (
        read_codes(dataset, band, Request(window, (window.height >> one, window.width >> one)))
        for one in (overview - 1, overview)
    )
    # An overview's grid may lie up to a pixel off, where the size is no multiple of its scale.
    around = sliding_window_view(np.pad(fine, 2, "edge"), (6, 6))[::2, ::2]
    differs = (around != coarse[..., None, None])[1:-1, 1:-1][valid[1:-1, 1:-1]]
    return int(differs.any(axis=(1, 2)).sum()), int(differs.all(axis=(1, 2)).sum())


def _spots(dataset: Dataset, band: HeightBands, max_pixels: int) -> Iterator[tuple[int, int]]:
    """The column and row of a place for each code of a sketch, so that rare classes are among
    them, and the borders at which averaging makes false ones."""
    codes, valid = read_codes(dataset, band, sketch(dataset, max_pixels // 4, 128))
    rows, columns = np.nonzero(valid if valid.any() else ~valid)
    found = codes[rows, columns]
    distinct, counts = np.unique(found, return_counts=True)
    block_rows, block_columns = dataset.block_shapes[0]
    most = min(max(max_pixels // (max(block_rows, _SPOT) * max(block_columns, _SPOT)), 2), 16)
    by_count = distinct[np.argsort(-counts, kind="stable")]
    for code in by_count[np.unique(np.linspace(0, len(distinct) - 1, most).astype(int))]:
        own = np.flatnonzero(found == code)
        at = own[len(own) // 2] if own.size else 0
        yield (
            int((columns[at] + 0.5) * dataset.width / codes.shape[1]),
            int((rows[at] + 0.5) * dataset.height / codes.shape[0]),
        )


def _window(dataset: Dataset, spot: tuple[int, int], side: int, unit: int) -> Window:
    """Round a place, within the raster, and in whole squares of `unit` pixels."""
    sizes = [length // unit * unit for length in (dataset.width, dataset.height)]
    column, row = (
        max(min((at - side // 2) // unit * unit, size - side), 0)
        for at, size in zip(spot, sizes, strict=True)
    )
    return Window(column, row, *(min(side, size) for size in sizes))
