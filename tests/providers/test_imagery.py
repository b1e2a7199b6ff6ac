import numpy as np
import pytest
import rasterio
import rasterio.shutil
from PIL import Image
from support import rasters
from support.probes import BARE, colour_at, patch_at

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import ReadOptions

GRID = rasters.north_up(10, 0.05, 0.001)
LEFT, RIGHT = (10.02, 0), (10.08, 0)


def halves(left, right, dtype="uint8"):
    """100 pixels square; a value for each band on either side of longitude 10.05."""
    sides = np.array([left, right], dtype).T[:, None, :]
    return np.repeat(np.repeat(sides, 50, axis=2), 100, axis=1)


def test_alpha_masks_and_palettes_let_the_ground_show(open_layers, tmp_path):
    rgb = halves([200, 30, 0], [0, 0, 0])
    alpha = rasters.write(tmp_path / "a.tif", halves([200, 30, 0, 255], [0, 0, 0, 0]), GRID)
    nodata = rasters.write(tmp_path / "n.tif", rgb, GRID, nodata=0)
    mask = rasters.write(tmp_path / "m.tif", rgb, GRID)
    with rasterio.open(mask, "r+") as dataset:
        dataset.write_mask(rgb[0] > 0)
    palette = rasters.write(tmp_path / "p.tif", halves([7], [2]), GRID, nodata=2)
    with rasterio.open(palette, "r+") as dataset:
        dataset.write_colormap(1, {2: (0, 0, 0), 7: (200, 30, 0)})
    stated = rasters.write(tmp_path / "s.tif", rgb, GRID)
    for stack in [
        *map(open_layers, (alpha, nodata, mask, palette)),
        open_layers(stated, read_options=ReadOptions(nodata=0)),
    ]:
        assert colour_at(stack, *LEFT).tolist() == [200, 30, 0]
        assert colour_at(stack, *RIGHT).tolist() == BARE.tolist()
        assert stack.imagery.colours(patch_at(10.05, 0, 13))[..., 0].min() >= BARE[0] - 1


def test_half_transparent_imagery_stays_half_transparent(open_layers, tmp_path):
    stack = open_layers(rasters.write(tmp_path / "a.tif", halves([0, 0, 250, 128], [0] * 4), GRID))
    assert colour_at(stack, *LEFT) == pytest.approx((BARE + np.array([0, 0, 250])) / 2, abs=2)


def test_an_edge_is_feathered_but_a_join_between_sheets_is_not(open_layers, tmp_path):
    for name, west in (("a.tif", 10), ("b.tif", 10.1)):
        rasters.write(tmp_path / name, halves([250], [250]), rasters.north_up(west, 0.05, 0.001))
    stack = open_layers(tmp_path)
    assert stack.imagery.colours(patch_at(10.1, 0, 14))[..., :3].min() >= 249
    inward = [colour_at(stack, 10 + pixels / 1000, 0)[0] for pixels in (-1, 1, 2, 5)]
    assert BARE[0] == inward[0] < inward[1] < inward[2] < inward[3] == 250


@pytest.mark.parametrize(("dtype", "top"), [("uint16", 20000), ("float32", 0.8)])
def test_deep_sheets_share_one_stretch(open_layers, tmp_path, dtype, top):
    dark, light = halves([0] * 3, [top / 2] * 3, dtype), halves([top / 2] * 3, [top] * 3, dtype)
    rasters.write(tmp_path / "a.tif", dark, GRID)
    rasters.write(tmp_path / "b.tif", light, rasters.north_up(10.1, 0.05, 0.001))
    stack = open_layers(tmp_path)
    found = [colour_at(stack, lon, 0)[1] for lon in (10.02, 10.08, 10.12, 10.18)]
    assert found == pytest.approx([0, 128, 128, 255], abs=1)


def test_bands_and_stretch_can_be_chosen(open_layers, tmp_path):
    path = rasters.write(
        tmp_path / "a.tif", halves([100, 200, 300, 400, 500], [0] * 5, "uint16"), GRID
    )
    stack = open_layers(path, read_options=ReadOptions(bands=(5, 1, 3), stretch=(0, 510)))
    assert colour_at(stack, *LEFT).tolist() == [250, 50, 150]
    with pytest.raises(InputError, match=r"a\.tif: it has no band 6"):
        open_layers(path, read_options=ReadOptions(bands=(6,)))


def test_mbtiles_and_a_jpeg_with_a_world_file_land_in_place(open_layers, tmp_path):
    values = halves([200, 30, 30], [30, 30, 200])
    rasterio.shutil.copy(
        rasters.write(tmp_path / "a.tif", values, GRID), tmp_path / "a.mbtiles", driver="MBTiles"
    )
    Image.fromarray(np.moveaxis(values, 0, -1)).save(tmp_path / "b.jpg", quality=95)
    (tmp_path / "b.jgw").write_text("0.001\n0\n0\n-0.001\n10.0005\n0.0495\n")
    for stack in (open_layers(tmp_path / "a.mbtiles"), open_layers(tmp_path / "b.jpg")):
        assert colour_at(stack, 10.046, 0) == pytest.approx([200, 30, 30], abs=12)
        assert colour_at(stack, 10.054, 0) == pytest.approx([30, 30, 200], abs=12)


def test_a_preview_in_a_folder_is_left_out_but_alone_is_refused(open_layers, tmp_path, caplog):
    rasters.write(tmp_path / "a.tif", halves([1], [2]), GRID)
    Image.new("RGB", (8, 8)).save(tmp_path / "preview.png")
    assert len(open_layers(tmp_path).sources) == 1
    assert "preview.png" in caplog.text
    with pytest.raises(InputError, match=r"preview\.png: .* world file"):
        open_layers(tmp_path / "preview.png")


def test_overviews_do_not_darken_a_collar_that_the_user_states(open_layers, tmp_path):
    values = halves([220], [0])
    values[..., 49] = 0
    path = rasters.write(tmp_path / "a.tif", values, GRID)
    with rasterio.open(path, "r+") as dataset:
        dataset.build_overviews([2, 4, 8], rasterio.enums.Resampling.average)
    stack = open_layers(path, read_options=ReadOptions(nodata=0))
    assert stack.imagery.colours(patch_at(10.05, 0, 8))[..., 0].min() >= BARE[0] - 1
