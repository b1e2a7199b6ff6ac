"""The role of land cover: shares of surfaces, from the option to the patch."""

import json
import zipfile

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from rasterio.enums import Resampling
from support import rasters
from support.landcover import LEVEL, PIXEL, grid, shares, striped, stripes, surfaces

from ekm_viewer import Globe, InputError
from ekm_viewer.api.globe import session_of
from ekm_viewer.catalog.landcover import Surface
from ekm_viewer.cli.commands import commands
from ekm_viewer.collection.reading import parse_collection
from ekm_viewer.compositing.change import Change
from ekm_viewer.compositing.landcover import surface_shares
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.providers.raster.landcover import pixels
from ekm_viewer.sampling.context import EXACT, ReadContext

FOREST, GRASS, BUILT, WATER = 10, 30, 50, 80


def opened(path, values, **profile):
    rasters.write(path, values, grid(), **profile)
    return Globe(landcover=path, classes="worldcover", base=False)


def speckled(side, codes=(FOREST, BUILT, BUILT, 0)):
    return np.random.default_rng(1).choice(np.array(codes, "u1"), (side, side))


def means(is_in, side):
    return is_in.reshape(len(is_in) // side, side, -1, side).mean(axis=(1, 3))


def through_overviews(folder, values, resampling):
    """The shares in squares of 32 pixels, of a file with overviews."""
    path = rasters.write(folder / "worldcover.tif", values, grid())
    with rasterio.open(path, "r+") as dataset:
        dataset.build_overviews([2, 4, 8], resampling)
    with Globe(landcover=path, base=False) as globe:
        return shares(globe, len(values) // 32, len(values) // 32, LEVEL - 5)


def run(*words):
    return CliRunner().invoke(commands, list(map(str, words)))


@pytest.mark.parametrize("halvings", [1, 4])
def test_from_afar_shares_are_means_over_the_area(tmp_path, halvings):
    values, side = speckled(640), 1 << halvings
    with opened(tmp_path / "a.tif", values, nodata=0) as globe:
        found = shares(globe, 640 // side, 640 // side, LEVEL - halvings)
    assert found.keys() == {"forest", "built"}
    assert found["forest"].dtype == np.float32
    assert found["forest"] == pytest.approx(means(values == FOREST, side), abs=0.01)
    assert sum(found.values()) == pytest.approx(means(values > 0, side), abs=1e-5)


@pytest.mark.parametrize("is_large", [False, True])
def test_overviews_of_averaged_codes_are_not_believed(tmp_path, monkeypatch, is_large):
    """The mean of forest and built is grass."""
    monkeypatch.setattr(pixels, "EXACT_PIXELS", 0 if is_large else 1 << 30)
    values = np.kron(speckled(64, (FOREST, BUILT)), np.ones((5, 5), "u1"))
    found = through_overviews(tmp_path, values, Resampling.average)
    assert found.keys() == {"forest", "built"}
    assert found["forest"] == pytest.approx(means(values == FOREST, 32), abs=0.01)


def test_a_large_raster_is_read_from_its_sound_overviews(tmp_path, monkeypatch):
    """They hold the commonest class, so a speck in each corner shows only in the full raster."""
    monkeypatch.setattr(pixels, "EXACT_PIXELS", 0)
    values = np.kron(speckled(32, (FOREST, BUILT)), np.ones((8, 8), "u1"))
    values[::2, ::2] = WATER
    found = through_overviews(tmp_path, values, Resampling.mode)
    assert found.keys() == {"forest", "built"}
    assert found["forest"] == pytest.approx(means(values == FOREST, 32) / 0.75, abs=0.01)


@pytest.mark.thorough
def test_a_large_raster_opens_by_a_few_places_and_is_drafted_from_afar(tmp_path, open_layers):
    values = np.kron(np.array([[FOREST, WATER]], "u1"), np.ones((4200, 2100), "u1"))
    path = rasters.write(tmp_path / "a.tif", values, grid(), tiled=True, compress="zstd")
    mosaic, level = open_layers(landcover=[str(path)]).landcover, LEVEL - 6
    patch = Patch(Partition.EQUATORIAL, level, 128 << level, (128 << level) - 9, 64, 1, True)
    for context in (draft := ReadContext.for_draft(), EXACT):
        water = surface_shares(mosaic, patch, context)[Surface.WATER]
        assert water[0, [10, 50]] == pytest.approx([0, 1])
    assert draft.is_draft


def test_close_up_a_diagonal_border_has_no_stairs(tmp_path):
    values = np.where(np.tri(16, dtype=bool), FOREST, BUILT).astype("u1")
    with opened(tmp_path / "a.tif", values) as globe:
        found = shares(globe, 256, 256, LEVEL + 4)
    inner = np.s_[48:-48, 48:-48]
    assert found.keys() == {"forest", "built"}
    assert sum(found.values())[inner] == pytest.approx(1, abs=1e-5)
    # Along a line beside the border, plain bilinear shares would ripple by 0.25.
    assert max(np.ptp(found["forest"][inner].diagonal(k)) for k in range(-16, 32)) < 0.03


@pytest.mark.parametrize(("partition", "lat"), [("EQUATORIAL", 20), ("NORTH", 60)])
def test_neighbouring_tiles_agree_to_the_bit(tmp_path, open_layers, partition, lat):
    path, partition = tmp_path / "worldcover.tif", Partition[partition]
    corner = rasters.north_up(-30000, 30000, 200)
    rasters.write(path, speckled(300), corner, rasters.local_crs(0, lat), nodata=0)
    mosaic = open_layers(landcover=[str(path)]).landcover
    phi, theta = partition.to_grid(np.array([np.cos(np.radians(lat)), 0, np.sin(np.radians(lat))]))
    for level in (7, 10, 13, 20):
        x, y = (int((angle / np.pi / 2 + 0.5) * 2**level + 1e-6) for angle in (phi, theta))
        west, east = (
            surface_shares(mosaic, Patch.of_tile(partition, level, one, y, True, 8), EXACT)
            for one in (x - 1, x)
        )
        assert any(plane[:, :16].any() for plane in east.values())
        for surface, plane in east.items():
            assert np.array_equal(west[surface][:, -16:], plane[:, :16])


def test_sheets_in_an_archive_meet_without_a_seam(tmp_path):
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        for index, code in enumerate([FOREST, WATER]):
            path = tmp_path / f"worldcover_{index}.tif"
            rasters.write(path, np.full((8, 8), code, "u1"), grid(8 * PIXEL * index))
            archive.write(path, f"map/{path.name}")
    with Globe(landcover=tmp_path / "tiles.zip", base=False) as globe:
        found = shares(globe, 128, 64, LEVEL + 3)
    assert sum(found.values())[32, 24:-24] == pytest.approx(1, abs=1e-5)
    assert found["forest"][32, 63:65].mean() == pytest.approx(0.5, abs=1e-3)


def test_layers_fade_hide_and_show_through_gaps(tmp_path):
    with opened(tmp_path / "a.tif", stripes([FOREST, FOREST, 0])) as globe:
        before = session_of(globe).stack.landcover
        array = np.ma.masked_equal(stripes([1, 2, 1], "i8"), 2)
        table = {range(1, 3): "sand"}
        top = globe.add(array, crs=4326, transform=grid(), role="landcover", classes=table)
        assert (top.role, surfaces(globe, 3)) == ("landcover", "sand forest sand")
        assert Change(before, session_of(globe).stack.landcover)
        top.opacity = 0.25
        found = shares(globe, 12, 4)
        assert found["sand"][1, 1::4] == pytest.approx([0.25, 0, 0.25])
        assert found["forest"][1, 1::4] == pytest.approx([0.75, 1, 0])
        top.visible = False
        assert surfaces(globe, 3) == "forest forest -"
        assert not Change(before, session_of(globe).stack.landcover)
        globe.remove(globe.layers[0])
        assert shares(globe, 12, 4) == {}


def test_another_table_gives_another_identity(tmp_path):
    path, identities = striped(tmp_path / "a.tif", [1]), set()
    for table in ("1=snow", "1=ice", "1=sand"):
        with Globe(landcover=path, classes=table, base=False) as globe:
            identities.add(session_of(globe).stack.landcover.identity)
    assert len(identities) == 2


def test_the_first_view_frames_the_dem_and_not_its_land_cover(tmp_path):
    dem = rasters.write(tmp_path / "dem.tif", np.ones((8, 8), "f4"), grid())
    wide = rasters.write(tmp_path / "worldcover.tif", np.full((40, 40), GRASS, "u1"), grid())
    with Globe(dem, base=False) as alone, Globe(dem, landcover=wide, base=False) as both:
        assert both.camera() == alone.camera()


@pytest.mark.parametrize("table", ["NLCD groups", "1=water,2=built", "legend.csv"])
def test_a_saved_collection_keeps_the_classes(tmp_path, monkeypatch, table):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "legend.csv").write_text("1,water\n2,built")
    (tmp_path / "maps").mkdir()
    dem = rasters.write(tmp_path / "dem.tif", np.ones((4, 4), "f4"), grid())
    with Globe(
        dem, landcover=striped(tmp_path / "a.tif", [1, 2]), classes=table, base=False
    ) as globe:
        session_of(globe).stack.save(saved := tmp_path / "maps" / "map.xml")
    assert '<MapCollection version="2"' in saved.read_text()
    with Globe(saved, base=False) as globe:
        assert surfaces(globe, 2) == "water built"


def test_a_collection_from_a_server_reads_no_local_table(tmp_path):
    (table := tmp_path / "legend.csv").write_text("1,water")
    raster = f'<Raster path="a.tif" classes="{table}"/>'
    text = f'<MapCollection><Map type="landcover">{raster}</Map></MapCollection>'
    with pytest.raises(InputError, match=r"classes: .* is not a scheme"):
        parse_collection(text.encode(), "http://127.0.0.1/map.xml")


def test_info_gives_the_scheme_and_the_codes_that_it_lacks(tmp_path, caplog):
    path = striped(tmp_path / "worldcover.tif", [FOREST, WATER, 7, 0])
    (source,) = json.loads(run("info", "--landcover", path, "--no-base", "--json").stdout)[
        "sources"
    ]
    assert (source["role"], source["classes"]) == ("landcover", "ESA WorldCover")
    assert source["unknown_classes"] == [7]
    assert "not in ESA WorldCover, and so are gaps: 7." in caplog.text
    assert (
        "classes    the given list"
        in run("info", "--landcover", path, "--classes", "7=sand", "--no-base").stdout
    )


def test_without_the_option_a_raster_is_no_land_cover(tmp_path, caplog):
    with Globe(striped(tmp_path / "worldcover.tif", [FOREST]), classes="nlcd", base=False) as globe:
        assert globe.layers[0].role == "imagery"
    assert "it is not land cover" in caplog.text


@pytest.mark.thorough
def test_bakes_and_cube_maps_pass_it_over(tmp_path, caplog):
    dem = rasters.write(tmp_path / "dem.tif", np.ones((8, 8), "f4"), grid())
    sources = dem, "--landcover", striped(tmp_path / "worldcover.tif", [FOREST]), "--data", dem
    done = run("bake", *sources, "--format", "sections", "-o", tmp_path / "baked")
    assert done.exit_code == 0, done.exception
    assert "worldcover.tif: land cover is not baked" in caplog.text
    assert "landcover" not in (tmp_path / "baked" / "data_catalog.xml").read_text()
    assert run("cubemap", *sources, "--size", "16", "-o", tmp_path / "cube").exit_code == 0
    assert len(list((tmp_path / "cube").rglob("*.tif"))) == 6
