"""Patches that reach a gutter's width beyond their tile, as those of textures do."""

import numpy as np
import pytest
from support import rasters
from support.bakes import bake, bc1_picture, hills, stored
from support.photos import RED, photo

from ekm_viewer.compositing.change import Change
from ekm_viewer.geodesy.grid import GUTTER, TILE, Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.sampling.context import EXACT
from ekm_viewer.streaming.producer import _compressed
from ekm_viewer.streaming.tile import Format

SIDE = TILE + 2 * GUTTER
BLOCKS = SIDE // 4


def with_gutter(level, x, y, centred=True, partition=Partition.EQUATORIAL):
    side = SIDE if centred else SIDE + 1
    return Patch(partition, level, x * TILE - GUTTER, y * TILE - GUTTER, side, side, centred)


def around(tile_at, level, x, y, side, gutter):
    """Nine tiles side by side, cut down to the middle one and its gutter."""
    rows = [
        np.hstack([tile_at(level, (x + i) % 2**level, y + j)[:side, :side] for i in (-1, 0, 1)])
        for j in (-1, 0, 1)
    ]
    return np.vstack(rows)[side - gutter :, side - gutter :]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A photo and a DEM across 180°, and a folder baked from them."""
    folder = tmp_path_factory.mktemp("gutters")
    noise = np.random.default_rng(0).integers(0, 256, (3, 400, 400), np.uint8)
    names = [
        rasters.write(folder / "photo.tif", noise, rasters.north_up(179, 1, 0.005)),
        rasters.write(folder / "dem.tif", hills(20), rasters.north_up(179, 1, 0.1)),
    ]
    bake(folder / "baked", *names)
    return {"live": names, "baked": [folder / "baked"]}


@pytest.mark.parametrize("kind", ["live", "baked"])
@pytest.mark.parametrize(("level", "x"), [(0, 0), (2, 3), (6, 0), (9, 511), (13, 0)])
def test_a_gutter_holds_what_the_neighbours_do(open_layers, sources, kind, level, x):
    stack, y = open_layers(*sources[kind], base=True), 2**level // 2
    for centred, read, tolerance in (
        (True, lambda patch: stack.imagery.colours(patch).astype(int), 1),
        (False, lambda patch: stack.heights.heights_m(patch, smooth=True), 0.01),
    ):
        found = read(with_gutter(level, x, y, centred))

        def tile_at(*place, read=read, centred=centred):
            return read(Patch.of_tile(Partition.EQUATORIAL, *place, centred))

        expected = around(tile_at, level, x, y, TILE, GUTTER)[: len(found), : len(found)]
        assert np.ptp(found) > 10
        assert np.abs(found - expected).max() <= tolerance


def test_stored_blocks_are_assembled_from_nine_tiles(open_layers, sources):
    tiles, imagery = stored(sources["baked"][0], "imagery"), open_layers(*sources["baked"]).imagery
    absent = np.zeros((64, 64, 8), np.uint8), np.zeros((TILE, TILE))

    def blocks_at(*place):
        return tiles.get(place, absent)[0]

    def coverage_at(*place):
        coverage = tiles.get(place, absent)[1]
        return np.ones((TILE, TILE)) if coverage is None else coverage

    whole = 0
    for place in tiles:
        blocks, coverage = imagery.stored_blocks(with_gutter(*place), EXACT)
        assert np.array_equal(blocks, around(blocks_at, *place, 64, GUTTER // 4)[:BLOCKS, :BLOCKS])
        expected = around(coverage_at, *place, TILE, GUTTER)[:SIDE, :SIDE]
        assert (coverage is None) == (expected.min() == 1)
        assert coverage is None or np.abs(coverage - expected).max() < 1e-6
        whole += coverage is None
    assert 0 < whole < len(tiles)
    assert imagery.stored_blocks(with_gutter(12, 0, 2048), EXACT) is None


def test_only_blocks_with_gaps_are_encoded_anew():
    greys = np.arange(BLOCKS**2).reshape(BLOCKS, BLOCKS) % 251
    rgba = np.repeat(np.kron(greys, np.ones((4, 4)))[..., None], 4, axis=2).astype(np.uint8)
    kept, coverage = np.full((BLOCKS, BLOCKS, 8), 7, np.uint8), np.ones((SIDE, SIDE), np.float32)
    coverage[:4], coverage[101, 262] = 0, 0.99
    is_new = np.zeros((BLOCKS, BLOCKS), bool)
    is_new[0] = is_new[25, 65] = True
    blocks = _compressed(rgba, Format.BC1, (kept, coverage))
    assert (blocks[~is_new] == 7).all()
    assert np.abs(bc1_picture(blocks, SIDE)[::4, ::4, 1] - greys)[is_new].max() <= 2


@pytest.mark.parametrize(("steps", "is_touched"), [(2, True), (12, False)])
def test_a_change_within_a_filters_reach_of_a_gutter_touches_the_tile(
    open_layers, tmp_path, steps, is_touched
):
    patch, step_deg = with_gutter(16, 2**15, 2**15), 360 / 2**24
    beyond_deg = (TILE + GUTTER + steps) * step_deg
    grid = rasters.north_up(beyond_deg, beyond_deg + 2 * step_deg, step_deg / 4)
    spot = rasters.write(tmp_path / "spot.tif", np.zeros((3, 8, 8), np.uint8), grid)
    far = photo(tmp_path / "far.tif", RED)
    change = Change(open_layers(far).imagery, open_layers(far, spot).imagery)
    assert change.touches(patch.cap.centre[None], np.radians([step_deg])).tolist() == [is_touched]
