import threading
from dataclasses import replace

import numpy as np
import pytest
from support import oracle, rasters
from support.cases import few

from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.culling import cull
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.meshers.extents import cylinders
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.streaming.producer import TileProducer


def test_blocks_behind_the_camera_and_the_horizon_are_culled(open_studio):
    loop = open_studio(base=True, size=(480, 270)).loop

    def centres(camera):
        """Longitude and latitude of the equatorial blocks."""
        x, y, level = loop.settle(camera).parts[0].mesh.blocks
        return (np.array([x, y]) + 0.5) * 360 / (8 * 2.0**level) - 180

    lon, lat = centres(Camera(-140, 0, 2000, 90, -10))
    assert lon.min() > -140.01
    assert lon.max() < -140 + 2.2  # From 2 km up, the sea's horizon is 1.44° away.
    assert (np.abs(lat) < (lon + 140) * 0.8 + 0.022).all()  # The finest blocks are 0.022° wide.
    lon, _ = centres(Camera(0, 0, 6378137))  # The horizon is 60° away.
    assert 55 < np.abs(lon).max() < 70


def test_a_flat_block_under_the_view_is_culled_though_its_sphere_is_in_it():
    """The view is level from 500 m up, and its lower edge meets the ground 5.7 km away."""
    view = View.of(Camera(0, 0, 500, 90, 0, 10), (100, 100), WGS84)
    lon_rad = np.array([2000, 8000]) / WGS84.a_m
    normals = np.column_stack([np.cos(lon_rad), np.sin(lon_rad), [0, 0]])
    flat = cylinders(normals, np.full(2, 1000 / WGS84.a_m), np.zeros(2), np.ones(2), WGS84)
    assert cull(flat, view, 0).blocks.tolist() == [1]


def test_the_back_of_the_ground_is_culled(open_studio):
    studio = open_studio(rasters.ELK, size=(32, 32))
    assert np.isnan(studio.positions(studio.above_ground(-107.1, 38.96, -20, 0, 90, 20))).all()


@pytest.mark.parametrize("higher", [Partition.NORTH, Partition.EQUATORIAL])
def test_skirts_close_the_gap_between_partitions(open_studio, monkeypatch, higher):
    """Each samples the ground at places of its own, so the two may differ. Here it is by 500 m."""
    read = TileProducer.read
    monkeypatch.setattr(
        TileProducer, "read", lambda *args: read(*args) + 500 * (args[1].partition is higher)
    )
    style = Style(plain=True, colour="height", tint_range_m=(0, 1))
    studio = open_studio(size=(160, 90), style=style)
    lat, heading = (44.9, 0) if higher is Partition.NORTH else (45.1, 180)
    camera = Camera(45, lat, 1500, heading, -7, 20)
    sky = np.isnan(studio.positions(camera)[..., 0])
    assert not oracle.holes(camera, studio.size, sky).any()


def test_flat_ground_costs_far_fewer_triangles_than_mountains(open_studio):
    studio = open_studio(rasters.ELK)
    mountains, plain = (
        studio.loop.settle(studio.above_ground(lon, 38.95, 500, 0, -15)).triangles
        for lon in (-107.1, -100)
    )
    assert plain * 10 < mountains


@pytest.mark.parametrize(
    "path",
    [
        [Camera(east_deg, 0, 15_000, fov_deg=150) for east_deg in np.linspace(0, 0.1, 20)],
        [Camera(0, 0, alt_m, fov_deg=150) for alt_m in np.geomspace(26_000, 18_000, 17)],
    ],
    ids=["the rings move", "a level fades in"],
)
def test_no_level_change_makes_the_ground_pop(open_studio, tmp_path, path):
    """The DEM is noise, which one level has and the next lacks. It is watched from a fixed place
    while the camera that decides the detail moves by an eighth of a morph at each step."""
    roughness_m, pixel_deg = 100, 360 / 2**18
    noise = np.random.default_rng(0).uniform(0, roughness_m, (800, 800)).astype(np.float32)
    corner = rasters.north_up(-400.5 * pixel_deg, 400.5 * pixel_deg, pixel_deg)
    dem = rasters.write(tmp_path / "noise.tif", noise, corner)
    loop = open_studio(dem, size=(128, 128), screen_error_px=0.0).loop
    surfaces, meshes = [], set()
    for camera in path:
        loop.change(frozen=camera)
        frame = loop.settle(Camera(0.2, 0, 400e3, fov_deg=5))
        surfaces.append(loop.renderer.positions(frame)[..., 2])
        meshes.add(frozenset(map(tuple, frame.parts[0].mesh.blocks.T.tolist())))
    assert len(meshes) > 1
    assert np.ptp(surfaces, axis=0).max() > roughness_m / 3
    assert np.abs(np.diff(surfaces, axis=0)).max() < roughness_m / 6


