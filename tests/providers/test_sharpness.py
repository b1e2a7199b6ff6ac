"""Tiles of colours: sharp, without aliasing, halos or rims, and meeting their neighbours."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from rasterio.transform import Affine
from support import rasters
from support.bakes import bake
from support.probes import BARE, collection, patch_at
from support.wave_photos import WavePhoto, centred_on, waves

from ekm_viewer.base.digest import digest
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.sampling.context import EXACT
from ekm_viewer.streaming.channels import IMAGERY, TileKey
from ekm_viewer.streaming.producer import TileProducer

PLACES = [(10, 5, 0), (180, 40, 30), (70, 65, 0), (0, -90, 10)]
"""Longitude, latitude, and the degrees by which the raster is turned."""
RATIOS = [0.03, 0.3, 1, 2, 3, 9]
"""Pixels to a texel, for each way in which a tile is made."""


def excess(photo, patch, stack):
    """How much more error the tile has than the best that there could be."""
    tile = stack.imagery.colours(patch)[..., 1]
    return photo.error(patch, tile) - photo.error(patch, photo.best_tile(patch))


@pytest.mark.parametrize("ratio", [0.25, 0.5, 0.8, 1.2, 1.55, 1.7, 2, 2.4, 2.6, 4, 7, 11, 32])
def test_waves_are_nearly_as_true_as_a_tile_can_hold_them(open_layers, tmp_path, ratio):
    for lon, lat, turn_deg in PLACES if ratio < 10 else PLACES[1:2]:
        patch = patch_at(lon, lat, 16, 32)
        photo = WavePhoto.under(patch, tmp_path / f"{lat}.tif", ratio, turn_deg)
        assert excess(photo, patch, open_layers(photo.path)) < (0.025 if ratio < 2.5 else 0.05), lat


def test_columns_that_crowd_toward_a_pole_do_not_alias(open_layers, tmp_path):
    patch, pixel_deg = patch_at(30, 70, 16, 32), 360 / 2**24 / 1.3
    corner = rasters.north_up(30 - 150 * pixel_deg, 70 + 150 * pixel_deg, pixel_deg)
    photo = WavePhoto(tmp_path / "a.tif", 300, corner, "EPSG:4326")
    assert excess(photo, patch, open_layers(photo.path)) < 0.025


def test_the_coarser_levels_of_a_bake_are_sharp_too(open_layers, tmp_path):
    photo = WavePhoto.under(patch_at(0, 0, 14, 48), tmp_path / "a.tif", 3, 20)
    bake(tmp_path / "baked", photo.path)
    baked = open_layers(tmp_path / "baked")
    for level in (14, 15):
        patch = patch_at(0, 0, level, 48)  # Round the corner of four tiles, and of four packs.
        exact = photo.best_tile(patch)
        found = baked.imagery.colours(patch)[..., :3].mean(axis=-1)
        gain = np.std(np.diff(found)) / np.std(np.diff(exact))
        assert 0.9 < gain < 1.15, level
        assert np.std(found - exact) < 8, level  # Most of that is BC1.


@pytest.mark.parametrize("ratio", RATIOS)
def test_a_step_has_no_halo(open_layers, tmp_path, ratio):
    patch, side = patch_at(10, 20, 16, 64), 2 * round(60 * ratio + 12)
    values = np.full((3, side, side), 60, np.uint8)
    values[:, side // 2 :, side // 2 :] = 190
    path = rasters.write(tmp_path / "a.tif", values, *centred_on(patch, ratio, side, 20))
    found = open_layers(path).imagery.colours(patch)[..., :3]
    assert 60 == found.min() < 150 < found.max() <= 190


def test_a_thin_line_is_as_bright_between_texels_as_on_them(open_layers, tmp_path):
    patch, values = patch_at(10, 0, 16, 64), np.full((3, 400, 400), 40, np.uint8)
    values[:, 200] = 240
    path = rasters.write(tmp_path / "a.tif", values, *centred_on(patch, 2.4, 400, 3))
    light = (open_layers(path).imagery.colours(patch)[..., 1] - 40.0).sum(axis=0)
    assert light.min() > 200 / 2.4
    assert light.max() < 1.5 * light.min()  # Point samples would miss it altogether.


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize("alpha", [255, 100])
def test_the_edge_of_a_gap_has_no_rim(open_layers, tmp_path, ratio, alpha):
    patch, side = patch_at(10, 20, 16, 64), 2 * round(60 * ratio + 12)
    values = np.zeros((4, side, side), np.uint8)
    values[:, side // 2 :] = np.array([*BARE[:2], 250, alpha])[:, None, None]
    path = rasters.write(tmp_path / "a.tif", values, *centred_on(patch, ratio, side, 20))
    found = open_layers(path).imagery.colours(patch).astype(int)
    assert np.abs(found[..., :2] - BARE[:2]).max() <= 2
    assert BARE[2] - 1 <= found[..., 2].min() < found[..., 2].max()
    assert found[..., 2].max() <= round(BARE[2] + (250 - BARE[2]) * alpha / 255) + 2


@pytest.mark.parametrize("ratio", [0.3, 1, 2, 3])
def test_sheets_meet_as_if_they_were_one(open_layers, tmp_path, ratio):
    patch = patch_at(10, 20, 16, 48)
    grid, crs = centred_on(patch, ratio, 256, 20)
    whole = WavePhoto(tmp_path / "whole.tif", 256, grid, crs)
    (tmp_path / "sheets").mkdir()
    for x, y in ((0, 0), (0, 128), (128, 0), (128, 128)):
        part = whole.values[:, y : y + 128, x : x + 128]
        rasters.write(tmp_path / f"sheets/{x}_{y}.tif", part, grid @ Affine.translation(x, y), crs)
    one, four = (
        open_layers(name).imagery.composite(patch) for name in (whole.path, tmp_path / "sheets")
    )
    assert four.weights.min() > 0.99
    apart = four.values[..., 1].astype(float) - one.values[..., 1]
    assert apart.std() < 1
    assert np.abs(apart).max() < 12  # Neighbouring pixels differ by up to 60.


@pytest.mark.parametrize("ratio", RATIOS)
def test_a_texel_is_the_same_in_every_patch_that_holds_it(open_layers, tmp_path, ratio):
    patch = patch_at(70, 65, 14, 64)
    imagery = open_layers(WavePhoto.under(patch, tmp_path / "a.tif", ratio).path).imagery
    unfeathered = imagery.sheets[0].provider.sample
    for read in (imagery.composite, unfeathered):
        own, beside = (
            read(one, EXACT).values
            for one in (patch, replace(patch, x=patch.x + 56, y=patch.y - 3))
        )
        assert np.abs(own[:-3, 56:].astype(int) - beside[3:, :8]).max() <= 2


def test_magnified_imagery_has_no_creases_along_its_pixels(open_layers, tmp_path):
    """A bilinear surface bends only at the pixels' centres, and all at once."""
    values = np.broadcast_to(np.array([30, 128, 226, 128], np.uint8), (3, 64, 16, 4))
    pixel_deg = 360 / 2**18
    grid = rasters.north_up(-32 * pixel_deg, 32 * pixel_deg, pixel_deg)
    stack = open_layers(rasters.write(tmp_path / "a.tif", values.reshape(3, 64, 64), grid))
    row = stack.imagery.colours(patch_at(0, 0, 14, 128))[0, :, 1]
    sine = 128 - 98 * np.cos(np.pi / 2 * ((np.arange(128) + 0.5) / 16 - 0.5))
    assert np.abs(row - sine).max() < 10  # Straight lines between the pixels miss by 20.


