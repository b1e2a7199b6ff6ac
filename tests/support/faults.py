"""Sources of one seeded landscape in every form, and the ways in which each can fail."""

import io
import os
import re
import shutil
import threading
from dataclasses import dataclass
from functools import cache

import numpy as np
import rasterio.shutil
from PIL import Image
from pyproj import Transformer

from support import rasters
from support.bakes import bake
from support.cases import thorough
from support.probes import collection
from support.server import RESET, static

LON, LAT = 10.1, 0.1
_TO_DEGREES = Transformer.from_crs(3857, 4326, always_xy=True)
_PAGE = 200, {"Content-Type": "text/html"}, b"<html><body>Please log in</body></html>"


def land_m(lon, lat):
    """Ripples 2 km long, which only the finest data shows, on a plateau."""
    phases = np.random.default_rng(8).uniform(0, 6, 2)
    return 2000 + 60 * np.sin(lon * 350 + phases[0]) * np.sin(lat * 350 + phases[1])


def write_dem(path, raised_m=0, **profile):
    lon, lat = np.meshgrid(*[(np.arange(1024) + 0.5) / 2048] * 2)
    values = (land_m(9.85 + lon, 0.35 - lat) + raised_m).astype(np.float32)
    return rasters.write(path, values, rasters.north_up(9.85, 0.35, 1 / 2048), **profile)


@cache
def tile(name):
    zoom, x, y = map(int, re.findall(r"\d+", name.partition("?")[0])[-3:])
    rows, columns = (np.indices((256, 256)) + 0.5) / 256
    side = 2 * np.pi * 6378137
    lon, lat = _TO_DEGREES.transform(
        ((x + columns) / 2**zoom - 0.5) * side, (0.5 - (y + rows) / 2**zoom) * side
    )
    code = np.rint((np.where(zoom > 7, land_m(lon, lat), 2000) + 32768) * 256).astype(int)
    digits, file = np.dstack([code >> 16, code >> 8 & 255, code & 255]), io.BytesIO()
    Image.fromarray(digits.astype(np.uint8)).save(file, "PNG", compress_level=1)
    return file.getvalue()


@dataclass
class Trouble:
    source: object
    name: str
    """What a message about it must hold."""
    begin: object
    end: object


def _on_disk(path, harm):
    """Mending is a copy, as users do it."""
    kept = path.with_name("kept")

    def begin():
        (shutil.copytree if path.is_dir() else shutil.copyfile)(path, kept)
        if harm == "deleted":
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        elif harm == "truncated":
            os.truncate(path, path.stat().st_size // 8)
        else:
            for file in path.rglob("*.*") if path.is_dir() else [path]:
                file.write_bytes(np.random.default_rng(0).bytes(file.stat().st_size))

    def end():
        if kept.is_dir():
            shutil.copytree(kept, path, dirs_exist_ok=True)
        else:
            shutil.copyfile(kept, path)

    return begin, end


def _on_server(server, serve, harm):
    released = threading.Event()

    def failing(path, headers):
        status, own, body = serve(path, headers)
        if harm == "stalls":
            released.wait(120)
        if harm in ("stalls", "resets"):
            return RESET
        if harm == "sends a page":
            return _PAGE
        promised = {"Content-Length": len(body)} if harm == "breaks off" else {}
        return status, own | promised, body[: len(body) // 2]

    def end():
        server.answer = serve
        released.set()

    server.answer = serve
    return lambda: setattr(server, "answer", failing), end


def trouble(form, harm, folder, server):
    tiles = 'encoding="terrarium" maxZoom="11" bounds="9.85,-0.15,10.35,0.35"'
    (folder := folder / "data").mkdir()
    if form == "web tiles":
        source = collection(folder, f'<Tiles url="{server.url}/{{z}}/{{x}}/{{y}}.png" {tiles}/>')
        serve = lambda path, _: (200, {}, tile(path))  # noqa: E731
        return Trouble(source, server.url, *_on_server(server, serve, harm))
    if form == "tile folder":
        for zoom, x, y in ((z, x, y) for z in (10, 11) for x in range(-2, 3) for y in range(-2, 3)):
            name = f"tiles/{zoom}/{int(190.1 / 360 * 2**zoom) + x}/{2 ** (zoom - 1) + y}.png"
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(tile(name))
        source = collection(folder, f'<Tiles url="tiles/{{z}}/{{x}}/{{y}}.png" {tiles}/>')
        return Trouble(source, "tiles", *_on_disk(folder / "tiles", harm))
    if form == "raw grid":  # GDAL reads what is cut off it as zeros.
        source = write_dem(folder / "dem.bil", driver="EHdr")
        return Trouble(source, "dem.bil", *_on_disk(source, harm))
    plain, source = write_dem(folder / "plain.tif"), folder / "dem.tif"
    rasterio.shutil.copy(plain, source, driver="COG", compress="none", blocksize=256)
    if form == "raster":
        return Trouble(source, "dem.tif", *_on_disk(source, harm))
    if form == "web raster":
        return Trouble(
            f"{server.url}/dem.tif", "dem.tif", *_on_server(server, static(folder), harm)
        )
    baked = folder / "baked"
    bake(baked, source, base=False, resolution_m=80, as_sections=form == "sections", pack_levels=3)
    if form == "web bake":
        return Trouble(f"{server.url}/baked/", "baked", *_on_server(server, static(folder), harm))
    part = "sections" if form == "sections" else "packs"
    return Trouble(baked, part, *_on_disk(baked / part, harm))


TROUBLES = [
    *(("raster", harm) for harm in ("deleted", "truncated", "garbled")),
    ("raw grid", "truncated"),
    ("tile folder", "deleted"),
    *(("web tiles", harm) for harm in ("resets", "sends a page", "sends half")),
    *(("web raster", harm) for harm in ("sends a page", "breaks off")),
    thorough("tile folder", "garbled"),
    thorough("bake", "deleted"),
    thorough("bake", "garbled"),
    thorough("sections", "garbled"),
    thorough("web tiles", "breaks off"),
    thorough("web raster", "resets"),
    thorough("web raster", "sends half"),
    thorough("web bake", "sends a page"),
]
STALLS = [("web tiles", "stalls"), thorough("web raster", "stalls")]
