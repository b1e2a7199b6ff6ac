"""The drawn surface is the DEM's, and it is closed, whichever mesher draws it."""

import numpy as np
import pytest
from support import oracle, rasters
from support.cases import few
from support.studio import MESHERS

from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera

# The raster, the middle of the mountains in it, and where to move that raster to.
MOUNTAINS = {
    "elk": (None, (-107.1, 38.966), None),
    "elk on 45 north": (None, (10, 45), (10, 45)),
    "elk in the south partition": (None, (-73, -51), (-73, -51)),
    "fuji": ("mt_fuji_90m.tif", (138.73, 35.36), None),
    "everest": ("mt_everest_90m.tif", (86.7, 27.8), None),
    "rainier": ("mt_rainier_90m.tif", (-121.7, 46.8), None),
    "rainier on 45 south": ("mt_rainier_90m.tif", (169.8, -45), (170, -45.3)),
}


@pytest.mark.parametrize("name", few(MOUNTAINS, usual=[1, 4]))
def test_the_surface_is_within_two_pixels_of_the_dem(open_studio, tmp_path, record_property, name):
    sample, (lon, lat), destination = MOUNTAINS[name]
    dem = rasters.sample(sample) if sample else rasters.ELK
    if destination:
        dem = rasters.moved(dem, tmp_path / "dem.tif", *destination)
    studio = open_studio(dem, base=True)  # Imagery plays no part.
    scale = 1 if sample else 0.15
    worst = dict.fromkeys(MESHERS, 0)
    for away_m, height, heading, pitch in [
        (8000, 300, 10, -10),
        (15_000, 2500, 100, -15),
        (20_000, 12_000, 225, -30),
        (0, 25_000, 0, -90),
    ]:
        eye = oracle.GEOD.fwd(lon, lat, heading + 180, away_m * scale)[:2]
        camera = studio.above_ground(*eye, max(height * scale, 300), heading, pitch)
        for mesher in studio.meshers():
            # A ninth of the pixels is enough for the others, and much quicker to judge.
            stride = 1 if mesher == "clipmap" else 3
            positions = studio.positions(camera)[::stride, ::stride]
            errors = oracle.pixel_errors(camera, studio.size, positions, dem)
            assert len(errors) * stride**2 > 100_000
            worst[mesher] = max(worst[mesher], round(float(np.percentile(errors, 99)), 2))
    record_property("surface_px", worst)
    assert max(worst.values()) <= 2, worst


@pytest.mark.parametrize(
    ("lon", "lat"), few([(0, 90), (90, -90), (180, 5), (180, -45)], usual=[0, 2])
)
def test_so_it_is_at_the_poles_and_on_180(open_studio, tmp_path, record_property, lon, lat):
    dem = rasters.mountains(tmp_path / "dem.tif", lon, lat)
    studio = open_studio(dem, size=(640, 360))
    worst = dict.fromkeys(MESHERS, 0)
    for away_m, height, pitch in [(1500, 600, -20), (0, 4000, -90)]:
        eye_lon, eye_lat, back = oracle.GEOD.fwd(lon, lat, 250, away_m)
        camera = studio.above_ground(eye_lon, eye_lat, height, back, pitch)
        for mesher in studio.meshers():
            positions = studio.positions(camera)[::2, ::2]
            errors = oracle.pixel_errors(camera, studio.size, positions, dem)
            assert len(errors) > 30_000
            worst[mesher] = max(worst[mesher], round(float(np.percentile(errors, 99)), 2))
    record_property("surface_px", worst)
    assert max(worst.values()) <= 2, worst


BORDERS = [(10, 45), (-135, -45), (180, 45), (180, -45), (180, 5), (0, 90), (90, -90)]


@pytest.mark.parametrize(
    ("lon", "lat", "reversed_depth"),
    few([(*place, flag) for flag in (True, False) for place in BORDERS], usual=[3, 12]),
)
def test_no_sky_shows_through_the_ground(open_studio, tmp_path, lon, lat, reversed_depth):
    dem = rasters.mountains(tmp_path / "dem.tif", lon, lat)
    style = Style(plain=True, level_colours=True)  # No ground is black then.
    studio = open_studio(
        dem,
        base=True,
        size=(640, 360),
        style=style,
        reversed_depth=reversed_depth,
    )
    random = np.random.default_rng([lon % 360, lat % 360, reversed_depth])
    for height in np.geomspace(2, 2e7, 9) * random.uniform(0.5, 2, 9):
        away_m = random.uniform(0, min(3 * height + 300, 3e6))
        eye_lon, eye_lat, back = oracle.GEOD.fwd(lon, lat, random.uniform(0, 360), away_m)
        dip = np.degrees(np.arccos(6.37e6 / (6.37e6 + height)))
        pitch = random.uniform(-min(dip + 50, 90), -dip)
        camera = studio.above_ground(
            eye_lon, eye_lat, height, back + random.uniform(-30, 30), pitch
        )
        for mesher in studio.meshers():
            sky = studio.picture(camera)[..., 1] == 0
            assert sky.mean() < 0.95
            assert not oracle.holes(camera, studio.size, sky).any(), (mesher, camera)


