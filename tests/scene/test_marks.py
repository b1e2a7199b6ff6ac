"""Lines and labelled points on the ground."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree
from support import oracle, rasters
from support.cases import few

from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera

SIZE = (320, 200)
SMALL = {"size": SIZE}
RED = {"stroke": "#ff0000", "marker-color": "#ff0000"}


def redness(picture):
    return picture[..., 0].astype(int) - picture[..., 1]


def within(pixels, margin=3):
    return ((margin < pixels.T) & (np.subtract(SIZE, margin) > pixels.T)).all(axis=1)


def assert_line_is_at(picture, pixels, shown=None):
    """Red at every place that is `shown`, and nowhere far from all of them."""
    shown = within(pixels) if shown is None else shown
    assert shown.sum() > 100
    columns, rows = pixels[:, shown].astype(int)
    near = [redness(picture)[rows + j, columns + i] for i in (-1, 0, 1) for j in (-1, 0, 1)]
    assert np.max(near, axis=0).min() > 180
    drawn = np.argwhere(redness(picture) > 128)[:, ::-1] + 0.5
    assert KDTree(pixels.T).query(drawn)[0].max() < 3


@pytest.mark.parametrize(
    ("start", "end", "camera"),
    few(
        [
            ((179.9, 44.95), (180.1, 45.05), Camera(180, 44.8, 20e3, 0, -42)),
            ((10, 45), (10.3, 45), Camera(10.15, 45, 30e3)),
            ((10, -45), (10.3, -45), Camera(10.15, -45, 30e3)),
            ((-170, 89.9), (-10, 89.95), Camera(0, 90, 30e3)),
            ((-40, -10), (40, 60), Camera(0, 25, 2e7)),
            ((-1, 0), (1, 0), Camera(0, 0, 19, 80, -25)),
        ],
        usual=[0, 3, 5],
    ),
)
def test_a_line_is_unbroken_and_in_its_place(open_studio, tmp_path, start, end, camera):
    path = rasters.geojson(tmp_path / "a.geojson", ("LineString", [start, end]), **RED)
    shares = np.linspace(0, 1, 3000) if camera.alt_m > 100 else 0.5 + np.geomspace(1e-6, 0.01, 3000)
    lon, lat = (a + (b - a) * shares for a, b in zip(start, end, strict=True))
    pixels = oracle.pixel_of(camera, SIZE, lon, lat, oracle.geoid(lon, lat))
    studio = open_studio(path, **SMALL)
    for _ in studio.meshers():
        assert_line_is_at(studio.picture(camera), pixels)


@pytest.mark.parametrize(
    "options",
    few([{}, {"reversed_depth": False}, {"samples": 4}], usual=[1]),
    ids=["plain", "sliced", "msaa"],
)
def test_a_track_keeps_to_rough_ground_from_frame_to_frame(open_studio, tmp_path, options):
    lon, lat = np.linspace(-107.125, -107.08, 4000), np.linspace(38.945, 38.985, 4000)
    ends = [[lon[0], lat[0]], [lon[-1], lat[-1]]]
    path = rasters.geojson(tmp_path / "a.geojson", ("LineString", ends), **RED)
    studio = open_studio(rasters.ELK, path, **SMALL, **options)
    heights = oracle.elk_ground(lon, lat)
    for step in range(4):
        camera = Camera(-107.1 + 3e-4 * step, 38.93, 4700 - 60 * step, 0, -18)
        pixels = oracle.pixel_of(camera, SIZE, lon, lat, heights)
        # How far each sight line clears the DEM, as an angle.
        shares = np.linspace(0.1, 0.97, 200)[:, None]
        way = [a + (b - a) * shares for a, b in ((camera.lon_deg, lon), (camera.lat_deg, lat))]
        under = oracle.elk_ground(*(part.ravel() for part in way)).reshape(way[0].shape)
        gaps = np.nanmin(camera.alt_m + (heights - camera.alt_m) * shares - under, axis=0)
        hidden = within(pixels) & (gaps < -60)
        hidden &= KDTree(pixels.T[gaps > -30]).query(pixels.T)[0] > 4
        assert hidden.sum() > 50
        for mesher in studio.meshers():
            picture = studio.picture(camera)
            assert_line_is_at(picture, pixels, within(pixels) & (gaps > 15))
            assert redness(picture)[tuple(pixels[::-1, hidden].astype(int))].max() < 20, mesher


@pytest.mark.parametrize("exaggeration", [1, 2])
def test_a_point_is_marked_and_named_unless_a_ridge_hides_it(open_studio, tmp_path, exaggeration):
    place = -107.1, 38.975
    path = rasters.geojson(tmp_path / "a.geojson", ("Point", place), name="Ærø ##1 %s", **RED)
    style = Style(plain=True, exaggeration=exaggeration)
    studio = open_studio(rasters.ELK, path, style=style, **SMALL)
    height = exaggeration * oracle.elk_ground(*place)[0]
    camera = Camera(-107.1, 38.97, height + 2500, 0, -70)
    picture, expected = studio.picture(camera), oracle.pixel_of(camera, SIZE, *place, height)
    assert np.argwhere(redness(picture) > 128).mean(axis=0)[::-1] + 0.5 == pytest.approx(
        expected, abs=1
    )
    text = np.argwhere(picture.min(axis=2) > 220)
    assert text[:, 1].min() > expected[0] + 5
    assert np.ptp(text[:, 1]) > 50
    behind_the_ridge = replace(studio.above_ground(-107.1, 38.945, 20, 0, 0), fov_deg=90)
    assert within(oracle.pixel_of(behind_the_ridge, SIZE, [place[0]], place[1], height))
    assert redness(studio.picture(behind_the_ridge)).max() < 20


def test_crowded_names_do_not_overlap_and_the_far_side_has_none(open_studio, tmp_path):
    places = np.random.default_rng(1).uniform((-180, -80), (180, 80), (3000, 2))
    path = rasters.geojson(tmp_path / "a.geojson", ("MultiPoint", places.tolist()), name="Place")
    loop, camera = open_studio(path, **SMALL).loop, Camera(0, 0, 12e6)
    labels = loop.settle(camera).labels
    named = np.array([label[:2] for label in labels if label.text])
    assert 10 < len(named) < len(labels) / 2
    assert KDTree(named / (40, 15)).query(named / (40, 15), 2, p=np.inf)[0][:, 1].min() >= 1
    facing = places[np.prod(np.cos(np.radians(places)), axis=1) > 0.25]
    pixels = oracle.pixel_of(camera, SIZE, *facing.T, 0)
    assert KDTree(pixels.T).query([label[:2] for label in labels])[0].max() < 0.1