@pytest.mark.parametrize("climbs", [True, False], ids=["a descent", "a level flight"])
def test_no_change_of_stride_moves_the_ground_by_half_a_pixel(open_studio, climbs):
    """The mountains are watched from far above, while the camera that decides the detail moves by
    a two-hundredth of its height at each step. A change counts in the pixels of that camera."""
    studio = open_studio(rasters.ELK, size=(256, 256))
    loop, surfaces, meshes = studio.loop, [], set()
    for step in np.arange(40) / 200:
        lon, height_m = (-107.1, 1800 * (1 - step)) if climbs else (-107.125 + step / 40, 1800)
        loop.change(
            frozen=(camera := Camera(lon, 38.966, 3400 + height_m, 90, -90 if climbs else -40))
        )
        frame = loop.settle(Camera(-107.098, 38.966, 200e3, fov_deg=0.3))
        places = loop.renderer.positions(frame).transpose(2, 0, 1)
        surfaces.append(places[2])
        meshes.add(frame.triangles)
    ranges_m = np.linalg.norm(oracle.east_north_up(camera, *places), axis=0)
    pixel_m = ranges_m / oracle.focal_px(camera, studio.size)
    assert len(meshes) > 3
    assert (np.ptp(surfaces, axis=0) / pixel_m).max() > 0.8
    assert (np.abs(np.diff(surfaces, axis=0)) / pixel_m).max() < 0.5


def test_a_turn_toward_missing_heights_shrinks_the_rings_and_keeps_the_near_ground(
    open_studio, monkeypatch
):
    studio, go_on, read = (
        open_studio(rasters.ELK, size=(1920, 600)),
        threading.Event(),
        TileProducer.read,
    )
    ahead = studio.above_ground(-107.1, 38.96, 300, 0, -5)
    loaded = studio.loop.settle(ahead, still=False).parts[0].mesh
    monkeypatch.setattr(TileProducer, "read", lambda *args: go_on.wait(60) and read(*args))
    try:
        frame = studio.loop.prepare(behind := replace(ahead, heading_deg=180))
        positions = studio.loop.renderer.positions(frame)
    finally:
        go_on.set()
    assert not frame.progress.full_detail
    assert frame.parts[0].mesh.levels[-1] == loaded.levels[-1]
    assert not oracle.holes(behind, studio.size, np.isnan(positions[..., 0])).any()
    errors = oracle.pixel_errors(behind, studio.size, positions[::3, ::3], rasters.ELK)
    assert np.percentile(errors, 99) < 4


@pytest.mark.parametrize(("lon", "lat"), few([(138.5, 35.5), (180, 45), (0, -88)], usual=[1]))
def test_culling_behind_ridges_saves_triangles_and_changes_no_pixel(
    open_studio, tmp_path, lon, lat
):
    dem = rasters.moved(rasters.sample("mt_everest_90m.tif"), tmp_path / "dem.tif", lon, lat)
    # At one stride throughout, a block is the same whether or not its neighbours are drawn.
    options = {"size": (320, 180), "screen_error_px": 0.0}
    culled, whole = (open_studio(dem, occludes=flag, **options) for flag in (True, False))
    random, shares = np.random.default_rng(3), []
    for height, exaggeration in ((2, 1), (40, 1), (300, 1), (100, 3), (10, 1), (5, 2)):
        for studio in (culled, whole):
            studio.loop.change(style=Style(plain=True, exaggeration=exaggeration))
        place = np.add((lon, lat), random.uniform(-0.02, 0.02, 2))
        camera = culled.above_ground(*place, height, *random.uniform((0, -10), (360, 15)), 75)
        assert np.array_equal(culled.positions(camera), whole.positions(camera), equal_nan=True)
        shares.append(culled.loop.settle(camera).triangles / whole.loop.settle(camera).triangles)
    assert min(shares) < 0.7