@pytest.mark.parametrize("partition", Partition)
@pytest.mark.parametrize("level", [0, 1, 3])
def test_a_map_of_the_world_has_no_edge_at_180_or_at_a_pole(
    open_layers, tmp_path, partition, level
):
    values = np.full((3, 500, 1000), 240, np.uint8)
    stack = open_layers(rasters.write(tmp_path / "a.tif", values, rasters.north_up(-180, 90, 0.36)))
    for x in (0, 128 << level):
        patch = Patch(partition, level, x - 132, (128 << level) - 132, 264, 264, centred=True)
        assert np.unique(stack.imagery.colours(patch)[..., :3]).tolist() == [240]


def serve_waves(server, last_zoom):
    """Every tile up to a zoom is the same picture."""
    picture, file = np.moveaxis(waves(*[np.arange(256) + 0.5] * 2), 0, -1), io.BytesIO()
    Image.fromarray(picture).save(file, "PNG")
    server.answer = lambda path, _: (
        (200, {}, file.getvalue()) if int(path.split("/")[1]) <= last_zoom else (404, {}, b"")
    )


def web_imagery(open_layers, server, folder):
    source = f'<Tiles url="{server.url}/{{z}}/{{x}}/{{y}}.png" maxZoom="14"/>'
    return open_layers(collection(folder, source, "imagery")).imagery


@pytest.mark.parametrize(("lat", "zoom"), [(0, 12), (40, 12), (-65, 11), (80, 10)])
def test_a_server_is_asked_for_pixels_no_smaller_than_needed(
    open_layers, server, tmp_path, lat, zoom
):
    """At the equator, zoom 12 has the step of level 12. Its pixels shrink with the cosine."""
    serve_waves(server, 14)
    web_imagery(open_layers, server, tmp_path).colours(patch_at(10, lat, 12, 264))
    assert {path.split("/")[1] for _, path, _ in server.requests} == {str(zoom)}
    assert len(server.requests) <= 9


def test_a_zoom_that_stands_in_for_a_missing_one_stays_sharp(open_layers, server, tmp_path):
    serve_waves(server, 12)
    patch = Patch(Partition.EQUATORIAL, 13, 2**20 + 64, 2**20 - 128, 64, 64, centred=True)
    found = web_imagery(open_layers, server, tmp_path).colours(patch)[::-1, :, 1]
    exact = waves(*[(np.arange(64, 128) + 0.5) / 2] * 2)[0]
    assert np.std(found - exact.astype(float)) < 1.8  # Bilinear leaves 3.


def test_a_tile_that_an_earlier_release_kept_is_not_served(open_layers, tmp_path):
    patch = patch_at(10, 20, 16, 8)
    stack = open_layers(WavePhoto.under(patch, tmp_path / "a.tif", 1).path)
    place, (sheet,) = [0, 16, patch.x // 256, patch.y // 256], stack.imagery.sheets
    sea_level = stack.imagery.sea_level
    sources = [(sheet.provider.identity, sheet.priority, sheet.opacity, None)]
    released_name = f"tile imagery {place} {digest(sources, sea_level and sea_level.identity)}"
    stack.stores.disk.put(released_name, [np.zeros((256, 256, 4), np.uint8)])
    assert TileProducer(stack).read(TileKey(IMAGERY, patch.partition, *place[1:])).min() > 0
