"""Smooth silhouettes and lines, against the share of each pixel that they truly cover."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support import oracle, rasters
from support.cases import few
from support.photos import BLUE, RED, photo, plateau
from support.studio import MESHERS, run

from ekm_viewer import Camera, Globe, Style
from ekm_viewer.render import antialiasing
from ekm_viewer.scene import stills

SIZE = (320, 60)
HIGH = Camera(0, 0, 20_000, 0, -5)
"""From here the horizon is an arc that sinks by three pixels toward the sides."""
RIDGES = Camera(-107.1, 38.92, 4600, 0, -15)
EXACT = {"size": SIZE, "screen_error_px": 0}


def ground_share(camera):
    """Of each pixel: the rays that meet the ellipsoid, for a camera that looks north from 0, 0."""
    pitch, radii = np.radians(camera.pitch_deg), np.array([oracle.GEOD.a] * 2 + [oracle.GEOD.b])
    up = SIZE[1] / 2 - (np.arange(SIZE[1] * 64)[:, None] + 0.5) / 64
    east, focal = np.arange(SIZE[0]) + 0.5 - SIZE[0] / 2, oracle.focal_px(camera, SIZE)
    rise, north = (
        focal * np.sin(pitch) + up * np.cos(pitch),
        focal * np.cos(pitch) - up * np.sin(pitch),
    )
    rays = np.stack(np.broadcast_arrays(rise, east, north), axis=-1) / radii
    eye = 1 + (camera.alt_m - oracle.geoid(0, 0)[0]) / radii[0]
    meets = (rise < 0) & ((eye * rays[..., 0]) ** 2 > (eye**2 - 1) * (rays**2).sum(axis=-1))
    return meets.reshape(SIZE[1], 64, SIZE[0]).mean(axis=1)


def still(studio, camera, **changes):
    studio.loop.change(style=replace(studio.loop.scene.style, **changes))
    return stills.picture(studio.loop, camera)[0].astype(int)


def sample_every_pixel(monkeypatch):
    monkeypatch.setattr(antialiasing, "silhouettes", lambda depths, _: np.ones(depths.shape, bool))


@pytest.mark.parametrize("across", range(1, 9))
def test_samples_share_no_row_or_column_and_fill_the_pixel_evenly(across):
    places = np.array(antialiasing.sample_pattern(across)) + 0.5
    for axis in places.T:
        assert np.sort(axis) == pytest.approx((np.arange(across**2) + 0.5) / across**2)
    assert len({tuple(cell) for cell in (places * across).astype(int).tolist()}) == across**2


@pytest.mark.parametrize("options", [{}, {"reversed_depth": False}, {"samples": 4}], ids=str)
def test_the_horizon_has_a_level_for_each_sample_and_its_true_coverage(
    open_studio, orange, options
):
    studio, truth = open_studio(orange, **EXACT, **options), ground_share(HIGH)
    for across in (1, 2, 3, 4):
        samples = still(studio, HIGH, antialias=across)[..., 0] / 200 * across**2
        assert np.abs(samples - samples.round()).max() < 0.1
        assert np.unique(samples.round()).tolist() == list(range(across**2 + 1))
        assert np.abs(samples / across**2 - truth).max() < 0.5 / across**2 + 0.08


@pytest.mark.parametrize("mesher", few(MESHERS[1:], usual=[0, 1]))
def test_every_mesher_has_a_smooth_horizon(open_studio, orange, mesher):
    studio = open_studio(orange, **EXACT)
    studio.loop.choose_mesher(mesher)
    rough, smooth = (still(studio, HIGH, antialias=n)[..., 0].sum(axis=0) / 200 for n in (1, 4))
    assert np.abs(np.diff(rough)).max() == 1
    assert np.abs(np.diff(smooth)).max() < 0.2
    assert np.abs(smooth - rough).max() < 0.55


@pytest.mark.parametrize(("quality", "levels"), few([("software", 5), ("medium", 10)], usual=[0]))
def test_a_still_is_smooth_by_default(orange, quality, levels):
    with Globe(orange, base=False, quality=quality) as globe:
        picture = globe.render(HIGH, size=SIZE, style=Style(plain=True))
    assert len(np.unique(picture[..., 0])) == levels


def test_the_option_sets_the_samples_and_positions_stay_at_centres(orange, tmp_path):
    options = orange, "--no-base", "--plain", "--size", "320x60", "--camera", "0,0,20000,0,-5"
    outputs = "-o", tmp_path / "a.png", "--positions", tmp_path / "a.npy"
    run("render", *options, *outputs, "--antialias", 3, check=True)
    share = np.asarray(Image.open(tmp_path / "a.png"))[..., 0] / 200
    assert len(np.unique(share)) == 10
    assert np.array_equal(np.isfinite(np.load(tmp_path / "a.npy")[..., 0]), share > 0.5)
    done = run("render", *options, *outputs, "--antialias", 0)
    assert (done.returncode, "--antialias" in done.stderr) == (2, True)


@pytest.mark.parametrize("is_reversed", [True, False])
def test_ridges_before_other_ground_are_as_if_every_pixel_were_sampled(
    open_studio, monkeypatch, is_reversed
):
    style = Style(plain=True, colour="height")
    studio = open_studio(rasters.ELK, size=(400, 225), style=style, reversed_depth=is_reversed)
    rough, smooth = (still(studio, RIDGES, antialias=across) for across in (1, 3))
    sample_every_pixel(monkeypatch)
    ideal = still(studio, RIDGES)
    assert (np.abs(rough - ideal).max(axis=2) > 12).sum() > 300
    assert (np.abs(smooth - ideal).max(axis=2) > 12).sum() < 15
    assert (smooth != rough).any(axis=2).mean() < 0.1


def test_samples_read_textures_at_the_centre_and_so_blur_nothing(
    open_studio, tmp_path, monkeypatch
):
    grain = photo(tmp_path / "grain.tif", (128, 128, 128), pixel_m=10, noise=100)
    studio, camera = open_studio(grain, size=(120, 80)), Camera(10, 20, 900, 30)
    one = still(studio, camera, antialias=1)
    sample_every_pixel(monkeypatch)
    assert one.std() > 15
    assert np.abs(still(studio, camera, antialias=2) - one).max() <= 2


def test_a_horizon_along_the_border_of_two_crops_leaves_no_seam(open_studio, orange, monkeypatch):
    studio, camera = open_studio(orange, **EXACT), replace(HIGH, pitch_deg=-4.65)
    monkeypatch.setattr(stills, "_MAX_WHOLE_PX", 100)
    monkeypatch.setattr(stills, "_TILE_PX", (160, 30))
    truth = ground_share(camera)
    assert np.ptp(truth[29]) > 0.4 < np.ptp(truth[30])
    assert np.abs(still(studio, camera, antialias=4)[..., 0] / 200 - truth).max() < 0.12


def test_the_lines_of_a_wireframe_are_smooth(open_studio, orange):
    studio, camera = open_studio(orange, **EXACT), Camera(0, 0, 900e3, 20)
    rough, smooth = (still(studio, camera, antialias=n, wireframe=True)[..., 2] for n in (1, 2))
    # White at 45% over a blue of 40 gives 137. Only a share of a pixel gives less.
    assert not ((rough > 41) & (rough < 135)).any()
    assert ((smooth > 41) & (smooth < 135)).mean() > 0.02


@pytest.mark.parametrize("points", [2, 3000])
def test_a_line_covers_its_true_share_of_each_pixel_however_dense_its_points(
    open_studio, orange, tmp_path, points
):
    ends = np.array([(9.99, 19.9995), (10.01, 20.0005)])
    places = np.linspace(*ends, points).tolist()
    line = rasters.geojson(tmp_path / "a.geojson", ("LineString", places), stroke="#0000ff")
    studio, camera = open_studio(orange, line, **EXACT), Camera(10, 20, 1500)
    start, end = oracle.pixel_of(camera, SIZE, *ends.T, oracle.geoid(10, 20)).T
    (dx, dy), (rows, columns) = (end - start) / np.hypot(*(end - start)), np.indices(SIZE[::-1])
    off_px = np.abs((rows + 0.5 - start[1]) * dx - (columns + 0.5 - start[0]) * dy)
    casing, core = (np.clip(radius_px + 0.5 - off_px, 0, 1) for radius_px in (2.1, 1.1))
    picture = still(studio, camera)
    assert np.abs(picture[..., 0] / 200 - (1 - casing)).max() < 0.15
    assert np.abs((picture[..., 2] - 40) / 215 - core).max() < 0.15


@pytest.fixture
def busy_studio(open_studio, tmp_path):
    """A translucent line under an opaque one, a label on the horizon, and a swipe."""
    lines = [
        rasters.geojson(tmp_path / f"{n}.geojson", ("LineString", [(9.98, lat), (10.02, lat)]))
        for n, lat in enumerate((20.0, 20.003))
    ]
    mast = rasters.geojson(tmp_path / "mast.geojson", ("Point", (10, 20.017)), name="Mast")
    photos = [
        photo(tmp_path / f"{colour[0]}.tif", colour, 0, 200, 40_000) for colour in (RED, BLUE)
    ]
    dem = plateau(tmp_path / "dem.tif", 900)
    studio = open_studio(dem, *photos, *lines, mast, size=(240, 160))
    stack = studio.loop.scene.stack
    ids = {layer.name: layer.id for layer in stack.layers}
    stack = stack.restyled(ids["0.geojson"], opacity=0.5)
    studio.loop.change(stack=stack.swiping(ids["220.tif"], ids["20.tif"]))
    return studio, Camera(10, 19.99, 1200, 0, -8)


def test_only_silhouettes_change_and_labels_stay_crisp(busy_studio):
    studio, camera = busy_studio
    rough, smooth = (still(studio, camera, antialias=across) for across in (1, 2))
    heights = np.nan_to_num(studio.positions(camera)[..., 2])
    near_rows = np.flatnonzero((heights > 890).all(axis=1))[3:]
    assert len(np.unique(rough[near_rows, 60], axis=0)) > 6  # Both lines are there.
    assert rough[-1, [0, -1]].tolist() == [list(RED), list(BLUE)]
    assert np.array_equal(smooth[near_rows], rough[near_rows])
    assert (smooth != rough).any(axis=2).sum() > 100
    is_text = rough.min(axis=2) > 200
    assert is_text.sum() > 20
    assert np.array_equal(smooth[is_text], rough[is_text])


def test_a_picture_drawn_in_steps_is_the_same_and_shows_only_when_whole(busy_studio):
    studio, camera = busy_studio
    whole, renderer = still(studio, camera, antialias=3), studio.loop.renderer
    before = still(studio, replace(camera, heading_deg=90))
    pauses = [
        np.array_equal(renderer.picture(), before)
        for _ in renderer.draw_in_steps(studio.loop.settle(camera), 2000)
    ]
    assert len(pauses) > 240 * 160 / 2000 + 8
    assert all(pauses)
    assert np.abs(renderer.picture() - whole).max() <= 1
