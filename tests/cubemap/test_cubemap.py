"""The cubemap command: what its faces hold, and how it treats the folder."""

import hashlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from PIL import Image
from pyproj import Transformer
from support import cubes, oracle, rasters
from support.studio import COMMAND, run, run_out_of_room

from ekm_viewer import Globe
from ekm_viewer.base.errors import InputError
from ekm_viewer.cli.commands import commands

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

TILT_M = np.array([3000.0, -2000.0, 4000.0])
"""Heights are this times the normal: smooth everywhere, and different on every face."""
MARS = "+proj=longlat +a=3396190 +b=3376200"
only_posix = pytest.mark.skipif(sys.platform == "win32", reason="It needs POSIX locks or limits")


def world_normals(pixel_deg):
    lon, lat = np.arange(-180, 180, pixel_deg), np.arange(90, -90, -pixel_deg)
    return cubes.normals(*np.meshgrid(lon + pixel_deg / 2, lat - pixel_deg / 2))


def world_raster(path, values, **profile):
    return rasters.write(
        path, values, rasters.north_up(-180, 90, 180 / values.shape[-2]), **profile
    )


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    heights = (world_normals(0.5) @ TILT_M).astype(np.float32)
    return world_raster(tmp_path_factory.mktemp("dem") / "dem.tif", heights)


@pytest.fixture(scope="module")
def photo(tmp_path_factory):
    colours = np.rint(128 + 120 * world_normals(0.5)).astype(np.uint8).transpose(2, 0, 1)
    return world_raster(tmp_path_factory.mktemp("photo") / "photo.tif", colours)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "cube"


@pytest.fixture
def cubemap(out):
    def call(*arguments, size=8, base=False):
        arguments = ["cubemap", "-o", out, "--size", size, "--json", *arguments]
        arguments += [] if base else ["--no-base"]
        done = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    return call


def heights(out, index):
    with rasterio.open(out / f"heights_{index}.tif") as dataset:
        assert (dataset.dtypes, dataset.units) == (("float32",), ("metre",))
        return dataset.read(1)


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("projection", "size"), [("tsc", 64), ("qsc", 131), ("csc", 45)])
def test_every_pixel_holds_the_ground_where_astropy_puts_it(
    cubemap, out, dem, photo, projection, size
):
    """So no seam shows at 45°, at 180°, at a pole, or between blocks or faces."""
    result = cubemap(dem, photo, "--datum", "ellipsoid", "--projection", projection, size=size)
    for index, face in enumerate(result["faces"]):
        points = cubes.normals(*cubes.pixel_centres(projection, index, 2 * size))
        means = points.reshape(size, 2, size, 2, 3).mean(axis=(1, 3))
        # A shift of one pixel would be 60 m or more.
        assert np.abs(heights(out, index) - means @ TILT_M).max() < 2
        assert np.abs(np.asarray(Image.open(out / face["imagery"])) - (128 + 120 * means)).max() < 2
        for axis, x, y in (("centre", 0, 0), ("right", 0.9, 0), ("up", 0, 0.9)):
            toward = cubes.normals(*cubes.lon_lat(projection, index, x, y))
            assert toward @ face[axis] > 0.6
        assert cubes.normals(face["lon"], face["lat"]) == pytest.approx(face["centre"])
        assert (face["crs"] is None) == (projection == "csc")


