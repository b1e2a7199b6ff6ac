import numpy as np
import pytest
from support import rasters
from support.cases import few

from ekm_viewer.navigation.camera import Camera
from ekm_viewer.render.style import Style


def test_blocks_behind_the_camera_and_the_horizon_are_culled(open_studio):
    loop = open_studio(base=True, size=(480, 270)).loop

    def centres(camera):
        """Longitude and latitude of the equatorial blocks."""
        x, y, level, _ = loop.settle(camera).parts[0].mesh.instances.T
        return (np.array([x, y]) + 16) * 360 / (256 * 2.0**level) - 180

    lon, lat = centres(Camera(-140, 0, 2000, 90, -10))
    assert lon.min() > -140.01
    assert lon.max() < -140 + 2.2  # From 2 km up, the sea's horizon is 1.44° away.
    assert (np.abs(lat) < (lon + 140) * 0.8 + 0.022).all()  # The finest blocks are 0.022° wide.
    lon, _ = centres(Camera(0, 0, 6378137))  # The horizon is 60° away.
    assert 55 < np.abs(lon).max() < 70


def test_flat_ground_costs_far_fewer_triangles_than_mountains(open_studio):
    studio = open_studio(rasters.ELK)
    mountains, plain = (
        studio.loop.settle(studio.above_ground(lon, 38.95, 500, 0, -15)).triangles
        for lon in (-107.1, -100)
    )
    assert plain * 10 < mountains


def test_no_level_change_makes_the_ground_pop(open_studio):
    """With every sample drawn, only blending hides the coming and going of levels."""
    studio = open_studio(rasters.ELK, size=(240, 135), tolerance_px=0.0)
    loop, last, finest, worst = studio.loop, None, set(), 0.0
    for alt in np.geomspace(9000, 3000, 70) + 3500:
        frame = loop.settle(Camera(-107.1, 38.966, alt, fov_deg=60))
        finest.add(frame.parts[0].mesh.levels[-1])
        heights = loop.renderer.positions(frame.terrain, frame.view)[67, 118:122, 2].mean()
        worst = max(worst, 0 if last is None else abs(heights - last))
        last = heights
    assert len(finest) > 1
    assert worst == pytest.approx(0, abs=1)


@pytest.mark.parametrize(("lon", "lat"), few([(138.5, 35.5), (180, 45), (0, -88)], usual=[1]))
def test_culling_behind_ridges_saves_triangles_and_changes_no_pixel(
    open_studio, tmp_path, lon, lat
):
    dem = rasters.moved(rasters.sample("mt_everest_90m.tif"), tmp_path / "dem.tif", lon, lat)
    # At one stride throughout, a block is the same whether or not its neighbours are drawn.
    options = {"size": (320, 180), "tolerance_px": 0.0, "texture_window": 512}
    culled, whole = (open_studio(dem, occludes=flag, **options) for flag in (True, False))
    random, shares = np.random.default_rng(3), []
    for height, exaggeration in ((2, 1), (40, 1), (300, 1), (100, 3), (10, 1), (5, 2)):
        culled.loop.style = whole.loop.style = Style(plain=True, exaggeration=exaggeration)
        place = np.add((lon, lat), random.uniform(-0.02, 0.02, 2))
        camera = culled.above_ground(*place, height, *random.uniform((0, -10), (360, 15)), 75)
        assert np.array_equal(culled.positions(camera), whole.positions(camera), equal_nan=True)
        shares.append(culled.loop.settle(camera).triangles / whole.loop.settle(camera).triangles)
    assert min(shares) < 0.7
