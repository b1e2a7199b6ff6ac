"""Cesium's tile pyramids, as deep as the data is detailed. index.json lists what they hold."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
from grids import FINEST_LEVEL, HEIGHT_CELLS, TEXELS, Block
from ground import Ground
from PIL import Image
from rasterio.coords import BoundingBox
from rasterio.transform import Affine
from rasterio.warp import Resampling, reproject
from reference import oracle

WORLD = BoundingBox(-180, -90, 180, 90)
IN_SIGHT = BoundingBox(120, 20, 157, 51)
"""Reaches past the horizon of every view."""
ETOPO5_LEVEL, MARBLE_LEVEL = 6, 4
"""The first levels that are as fine as those rasters."""


def write_heights(ground: Ground, folder: Path, finest: int = FINEST_LEVEL) -> None:
    """Tiles of 65² little-endian floats above the ellipsoid, northern row first."""
    for block in _indexed_blocks(folder, ground.bounds, ETOPO5_LEVEL, finest):
        rows, columns = np.indices(
            (block.rows * HEIGHT_CELLS + 1, block.columns * HEIGHT_CELLS + 1)
        )
        heights_m = ground.ellipsoidal_m(*block.transform(HEIGHT_CELLS) @ (columns, rows))
        for name, tile in _cut(block, heights_m, HEIGHT_CELLS, shared=1):
            tile.astype("<f4").tofile(folder / f"{name}.f32")


def write_imagery(photo: Path, folder: Path) -> None:
    """The photo and the Blue Marble are merged, so that Cesium samples one layer and not two."""
    with rasterio.open(oracle.DATA / "blue_marble.tif") as marble, rasterio.open(photo) as detail:
        for block in _indexed_blocks(folder, detail.bounds, MARBLE_LEVEL, FINEST_LEVEL):
            colours = np.zeros((3, block.rows * TEXELS, block.columns * TEXELS), np.uint8)
            for dataset in (marble, detail):
                _paint(dataset, colours, block.transform(TEXELS))
            for name, tile in _cut(block, np.moveaxis(colours, 0, -1), TEXELS, shared=0):
                Image.fromarray(tile).save(folder / f"{name}.jpg", quality=90)


def _indexed_blocks(
    folder: Path, detailed: BoundingBox, earth_level: int, finest: int
) -> list[Block]:
    blocks = [
        Block.over(WORLD if level < 2 else IN_SIGHT if level <= earth_level else detailed, level)
        for level in range(finest + 1)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "index.json").write_text(json.dumps([block._asdict() for block in blocks]))
    return blocks


def _paint(dataset: rasterio.DatasetReader, colours: np.ndarray, transform: Affine) -> None:
    shrink = max(transform.a / dataset.transform.a, 1)
    rows, columns = (max(round(side / shrink), 1) for side in dataset.shape)
    reproject(
        dataset.read(out_shape=(3, rows, columns), resampling=Resampling.average),
        colours,
        src_transform=dataset.transform
        @ Affine.scale(dataset.width / columns, dataset.height / rows),
        src_crs=dataset.crs,
        dst_transform=transform,
        dst_crs=dataset.crs,
        resampling=Resampling.bilinear,
        init_dest_nodata=False,
    )


def _cut(
    block: Block, values: np.ndarray, cells: int, shared: int
) -> Iterator[tuple[str, np.ndarray]]:
    """Neighbours have `shared` rows or columns in common."""
    for row, column in np.ndindex(block.rows, block.columns):
        tile = values[row * cells :, column * cells :][: cells + shared, : cells + shared]
        yield f"{block.level}-{block.x + column}-{block.y + row}", tile
