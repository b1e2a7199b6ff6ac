"""The built-in map: towns, borders and the graticule."""

import csv
import gzip
import json
import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree
from support import oracle, rasters
from support.cases import few
from support.desktop import eventually
from support.studio import MESHERS

from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.scene import annotator, stills
from ekm_viewer.scene.town_names import isolations_rad

SIZE = (400, 260)
PLAIN = Style(plain=True)
NAMES, BORDERS, GRATICULE = (
    replace(PLAIN, **{one: True}) for one in ("names", "borders", "graticule")
)
PARIS, REYKJAVIK = (2.3488, 48.8534), (-21.8954, 64.1355)
MARS = "+proj=longlat +a=3396190 +b=3376200"


def names(studio, camera):
    return {name.text: name for name in studio.loop.settle(camera).annotations.names}


def added(studio, camera, style):
    """How much brighter a style makes each pixel, or darker."""
    studio.loop.change(style=PLAIN)
    before = studio.picture(camera).astype(int)
    studio.loop.change(style=style)
    return (studio.picture(camera) - before).mean(axis=2)


def test_isolation_is_the_distance_to_the_nearest_greater_place():
    normals = np.random.default_rng(1).normal(size=(1500, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    most = np.geomspace(1, 0.05, len(normals))
    chords = [2, *(KDTree(normals[:n]).query(normals[n])[0] for n in range(1, len(normals)))]
    expected = np.minimum(2 * np.arcsin(np.divide(chords, 2)), most)
    assert isolations_rad(normals, most) == pytest.approx(expected)


def test_great_cities_are_named_from_orbit_and_small_towns_close_up(open_studio):
    studio = open_studio(size=SIZE, style=NAMES)
    with gzip.open(oracle.DATA / "towns.csv.gz", "rt", encoding="utf-8") as file:
        rows = {row["name"]: row for row in reversed(list(csv.DictReader(file)))}
    for altitude_m, least, most in ((5e6, 2e6, 3e7), (6e4, 0, 1e5)):
        camera = Camera(*PARIS, altitude_m) if least else Camera(3.6, 47.9, altitude_m)
        found = names(studio, camera)
        assert found
        for text, name in found.items():
            assert least < float(rows[text]["population"]) < most
            place = float(rows[text]["lon"]), float(rows[text]["lat"])
            expected = oracle.pixel_of(camera, SIZE, *place, oracle.geoid(*place)[0])
            assert name[:2] == pytest.approx(expected, abs=0.3)
    assert not names(studio, Camera(-150, -35, 1e9, fov_deg=0.3)), "through the planet"


@pytest.mark.thorough
def test_a_name_has_a_dot_on_its_town_and_a_halo(open_studio, orange):
    camera = Camera(-21.5, 64.1, 2e5)
    change = added(open_studio(orange, size=SIZE), camera, NAMES)
    column, row = oracle.pixel_of(camera, SIZE, *REYKJAVIK, 66)
    dots = ndimage.label(change > 60)[0]
    dot = dots[int(row), int(column)]
    assert dot
    middle = np.argwhere(dots == dot).mean(axis=0) + 0.5
    assert middle == pytest.approx((row, column), abs=0.5)
    text = change[int(row) - 10 : int(row) + 10, int(column) + 6 : int(column) + 70]
    assert (text > 60).sum() > 60
    assert (text < -40).sum() > 150


@pytest.mark.parametrize(
    "flight",
    few(
        [
            lambda t: Camera(7, 51.2, 5e5 * 0.4**t),
            lambda t: Camera(7 + t / 2, 49 + t / 3, 1.5e5, 8 * t, -35),
        ],
        usual=[0],
    ),
)
def test_names_fade_once_and_never_overlap(open_studio, flight):
    studio = open_studio(size=SIZE, style=NAMES)
    film = [names(studio, flight(t)) for t in np.linspace(0, 1, 120)]
    everyone = set().union(*film)
    assert len(everyone) > 6
    for text in everyone:
        opacities = np.array([frame[text].opacity if text in frame else 0 for frame in film])
        assert np.abs(np.diff(opacities)).max() < 0.6, text
        assert ndimage.label(opacities > 0)[1] == 1, text
    for frame in film:
        for left in frame.values():  # No font has letters of under 4 pixels on the mean.
            for right in (one for one in frame.values() if one.column > left.column):
                assert right.column - left.column > 4 * len(left.text) or (
                    abs(right.row - left.row) > 12
                )


@pytest.mark.thorough
def test_the_users_own_label_wins(open_studio, tmp_path):
    camera = Camera(*PARIS, 1e6)
    path = rasters.geojson(tmp_path / "a.geojson", ("Point", (1.6, 48.85)), name="Our long walk")
    assert "Paris" in names(open_studio(size=SIZE, style=NAMES), camera)
    assert "Paris" not in names(open_studio(path, size=SIZE, style=NAMES), camera)


@pytest.mark.parametrize("south_m", few([3000, 800, 9000, 11500], usual=[0]))
def test_a_thin_ridge_hides_a_town(open_studio, tmp_path, south_m):
    north_m = 14e3 - 40 * (np.arange(700) + 0.5)
    wall = np.tile(500 * (1 - np.abs(north_m + south_m) / 500).clip(0)[:, None], 100)
    corner, crs = rasters.north_up(-2000, 14e3, 40), rasters.local_crs(*REYKJAVIK)
    dem = rasters.write(tmp_path / "wall.tif", wall.astype("f4"), corner, crs)
    studio = open_studio(dem, size=SIZE, style=NAMES)
    lon, lat, _ = oracle.GEOD.fwd(*REYKJAVIK, 180, 13e3)
    grazing_m = 500 * 13e3 / south_m
    for share in (0.5, 0.85, 1.2):
        pitch = -np.degrees(np.arctan(share * grazing_m / 13e3))
        camera = Camera(lon, lat, 66 + share * grazing_m, 0, pitch, 20)
        assert ("Reykjavík" in names(studio, camera)) == (share > 1)


@pytest.mark.thorough
def test_only_the_window_has_names_by_default_and_it_does_not_wait(open_studio, monkeypatch):
    loop, camera = open_studio(size=(200, 130), style=Style()).loop, Camera(*PARIS, 1e6)
    assert not loop.settle(camera).annotations.names
    loop.change(is_window=True, style=PLAIN)
    assert not loop.settle(camera).annotations.names
    loop.change(style=NAMES)
    loaded, load = threading.Event(), annotator.town_names
    monkeypatch.setattr(annotator, "town_names", lambda: loaded.wait(60) and load())
    loop.draw(loop.settle(camera, still=False))
    frame = loop.prepare(camera)
    assert not frame.annotations.names
    assert not frame.progress.full_detail
    loaded.set()
    loop.change(style=Style())
    eventually(lambda: loop.prepare(camera).annotations.names)


@pytest.mark.thorough
def test_a_tiled_still_is_the_same_as_a_whole_one(open_studio, orange, monkeypatch):
    style, camera = replace(NAMES, borders=True, graticule=True), Camera(8, 44, 6e5, 20, -55)
    loop = open_studio(orange, size=SIZE, style=style).loop
    whole = stills.picture(loop, camera)[0].astype(int)
    monkeypatch.setattr(stills, "_MAX_WHOLE_PX", 100)
    monkeypatch.setattr(stills, "_TILE_PX", (150, 100))
    assert (whole[..., 2] > 200).sum() > 200
    # At 45°, where two meshes overlap, their depths may tie in a pixel or two.
    assert (np.abs(stills.picture(loop, camera)[0] - whole).max(axis=2) > 4).sum() < 5


@pytest.mark.parametrize("mesher", few(MESHERS, usual=[0]))
def test_borders_are_in_their_places_but_not_close_up_or_on_a_tiny_globe(
    open_studio, orange, mesher
):
    studio, camera = open_studio(orange, size=SIZE), Camera(8, 46, 4e5)
    lines = json.loads(gzip.decompress((oracle.DATA / "borders.geojson.gz").read_bytes()))
    legs = [pair for line in lines["coordinates"] for pair in pairwise(line)]
    places = np.vstack([np.linspace(*leg, 30) for leg in legs if abs(leg[0][0] - 8) < 5])
    pixels = oracle.pixel_of(camera, SIZE, *places[np.abs(places[:, 1] - 46) < 4].T, 50).T
    inside = pixels[((pixels > 3) & (pixels < np.subtract(SIZE, 3))).all(axis=1)]
    studio.loop.choose_mesher(mesher)
    drawn = np.argwhere(added(studio, camera, BORDERS) > 8)[:, ::-1] + 0.5
    assert KDTree(pixels).query(drawn)[0].max() < 1.5
    assert np.percentile(KDTree(drawn).query(inside)[0], 99) < 1.5
    for altitude_m in (3e3, 3e7):
        camera = Camera(25, 22, altitude_m)  # Where Egypt, Libya and Sudan meet.
        assert not added(studio, camera, BORDERS).any()


def assert_lines_every(studio, camera, lon_step, lat_step):
    """Wherever the ground is within half a pixel of such a line, and nowhere else."""
    change, places = added(studio, camera, GRATICULE), studio.positions(camera)
    off_px, judged = [], np.pad(np.ones(np.subtract(change.shape, 4), bool), 2)
    for angles, step in ((places[..., 0], lon_step), (places[..., 1], lat_step)):
        turns = np.exp(2j * np.pi * angles / step)
        per_px = np.hypot(*(np.angle(turns / np.roll(turns, 1, axis)) for axis in (0, 1)))
        off_px.append(np.abs(np.angle(turns)) / np.maximum(per_px, 1e-9))
        judged &= per_px < 1  # By a pole, differences tell no distances.
    found = names(studio, camera)
    for column, row, *_ in found.values():
        judged[
            max(int(row) - 11, 0) : int(row) + 11, max(int(column) - 45, 0) : int(column) + 45
        ] = 0
    for own, other in (off_px, off_px[::-1]):
        on_line = judged & (own < 0.25) & (other > 3) & (other < np.inf)
        assert on_line.sum() > 30
        assert np.percentile(change[on_line], 5) > 15
    assert not change[judged & (np.minimum(*off_px) > 2.5)].any()
    return found


@pytest.mark.parametrize(
    ("camera", "steps", "texts"),
    few(
        [
            (Camera(179.8, -17.3, 2.3e5, 10), (1, 1), {"180°", "17°S"}),
            (Camera(-3.0001, 51.47512, 92), (1 / 3600, 1 / 3600), {"3°W", "51°28′31″N"}),
            (Camera(40, 89.9, 1.2e6), (30, 5), {"0°", "150°W", "90°E"}),
            (Camera(-75, -89.99, 4e3), (30, 1 / 60), {"90°W"}),
        ],
        usual=[0],
    ),
)
def test_the_graticule_is_spaced_by_the_scale_and_named(
    open_studio, tmp_path, camera, steps, texts
):
    dark = np.full((3, 90, 180), 30, np.uint8)
    path = rasters.write(tmp_path / "dark.tif", dark, rasters.north_up(-180, 90, 2))
    studio = open_studio(path, size=(400, 400), reversed_depth=camera.lat_deg > 0)
    assert assert_lines_every(studio, camera, *steps).keys() >= texts


@pytest.mark.thorough
def test_mars_has_a_graticule_with_every_mesher_but_no_towns_or_borders(open_studio, tmp_path):
    dark = np.full((3, 90, 180), 30, np.uint8)
    path = rasters.write(tmp_path / "mars.tif", dark, rasters.north_up(-180, 90, 2), MARS)
    studio, camera = open_studio(path, size=(400, 400)), Camera(8.2, 20.2, 1.2e5)
    assert not added(studio, Camera(10, 0, 6e6), replace(NAMES, borders=True)).any()
    for _ in studio.meshers():
        assert "20°N" in assert_lines_every(studio, camera, 1, 1)
