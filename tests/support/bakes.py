"""Baking in tests, and reading the result as docs/baking.md describes it, without the product."""

import io
import json
import struct
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial

import numpy as np
import zstandard
from PIL import Image
from scipy.ndimage import gaussian_filter

from ekm_viewer.baking.bake import Bake
from ekm_viewer.baking.executors import Executor
from ekm_viewer.baking.job import _opened
from ekm_viewer.baking.settings import Settings
from ekm_viewer.caching.disk import default_folder
from ekm_viewer.catalog.description import Arguments
from ekm_viewer.collection.arguments import gather
from ekm_viewer.providers.stores import download
from support import rasters

SRTM_DEG = 1 / 1200


@contextmanager
def one_thread():
    try:
        with ThreadPoolExecutor(1) as pool:
            yield Executor(pool, ())
    finally:
        _opened.cache_clear()  # It closes the sources, as the end of a worker's process would.


def planned(folder, *sources, base=True, replaces=False, as_sections=False, **settings):
    collection = gather(
        Arguments([str(source) for source in sources], base=base),
        partial(download, default_folder()),
    )
    return closing(Bake(collection, folder, Settings(**settings), None, replaces, as_sections))


def bake(folder, *sources, verifies=False, advance=lambda _: None, **options):
    """Without the start of a process. Gives the outcomes by the name of the role."""
    with planned(folder, *sources, **options) as job:
        outcomes = job.run(one_thread, lambda *_: advance, verifies)
    return {role.value: outcome for role, outcome in outcomes.items()}


def hills(side, seed=0):
    """Rough ground, from 1,000 to 2,000 m or so."""
    noise = np.random.default_rng(seed).normal(size=(side, side))
    return (1500 + 2500 * gaussian_filter(noise, 4) + 4 * noise).astype(np.float32)


def dem(path, lon, lat, side=48, pixel=SRTM_DEG, seed=0):
    corner = rasters.north_up(lon - side / 2 * pixel, lat + side / 2 * pixel, pixel)
    return rasters.write(path, hills(side, seed), corner)


def photo(path, lon, lat, side=200, pixel_m=30):
    noise = np.random.default_rng(1).normal(size=(3, side, side))
    colours = 128 + 500 * gaussian_filter(noise, (0, 12, 12)) + 200 * gaussian_filter(noise[0], 2)
    corner = rasters.north_up(-side / 2 * pixel_m, side / 2 * pixel_m, pixel_m)
    crs = rasters.local_crs(lon, lat)
    return rasters.write(path, colours.clip(0, 255).astype(np.uint8), corner, crs)


def contents(folder):
    """Every file but the log, which holds times."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "bake.log")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def stored(folder, role="heights", partition="equatorial"):
    """Each tile by level, column and row: its values, cover, range and whether it is a leaf."""
    manifest = json.loads((folder / "baked.json").read_text())["maps"][role]
    tiles, names = {}, [manifest["packs"][partition]]
    while names:
        with zipfile.ZipFile(folder / "packs" / names.pop()) as pack:
            names += json.loads(pack.read("pack.json"))["packs"].values()
            for name in pack.namelist()[:-1]:
                place = tuple(map(int, name.removesuffix(".zst").split("/")))
                tiles[place] = _tile(zstandard.decompress(pack.read(name)), manifest["step_m"])
    return tiles


def bc1_picture(blocks, side=256):
    return np.asarray(Image.frombytes("RGBA", (side, side), bytes(blocks), "bcn", 1))[..., :3]


def _tile(data, step_m):
    body = io.BytesIO(data)
    is_leaf, has_coverage, *range_m = struct.unpack("<??2x2f", body.read(12))

    def counts():
        planes = np.frombuffer(body.read(4 * 257**2), np.uint8).reshape(4, 257, 257)
        folded = sum(plane.astype(np.int64) << 8 * n for n, plane in enumerate(planes))
        change = np.where(folded % 2, -(folded + 1) // 2, folded // 2)
        return change.cumsum(0).cumsum(0).cumsum(1).cumsum(1).astype(np.int32)

    if step_m:
        values, coverage = counts() * step_m, counts() / 65535 if has_coverage else None
    else:
        values = np.frombuffer(body.read(32768), np.uint8).reshape(64, 64, 8)
        coverage = (
            np.frombuffer(body.read(), np.uint8).reshape(256, 256) / 255 if has_coverage else None
        )
    assert not body.read()
    return values, coverage, range_m, is_leaf
