"""What GDAL asks of those who use it from several threads."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import numpy as np
import pytest
from rasterio.env import get_gdal_config
from support import rasters
from support.bakes import bake, dem
from support.faults import trouble
from support.server import static

from ekm_viewer import Globe, InputError
from ekm_viewer.catalog.description import Datum, Role
from ekm_viewer.cubemap.face_file import FaceFile
from ekm_viewer.cubemap.plan import Cube
from ekm_viewer.geodesy.cube import FACES, CubeProjection
from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.providers.raster.dataset import Address, DatasetPool


def test_readers_that_overlap_have_a_handle_each_and_leave_the_hosts_cache_as_it_was(
    tmp_path, closer
):
    address, before = Address(rasters.ELK), get_gdal_config("GDAL_CACHEMAX")
    pool = closer(DatasetPool())
    loans = [pool.borrow(address) for _ in range(2)]
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        pairs = list(zip((first, second), loans, strict=True))
        one, other = (thread.submit(loan.__enter__).result() for thread, loan in pairs)
        assert one is not other
        for thread, loan in pairs:  # The first to come goes first.
            assert get_gdal_config("GDAL_CACHEMAX") == pool.gdal_bytes != before
            thread.submit(loan.__exit__, None, None, None).result()
    assert get_gdal_config("GDAL_CACHEMAX") == before


def tiled_jpeg_2000(path):
    values = np.random.default_rng(0).integers(1248, 1251, (512, 512), np.int16)
    options = {"blockxsize": 128, "blockysize": 128, "reversible": "YES", "quality": 100}
    corner = rasters.north_up(10, 21, 1 / 512)
    return rasters.write(path, values, corner, driver="JP2OpenJPEG", **options)


def test_a_tiled_jpeg_2000_reads_from_a_server(tmp_path, server, monkeypatch):
    monkeypatch.setenv("GDAL_NUM_THREADS", "4")
    tiled_jpeg_2000(tmp_path / "a.jp2")
    server.answer = static(tmp_path)
    with Globe(heights=f"{server.url}/a.jp2", base=False) as globe:
        assert globe.heights(10.5, 20.5).orthometric_m == pytest.approx(1249, abs=2)


def test_a_tile_of_one_that_does_not_decode_is_an_error(tmp_path, closer, monkeypatch):
    monkeypatch.setenv("GDAL_NUM_THREADS", "4")
    path = tiled_jpeg_2000(tmp_path / "a.jp2")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    pool = closer(DatasetPool())
    with pytest.raises(InputError, match=r"a\.jp2: its pixels"), pool.borrow(Address(path)) as jp2:
        jp2.read(1)


def test_a_vrt_stays_with_the_thread_that_opened_it(tmp_path, closer):
    """GDAL gives all VRTs that a thread opens over a raw file the same file pointer."""
    (tmp_path / "a.bin").write_bytes(bytes(4))
    (path := tmp_path / "a.vrt").write_text(
        """<VRTDataset rasterXSize="2" rasterYSize="2"><GeoTransform>0,2,0,0,0,-2</GeoTransform>
        <VRTRasterBand dataType="Byte" band="1" subClass="VRTRawRasterBand">
        <SourceFilename relativeToVRT="1">a.bin</SourceFilename></VRTRasterBand></VRTDataset>"""
    )
    pool = closer(DatasetPool())

    addresses = {location: Address(location) for location in (path, rasters.ELK)}

    def handle(location):
        with pool.borrow(addresses[location]) as dataset:
            return dataset

    with ThreadPoolExecutor(1) as other:
        assert handle(path) is handle(path) is not other.submit(handle, path).result()
        assert handle(rasters.ELK) is other.submit(handle, rasters.ELK).result()


def test_side_files_are_read_while_a_face_is_being_written(tmp_path, closer, monkeypatch):
    """The main thread's options hold for all threads."""
    corner, pixels = rasters.north_up(4, 44, 0.1), np.ones((8, 8), np.uint16)
    path = rasters.write(tmp_path / "a.png", pixels, corner, driver="PNG", nodata=7)
    pool, seen = closer(DatasetPool()), []

    def look():
        with pool.borrow(Address(path)) as dataset:
            seen.append(dataset.crs)

    cube = Cube(CubeProjection.QSC, 8, (Role.HEIGHTS,), WGS84, Datum.EGM96, "png")
    face = closer(FaceFile(tmp_path, cube, Role.HEIGHTS, FACES[0]))
    with ThreadPoolExecutor(1) as reader:
        monkeypatch.setattr(face._dataset, "write", lambda *_, **__: reader.submit(look).result())
        face.write(next(iter(cube.blocks)), pixels)
    assert seen == ["EPSG:4326"]


_DROPPING_A_WORLD = """
import gc, pathlib, sys
from ekm_viewer.collection.arguments import Arguments, gather
from ekm_viewer.network.remote_file import RemoteFile
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.providers.stores import Stores

def opened():
    collection = gather(Arguments(sys.argv[1:2], base=False))
    stack = open_stack(collection, Stores(pathlib.Path(sys.argv[2])))
    stack.stores.cycle = stack
    return stack

def collecting(*arguments):
    RemoteFile.read = plain
    print(gc.collect() > 0)
    return plain(*arguments)

gc.disable()
opened()
plain, RemoteFile.read = RemoteFile.read, collecting
opened().close()
"""


def test_a_remote_raster_may_be_collected_while_gdal_reads_another(tmp_path, server):
    """In a process of its own, because failing is a crash."""
    source = trouble("web raster", "resets", tmp_path, server).source
    command = sys.executable, "-c", _DROPPING_A_WORLD, source, tmp_path / "cache"
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout, result.stderr) == (0, "True\n", "")


def test_a_worker_closes_one_bakes_sources_when_the_next_begins(tmp_path, monkeypatch):
    stores = []

    def opening(*arguments):
        stack = open_stack(*arguments)
        stores.append(stack.stores)
        return stack

    source = dem(tmp_path / "dem.tif", 10, 20)
    monkeypatch.setattr("support.bakes._opened", Mock())  # The worker outlives a bake.
    with monkeypatch.context() as patch:
        patch.setattr("ekm_viewer.baking.job.open_stack", opening)
        bake(tmp_path / "first", source, base=False, resolution_m=2000)
    assert not all(one.closed.is_set() for one in stores)
    bake(tmp_path / "second", source, base=False, resolution_m=2000)
    assert all(one.closed.is_set() for one in stores)