@pytest.mark.parametrize(("projection", "ending"), [("tsc", "jpg"), ("qsc", "png"), ("qsc", "tif")])
def test_proj_places_the_pixels_where_astropy_does(cubemap, out, dem, photo, projection, ending):
    result = cubemap(dem, photo, "--projection", projection, "--format", ending)
    for index, face in enumerate(result["faces"]):
        assert face["imagery"].endswith(ending)
        for name in (face["heights"], face["imagery"]):
            with rasterio.open(out / name) as dataset:
                x, y = dataset.xy(*np.indices((8, 8)).reshape(2, -1))
                to_degrees = Transformer.from_crs(dataset.crs.to_wkt(), 4326, always_xy=True)
            expected = cubes.normals(*cubes.pixel_centres(projection, index, 8)).reshape(-1, 3)
            assert cubes.normals(*to_degrees.transform(x, y)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("above", ["ellipsoid", "egm96"])
def test_heights_count_from_the_stated_datum_and_open_again(cubemap, out, tmp_path, above):
    flat = world_raster(tmp_path / "flat.tif", np.full((90, 180), 500, np.float32))
    assert cubemap(flat, "--above", above, size=64)["heights"]["datum"] == above
    lon, lat = cubes.pixel_centres("qsc", 2, 64)
    expected = 500 + oracle.geoid(lon, lat) * (above == "ellipsoid")
    assert np.abs(heights(out, 2) - expected).mean() < 0.5
    with Globe(out / "heights_2.tif", base=False) as globe:  # Here the geoid is 100 m down.
        assert globe.heights(78, 2).orthometric_m == pytest.approx(500, abs=2)


def test_detail_finer_than_a_pixel_averages_out(cubemap, out, tmp_path):
    rows, columns = np.indices((1500, 3000))
    checks = (rows // 3 + columns // 3) % 2
    dem = world_raster(tmp_path / "dem.tif", (checks * 1000).astype(np.float32))
    photo = world_raster(tmp_path / "photo.tif", np.stack([(checks * 250).astype(np.uint8)] * 3))
    cubemap("--heights", dem, photo, "--datum", "ellipsoid", "--projection", "tsc", size=32)
    for index in range(6):
        assert np.abs(heights(out, index) - 500).max() < 50
        assert np.abs(np.asarray(Image.open(out / f"imagery_{index}.png"), int) - 125).max() < 13


def test_an_equal_area_cube_keeps_the_volume_of_an_island_across_180(cubemap, out, tmp_path):
    values = np.zeros((720, 1440), np.float32)
    values[172:188, :6] = values[172:188, -6:] = 1000  # 43° to 47° N, and 3° wide.
    cubemap(world_raster(tmp_path / "island.tif", values), "--datum", "ellipsoid", size=24)
    share = 3 / 360 * (np.sin(np.radians(47)) - np.sin(np.radians(43))) / 2
    assert np.mean([heights(out, i) for i in range(6)]) == pytest.approx(1000 * share, rel=0.03)


def test_layers_follow_the_users_sources(cubemap, out, photo):
    cubemap(photo, base=True)
    assert {path.name[:7] for path in out.iterdir()} == {"cubemap", "imagery"}
    result = cubemap(base=True, size="16x16")
    assert "NOAA NGDC ETOPO5" in result["credits"]
    assert heights(out, 2).max() > 4000  # Tibet.
    assert np.asarray(Image.open(out / "imagery_5.png"))[8, 8].min() > 200  # Antarctica.


def test_a_layer_that_is_faded_out_is_not_credited(cubemap, photo, tmp_path):
    collection = tmp_path / "maps.xml"
    collection.write_text(
        f"""<MapCollection version="2"><Map name="Photos" type="imagery">
        <Raster path="{photo}" credit="Unseen" opacity="0"/>
        <Raster path="{photo}" credit="Seen"/></Map></MapCollection>"""
    )
    assert cubemap(collection)["credits"] == ["Seen"]


def test_another_body_keeps_its_own_radius_and_has_no_sea_level(cubemap, out, tmp_path):
    mars = world_raster(tmp_path / "mars.tif", np.full((90, 180), -4000, np.float32), crs=MARS)
    assert cubemap(mars, base=True)["ellipsoid"] == pytest.approx({"a": 3396190, "b": 3376200})
    assert heights(out, 0) == pytest.approx(-4000)
    with rasterio.open(out / "heights_0.tif") as dataset:
        assert dataset.bounds.right == pytest.approx(3396190)
    with pytest.raises(InputError, match="EGM96 is the Earth's"):
        cubemap(mars, "--above", "egm96")
    with pytest.raises(InputError, match="no source has imagery"):
        cubemap(mars, "--layers", "both", base=True)


def test_results_go_to_standard_output_and_the_rest_to_standard_error(out):
    done = run("cubemap", rasters.ELK, "-o", out, "--projection", "csc", "--size", 8, "--json")
    described = json.loads((out / "cubemap.json").read_text())
    assert json.loads(done.stdout) == {"output": str(out), **described}
    assert (described["version"], len(described["sha256"])) == (1, 6)
    for name, digest in described["sha256"].items():
        assert hashlib.sha256((out / name).read_bytes()).hexdigest() == digest
    for text in ("not for measurement", "elk_mountains_dem.tif: smaller than a pixel", "100%"):
        assert text in done.stderr


@pytest.mark.parametrize("size", ["0", "32769", "64x32", "big"])
def test_a_bad_size_is_refused_with_the_limit(cubemap, out, dem, size):
    with pytest.raises(InputError, match="1 to 32768"):
        cubemap(dem, size=size)
    assert not out.exists()


def test_a_new_cube_replaces_the_old_one_and_nothing_else(cubemap, out, photo):
    cubemap(photo)
    (out / "notes.txt").write_text("mine")
    cubemap(photo, "--projection", "csc", "--format", "jpg")
    assert set(contents(out)) == {
        "cubemap.json",
        "notes.txt",
        *map("imagery_{}.jpg".format, range(6)),
    }


@pytest.mark.parametrize("name", ["heights_3.tif", "heights_3.tif.aux.xml", "cubemap.json"])
def test_somebody_elses_file_is_not_overwritten(cubemap, out, dem, name):
    out.mkdir()
    (out / name).write_text("[1]")
    with pytest.raises(InputError, match=f"{name}: it is in the way"):
        cubemap(dem)
    assert contents(out) == {name: b"[1]"}
    with pytest.raises(InputError, match="it is a file"):
        cubemap(dem, "-o", out / name)


def test_a_source_a_layer_or_an_edited_face_of_an_earlier_cube_is_not_lost(
    cubemap, out, dem, photo
):
    cubemap(dem)
    before = contents(out)
    with pytest.raises(InputError, match=r"heights_1\.tif: it is one of the sources"):
        cubemap(out / "heights_1.tif")
    with pytest.raises(InputError, match="--layers both"):
        cubemap(photo)
    (out / "heights_4.tif").write_bytes(b"edited")
    with pytest.raises(InputError, match=r"heights_4\.tif: it is in the way"):
        cubemap(dem)
    assert contents(out) == {**before, "heights_4.tif": b"edited"}


def test_a_damaged_source_is_named_and_the_old_cube_stays(cubemap, out, dem, tmp_path):
    cubemap(dem)
    before = contents(out)
    noise = np.random.default_rng(1).random((512, 1024), np.float32)
    bad = world_raster(tmp_path / "bad.tif", noise, tiled=True, compress="deflate")
    with rasterio.open(bad) as dataset:
        offset = int(dataset.get_tag_item("BLOCK_OFFSET_1_1", "TIFF", bidx=1))
    with bad.open("rb+") as file:
        file.seek(offset)
        file.write(bytes(100))
    with pytest.raises(InputError, match=r"bad\.tif: its pixels cannot be read"):
        cubemap("--heights", bad)
    assert contents(out) == before


def test_a_server_that_refuses_is_named_and_leaves_no_folder(cubemap, out, server):
    server.answer = lambda path, headers: (403, {}, b"")
    with pytest.raises(InputError, match=server.url):
        cubemap(server.url + "/{z}/{x}/{y}.png")
    assert not out.exists()


@only_posix
def test_a_full_disk_leaves_no_cube(out, dem):
    done = run_out_of_room(4000, "cubemap", dem, "-o", out, "--size", 64)
    assert (done.returncode, out.exists()) == (2, False)
    assert f"{out}: cannot be written" in done.stderr


@only_posix
def test_a_running_cube_keeps_others_out_and_a_killed_one_does_not(cubemap, out, dem, server):
    asked, over = threading.Event(), threading.Event()
    server.answer = lambda path, headers: (asked.set(), over.wait(60), (404, {}, b""))[-1]
    command = [*COMMAND, "cubemap", server.url + "/{z}/{x}/{y}.png", "-o", out]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            assert asked.wait(60)
            with pytest.raises(InputError, match="another run is writing"):
                cubemap(dem)
        finally:
            process.kill()
            over.set()
    assert set(contents(out)) == {".cubemap.part", ".ekm-viewer.lock"}
    cubemap(dem, "--projection", "csc")
    assert set(contents(out)) == {"cubemap.json", *map("heights_{}.tif".format, range(6))}


def test_a_run_that_stops_among_the_renames_is_no_cube_and_can_be_repeated(
    cubemap, out, dem, monkeypatch
):
    def replace(path, target):
        if (out / "heights_2.tif").exists() and not (out / "heights_3.tif").exists():
            raise OSError(5, "Input/output error")
        return os.replace(path, target)  # noqa: PTH105

    cubemap(dem, "--projection", "tsc")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        with pytest.raises(InputError, match="Input/output error"):
            cubemap(dem)
    assert "heights_2.tif" in contents(out)
    assert "cubemap.json" not in contents(out)
    cubemap(dem, "--projection", "csc")
    assert set(contents(out)) == {"cubemap.json", *map("heights_{}.tif".format, range(6))}


@pytest.mark.parametrize("end", [0, 1], ids=["the old", "the new"])
def test_a_face_that_cannot_be_moved_leaves_the_old_cube(cubemap, out, dem, monkeypatch, end):
    def replace(path, target):
        if (path, target)[end] == out / "heights_3.tif" and path.parent.name != "old":
            raise PermissionError(13, "It is being used by another process")
        return os.replace(path, target)  # noqa: PTH105

    cubemap(dem, "--projection", "tsc")
    before = contents(out)
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(InputError, match="used by another process"):
        cubemap(dem)
    assert contents(out).items() >= before.items()
