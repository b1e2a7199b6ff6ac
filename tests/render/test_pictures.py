"""What the styles and the presets put into the picture."""

import numpy as np
import pytest
from support import oracle, rasters
from support.cases import few

from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.render.quality import choose_quality

SIZE = (320, 180)


@pytest.mark.parametrize(
    "camera", [Camera(170, 50, 3e7), Camera(0, -90, 9e6), Camera(3, 45, 150, 60, -3)]
)
def test_plain_shows_the_imagery_as_it_is_on_a_black_sky(open_studio, orange, camera):
    studio = open_studio(orange, size=SIZE)
    picture, ground = studio.picture(camera), np.isfinite(studio.positions(camera)[..., 0])
    assert 0.1 < ground.mean() < 0.95
    assert np.abs(picture[ground].astype(int) - [200, 120, 40]).max() <= 1
    assert not picture[~ground].any()


@pytest.mark.parametrize(("lon", "lat"), few([(-107.1, 38.966), (60, 45), (-90, -70)], usual=[1]))
def test_relief_lights_the_slopes_that_face_west(open_studio, orange, tmp_path, lon, lat):
    dem = rasters.moved(rasters.ELK, tmp_path / "dem.tif", lon, lat)
    studio = open_studio(dem, orange, size=SIZE, style=Style(colour="imagery", shadows=False))
    camera = Camera(lon, lat, 6000)
    red = studio.picture(camera)[..., 0].ravel()
    (lons, lats, _) = studio.positions(camera).reshape(-1, 3).T
    rise_to_east = oracle.bilinear(dem, lons + 1e-4, lats) - oracle.bilinear(dem, lons - 1e-4, lats)
    on_dem = np.isfinite(rise_to_east)
    assert on_dem.mean() > 0.9
    assert np.corrcoef(red[on_dem], np.arctan(rise_to_east[on_dem] / 17))[0, 1] > 0.8
    assert red.std() > 20


def test_distant_imagery_does_not_shimmer(open_studio, tmp_path):
    board = (np.indices((2048, 2048)).sum(axis=0) % 2 * 255).astype(np.uint8)
    corner = rasters.north_up(-1024, 1024, 1)
    studio = open_studio(
        rasters.write(tmp_path / "board.tif", board, corner, rasters.local_crs(0, 0)), size=SIZE
    )
    camera = studio.above_ground(0, -0.008, 30, 0, -10)
    picture, lats = studio.picture(camera), studio.positions(camera)[..., 1]
    far = (lats > -0.004) & (lats < 0.003)
    assert far.sum() > 1000
    assert np.abs(picture[far] - 127.5).max() < 12


def test_wireframe_and_level_colours_show_the_mesh(open_studio, orange):
    studio = open_studio(rasters.ELK, orange, size=SIZE)
    camera = Camera(-107.1, 38.94, 4400, 0, -25)
    studio.loop.change(style=Style(plain=True, wireframe=True))
    assert 0.05 < (studio.picture(camera)[..., 2] > 100).mean() < 0.9
    studio.loop.change(style=Style(plain=True, level_colours=True))
    _, counts = np.unique(studio.picture(camera).reshape(-1, 3), axis=0, return_counts=True)
    assert (counts > 1000).sum() >= 3


def test_the_gpu_preset_draws_the_same_ground_with_smooth_edges(open_studio, graphics):
    quality = choose_quality("medium", graphics)
    assert quality.compress
    assert quality.samples > 1
    pictures = {}
    for preset in ("software", "medium"):
        studio = open_studio(base=True, size=SIZE, preset=preset)
        pictures[preset] = studio.picture(Camera(-77.9, 22.5, 150e3, 0, -25)).astype(int)
        sky = np.isnan(studio.positions(Camera(-77.9, 22.5, 150e3, 0, -25))[..., 0])
        assert pictures[preset][sky].any() == (preset == "medium")
    assert pictures["software"].std() > 25
    assert np.abs(pictures["medium"] - pictures["software"]).mean() < 4


def test_auto_is_cheap_on_a_software_renderer_and_rich_on_a_gpu(graphics, monkeypatch):
    for software in (True, False):
        monkeypatch.setattr(graphics, "is_software", software)
        quality = choose_quality("auto", graphics)
        assert [quality.compress, quality.samples > 1, not quality.frugal] == [not software] * 3
