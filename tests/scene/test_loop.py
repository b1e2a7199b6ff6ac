"""Streaming as the frame loop does it."""

import threading
from dataclasses import replace

import numpy as np
import psutil
import pytest
from support import rasters
from support.cases import few

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.render.gl import backlog
from ekm_viewer.streaming.channels import IMAGERY
from ekm_viewer.streaming.producer import TileProducer

SMALL = {"size": (480, 270)}


@pytest.mark.parametrize(
    "camera",
    few(
        [
            Camera(-107.1, 38.95, 3700, 40, -8),
            Camera(179.9, 45.1, 300e3, 130, -35),
            Camera(20, -80, 5000e3, 0, -70, 100),
            Camera(-78, 22, 500e3, 0, -58, 12),
        ],
        usual=[1, 3],
    ),
)
def test_a_still_lacks_nothing_that_a_full_load_would_show(open_studio, camera):
    sharp = {"texel_px": 1.1, "anisotropy": 8.0, "frugal": False}  # In motion too.
    studio = open_studio(base=True, style=Style(), **sharp, **SMALL)
    still = studio.picture(camera)
    made = studio.loop.streamer.finished
    assert np.array_equal(studio.picture(camera, still=False), still)
    assert studio.loop.streamer.finished > made


def test_a_still_makes_no_fine_imagery_behind_the_camera(open_studio, tmp_path, monkeypatch):
    keys, read = [], TileProducer.read
    monkeypatch.setattr(TileProducer, "read", lambda *args: keys.append(args[1]) or read(*args))
    studio = open_studio(rasters.marker(tmp_path / "photo.tif", 0, 0, 10), size=(960, 540))
    studio.picture(Camera(0, 0, 2000, 0, -20))
    south_m = [
        (180 - (key.y + 1) * 360 / 2**key.level) * 111e3
        for key in keys
        if key.channel is IMAGERY and key.level == 15
    ]
    assert south_m
    assert max(south_m) < 1000  # The window reaches 4.9 km.


@pytest.mark.thorough
def test_a_flight_across_180_ends_in_the_picture_of_a_fresh_start(open_studio, tmp_path):
    dem = rasters.moved(rasters.ELK, tmp_path / "dem.tif", 180, 45)
    photo = rasters.marker(tmp_path / "photo.tif", -179.99, 45.005, 4, 40, 512)
    end = Camera(-179.995, 44.99, 5200, 10, -50)
    options = {"base": True, "style": Style(), "size": (320, 180)}
    flown = open_studio(dem, photo, **options)
    flown.picture(Camera(179.97, 45.02, 9000, 90, -40), still=False)
    for share in np.linspace(0, 1, 40):
        camera = Camera(179.97 + 0.035 * share, 45.02 - 0.03 * share, 9000 - 3800 * share, 90, -40)
        finished = flown.loop.streamer.finished
        flown.loop.prepare(camera, 0.1)
        flown.loop.streamer.wait(finished + 2, 1)  # Most tiles come late, or never.
    fresh = open_studio(dem, photo, **options)
    assert np.array_equal(flown.picture(end), fresh.picture(end))


def test_a_software_rasteriser_gives_back_the_memory_of_textures(
    open_studio, graphics, orange, monkeypatch
):
    if not graphics.is_software:
        pytest.skip("A GPU's textures are not in our memory")
    monkeypatch.setattr(backlog, "_BATCH_INDICES", 3000)  # So that many batches wait.
    loop = open_studio(rasters.ELK, orange, style=Style(), size=(1280, 720)).loop
    loop.draw(frame := loop.settle(Camera(-107.1, 38.96, 9000, 0, -90)))
    loop.renderer.finish()
    nothing = replace(frame, parts=[])
    held, textures = psutil.Process().memory_info().rss, loop.clipmaps.texture_bytes
    loop.clipmaps.release()
    loop.draw(nothing)
    assert held - psutil.Process().memory_info().rss > 0.9 * textures > 100e6


def test_uploads_keep_to_the_quota(open_studio):
    quota, tile = 600_000, 272 * 272 * 4
    loop = open_studio(base=True, upload_bytes=quota, **SMALL).loop
    sent = []
    while not (frame := loop.prepare(Camera(10, 10, 900e3))).progress.full_detail:
        sent.append(frame.progress.uploaded_bytes)
        if not frame.progress.held_back:
            loop.streamer.wait(10**9, 30)
    assert quota <= max(sent) < quota + tile
    assert sum(sent) > 10 * quota