def test_a_peak_shows_though_its_foot_is_behind_the_horizon(open_studio, tmp_path):
    offsets = np.arange(200) - 99.5
    cone = np.maximum(6000 - 60 * np.hypot(offsets, offsets[:, None]), 0).astype(np.float32)
    corner = rasters.north_up(-1e4, 1e4, 100)
    studio = open_studio(
        rasters.write(tmp_path / "cone.tif", cone, corner, rasters.local_crs(0, 2))
    )
    camera = studio.above_ground(0, 0, 10, 0, 0)
    summit_row = oracle.pixel_of(camera, studio.size, 0, 2, 6000 + oracle.geoid(0, 2)[0])[1]
    for mesher in studio.meshers():
        on_cone = np.flatnonzero(studio.positions(camera)[:, 480, 1] > 1.9)
        assert len(on_cone) > 5, mesher
        assert on_cone[0] == pytest.approx(summit_row, abs=2), mesher


def test_sliced_depth_sorts_ridges_as_reversed_depth_does(open_studio):
    seen = []
    for reversed_depth in (True, False):
        studio = open_studio(rasters.ELK, base=True, reversed_depth=reversed_depth)
        seen.append(studio.positions(studio.above_ground(-107.1126, 38.9846, 1, 130, -5)))
    assert (np.isnan(seen[0]) != np.isnan(seen[1])).mean() < 1e-4
    assert (np.abs(seen[0] - seen[1])[..., 2] > 1).mean() < 1e-4


@pytest.mark.parametrize("alt", few([2e7, 4e8], usual=[1]))
def test_the_whole_planet_has_its_true_outline(open_studio, alt):
    studio = open_studio(base=True)
    camera = Camera(30, 0, alt)
    # From over the equator, the outline is an ellipse with these half axes.
    tangent = np.sqrt((6378137 + alt) ** 2 - 6378137.0**2)
    across, up = oracle.focal_px(camera, studio.size) * np.array([6378137, 6356752.3]) / tangent
    rows, columns = np.indices((540, 960)) + 0.5
    outside_px = (np.hypot((columns - 480) / across, (rows - 270) / up) - 1) * across
    for mesher in studio.meshers():
        ground = np.isfinite(studio.positions(camera)[..., 0])
        assert ground[outside_px < -0.6].all(), mesher
        assert not ground[outside_px > 0.3].any(), mesher


@pytest.mark.parametrize("fov", few([55, 30, 5], usual=[1]))
def test_zooming_near_the_ground_keeps_the_near_hillsides(open_studio, fov):
    """The lower edge of the picture is about level, and would meet a bare ellipsoid far away."""
    studio = open_studio(rasters.ELK, base=True, size=(480, 270))
    random = np.random.default_rng(fov)
    half_up = np.degrees(np.arctan(np.tan(np.radians(fov / 2)) * 270 / 480))
    for heading in (261, 20, 130):
        camera = studio.above_ground(
            -107.0957, 38.9602, random.uniform(2, 50), heading, half_up - 0.15, fov
        )
        for mesher in studio.meshers():
            positions = studio.positions(camera)
            # From a few metres away, the finest level's rounding of the DEM's creases would show.
            errors = oracle.pixel_errors(camera, studio.size, positions, rasters.ELK, slack_m=0.1)
            assert not errors.size or np.percentile(errors, 99) <= 2, mesher
            assert errors.size or heading != 261


@pytest.mark.parametrize(
    ("size", "fov"), [((3840, 120), 60), ((640, 360), 8)], ids=["4K", "a long lens"]
)
def test_near_and_far_mountains_keep_their_detail_at_any_focal_length(open_studio, size, fov):
    studio = open_studio(rasters.ELK, size=size)
    camera = Camera(-107.1, 38.938, 3700, 340, -2, fov)
    positions = studio.positions(camera)
    ranges_m = np.linalg.norm(oracle.east_north_up(camera, *positions.transpose(2, 0, 1)), axis=0)
    near_m, far_m = np.nanpercentile(ranges_m, [15, 85])
    assert far_m > 2 * near_m
    for some in (ranges_m < near_m, ranges_m > far_m):
        errors = oracle.pixel_errors(camera, size, positions[some], rasters.ELK)
        assert errors.size > 1000
        assert np.percentile(errors, 99) <= 2


def test_a_far_peak_is_sharp_through_a_long_lens(open_studio):
    dem = rasters.sample("mt_rainier_90m.tif")
    studio = open_studio(dem, base=True)
    camera = studio.above_ground(-121.76, 46.6, 300, 0, 5, 5)
    for mesher in studio.meshers():
        errors = oracle.pixel_errors(camera, studio.size, studio.positions(camera), dem)
        assert np.percentile(errors, 99) <= 2, mesher
