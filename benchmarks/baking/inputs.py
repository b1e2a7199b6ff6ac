"""The rasters that the baking benchmark reads. Each is made once, and kept in its folder."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin
from rasterio.windows import Window

from ekm_viewer.base import resources
from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.providers.kinds.procedural import ProceduralEntry, ProceduralProvider
from ekm_viewer.sampling.context import EXACT

CELL = 1200
"""Pixels of 3″ to a degree."""
PHOTO_PIXEL_M = 0.61
"""Just over a texel of our level 18, and of zoom 18 near the equator: both cut the same levels."""


@contextmanager
def _raster(path: Path, **profile: object) -> Iterator[rasterio.io.DatasetWriter]:
    partial = path.with_suffix(".part")
    with rasterio.open(
        partial, "w", driver="GTiff", tiled=True, BIGTIFF="IF_SAFER", **profile
    ) as f:
        yield f
    partial.replace(path)


def orthophoto(folder: Path, side: int) -> Path:
    """Real imagery, mirrored over and over, as a deflated GeoTIFF in UTM."""
    if not (path := folder / f"orthophoto_{side}.tif").exists():
        with rasterio.open(resources.EGM96.with_name("rocky_mountain_rgb.tif")) as source:
            rows, columns = source.shape
            middle = source.read([1, 2, 3])[:, rows // 8 : -rows // 8, columns // 8 : -columns // 8]
        padding = [(0, 0), *((0, max(side - length, 0)) for length in middle.shape[1:])]
        place = {"crs": "EPSG:32633", "transform": from_origin(4e5, 5e5, *[PHOTO_PIXEL_M] * 2)}
        shape = {"width": side, "height": side, "count": 3, "dtype": "uint8"}
        with _raster(path, compress="deflate", zlevel=1, **place, **shape) as output:
            output.write(np.pad(middle, padding, "symmetric")[:, :side, :side])
    return path


def sheets(folder: Path, columns: int, rows: int) -> list[Path]:
    """Procedural mountains as float32 cells of one degree, row by row from the north."""
    places = list(product(range(rows), range(columns)))
    paths = [folder / f"dem_{row:02}_{column:02}.tif" for row, column in places]
    missing = [(path, *at) for path, at in zip(paths, places, strict=True) if not path.exists()]
    with ProcessPoolExecutor() as pool:
        for job in [pool.submit(_sheet, *one) for one in missing]:
            job.result()
    return paths


def shaded(folder: Path, columns: int, rows: int) -> Path:
    """The same mountains, coloured and shaded, as one uncompressed picture."""
    if not (path := folder / f"shaded_{columns}x{rows}.tif").exists():
        shape = {"width": columns * CELL, "height": rows * CELL, "count": 3, "dtype": "uint8"}
        cells = sheets(folder, columns, rows)
        with _raster(path, blockxsize=400, blockysize=400, **_place(0, 0), **shape) as output:
            for number, cell in enumerate(cells):
                with rasterio.open(cell) as source:
                    heights_m = source.read(1)
                light = np.clip(0.8 + np.gradient(heights_m, axis=1) / 90, 0.2, 1.2)
                tint = np.array([heights_m / 24, 60 + heights_m / 36, heights_m / 30]) * light
                row, column = divmod(number, columns)
                window = Window(column * CELL, row * CELL, CELL, CELL)
                output.write(tint.astype(np.uint8), window=window)
    return path


def _place(row: int, column: int) -> dict[str, object]:
    return {"crs": "EPSG:4326", "transform": from_origin(10 + column, 12 - row, *[1 / CELL] * 2)}


def _sheet(path: Path, row: int, column: int) -> None:
    source = ProceduralProvider(ProceduralEntry(seed=1, resolution_m=76), WGS84.a_m)
    x, y = 270_000 + column * CELL, 270_000 - row * CELL
    samples = source.sample(Patch(Partition.EQUATORIAL, 11, x, y, CELL, CELL, True), EXACT)
    shape = {"width": CELL, "height": CELL, "count": 1, "dtype": "float32"}
    with _raster(path, blockxsize=400, blockysize=400, **_place(row, column), **shape) as output:
        output.write(samples.values[::-1], 1)