def test_loading_round_the_viewer_goes_on_past_tiles_that_are_in_memory(open_studio):
    options = {"cache_bytes": 1 << 28, "upload_bytes": 1 << 28}
    first, second = (open_studio(base=True, size=(320, 200), **options).loop for _ in range(2))
    second.streamer.cache = first.streamer.cache
    for loop in (first, second):
        loop.settle(camera := Camera(10, 10, 300e3), still=False)
    assert not second.prepare(camera).progress.uploaded_bytes


def test_frames_go_on_with_coarser_levels_while_a_source_stalls(open_studio, monkeypatch):
    go_on, read = threading.Event(), TileProducer.read
    studio = open_studio(base=True, **SMALL)
    studio.picture(Camera(-107.1, 38.95, 3000e3), still=False)
    monkeypatch.setattr(TileProducer, "read", lambda *args: go_on.wait(60) and read(*args))
    low = Camera(-107.1, 38.95, 4500, 0, -40)
    try:
        frame = studio.loop.prepare(low)
        positions = studio.loop.renderer.positions(frame)
        studio.loop.draw(frame)
        assert not frame.progress.full_detail
        assert np.isfinite(positions).all()
        assert studio.loop.renderer.picture().min(axis=(0, 1))[1] > 10
        buried = studio.loop.prepare(replace(low, alt_m=1000), solid=True)
        assert buried.view.camera.alt_m > 2000
    finally:
        go_on.set()
    assert studio.loop.settle(low).parts[0].mesh.levels[-1] > frame.parts[0].mesh.levels[-1] + 5


def test_levels_that_cannot_keep_up_are_not_asked_for(open_studio):
    loop = open_studio(base=True, **SMALL).loop
    here, there = Camera(-107.1, 38.95, 3400, 0, -30), Camera(-107.1, 38.96, 3600, 0, -30)
    at_rest = loop.settle(there).parts[0].mesh.levels[-1]
    loop.prepare(here)
    fast = loop.prepare(there, elapsed_s=0.01)
    assert fast.parts[0].mesh.levels[-1] < at_rest
    assert not fast.progress.full_detail


def test_a_truncated_source_is_an_error_and_no_gap(open_studio, tmp_path):
    dem = rasters.write(
        tmp_path / "cut.tif", np.ones((900, 900), "f4"), rasters.north_up(5, 5, 1e-3)
    )
    dem.write_bytes(dem.read_bytes()[:1_000_000])
    with pytest.raises(InputError, match=r"cut\.tif.*damaged or cut short"):
        open_studio(dem, **SMALL).picture(Camera(5.4, 4.6, 50e3))


def test_closing_ends_the_workers(open_studio):
    before = set(threading.enumerate())
    loop = open_studio(base=True, **SMALL).loop
    loop.prepare(Camera(0, 0, 1e7))
    workers = set(threading.enumerate()) - before
    loop.streamer.close()
    for worker in workers:
        worker.join(30)
    assert workers
    assert not any(worker.is_alive() for worker in workers)


def test_the_frame_after_a_jump_has_ground_in_colour(open_studio, monkeypatch):
    go_on, read = threading.Event(), TileProducer.read
    studio = open_studio(base=True, **SMALL)
    studio.picture(Camera(0, 0, 20e3), still=False)
    monkeypatch.setattr(TileProducer, "read", lambda *args: go_on.wait(60) and read(*args))
    try:
        for camera in (Camera(0, 90, 900e3), Camera(100, -45, 2000e3)):
            frame = studio.loop.prepare(camera)
            assert np.isfinite(studio.loop.renderer.positions(frame)).all()
            assert all(part.finest[IMAGERY] >= 0 for part in frame.parts)
    finally:
        go_on.set()


def test_ground_out_of_view_loads_later_and_is_never_drawn_stale(open_studio):
    studio = open_studio(rasters.ELK, base=True, **SMALL)
    loop, ahead = studio.loop, Camera(-107.1, 38.966, 4400, 0, -30)
    studio.picture(Camera(-140, 20, 500, 0, -30), still=False)  # The windows fill with sea.
    studio.picture(ahead)
    behind = replace(ahead, heading_deg=180)
    frame = loop.prepare(behind, still=True)
    assert not frame.progress.full_detail
    heights = loop.renderer.positions(frame)[..., 2]
    assert heights.min() > 2000
    fresh = open_studio(rasters.ELK, base=True, **SMALL)
    assert np.array_equal(studio.positions(behind), fresh.positions(behind))
