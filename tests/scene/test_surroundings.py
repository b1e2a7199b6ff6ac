"""What a camera that moves is spared: lists of tiles that have all come, and tiles in a dive."""

from dataclasses import replace

import numpy as np
import pytest
from support import rasters
from support.cases import few
from support.photos import LAT, LON, RED, photo

from ekm_viewer import Camera
from ekm_viewer.scene.clipmaps import Clipmaps

START, FRAME_S = Camera(LON, LAT - 0.01, 4600, 0, -50), 1 / 30


@pytest.fixture
def studio(open_studio, tmp_path):
    sources = (
        rasters.mountains(tmp_path / "dem.tif", LON, LAT),
        photo(tmp_path / "a.tif", RED, 0, 2, 4000, 40),
    )
    return open_studio(*sources, size=(640, 360))


@pytest.fixture
def listings(monkeypatch):
    calls, upload = [], Clipmaps.upload_textures
    monkeypatch.setattr(Clipmaps, "upload_textures", lambda *all: calls.append(1) or upload(*all))
    return calls


STEPS = [{"heading_deg": 1.5}, {"pitch_deg": 1.0}, {"lat_deg": 2e-4}, {"alt_m": -20}]


@pytest.mark.parametrize("step", few(STEPS, usual=[0, 3]), ids=str)
def test_they_are_most_of_a_slow_flight_and_lack_nothing(studio, listings, step):
    loop, ((name, size),), unlisted = studio.loop, step.items(), []
    loop.settle(START, still=False)
    for number in range(1, 41):
        camera, count = (
            replace(START, **{name: getattr(START, name) + number * size}),
            len(listings),
        )
        frame = loop.prepare(camera, FRAME_S * 30)  # So slow that no descent counts as a dive.
        if len(listings) > count:
            loop.settle(camera, still=False)
        else:
            loop.draw(frame)
            unlisted.append((camera, loop.renderer.picture()))
    assert 20 <= len(unlisted) < 40
    for camera, picture in unlisted[::5]:
        assert np.array_equal(picture, studio.picture(camera, still=False))


def test_a_change_of_layers_ends_them(studio):
    loop = studio.loop
    loop.settle(START, still=False)
    assert loop.prepare(START, FRAME_S).progress.full_detail
    stack = loop.scene.stack
    loop.change(stack=stack.restyled(stack.imagery.sheets[0].layer_id, opacity=0.5))
    assert loop.prepare(START, FRAME_S).progress.stale


def test_texels_grow_smoothly_in_a_dive_and_shrink_again_after_it(studio):
    heights_m = 1e6 * 0.6 ** (np.arange(150).clip(0, 60) * FRAME_S)
    frames = [studio.loop.prepare(Camera(LON, LAT, one), FRAME_S) for one in heights_m]
    sizes_px = np.array([frame.state.filtering.texel_px for frame in frames])
    assert sizes_px[[0, 60, -1]] == pytest.approx([1.4, 2.2, 1.4], abs=0.03)
    assert np.abs(np.diff(np.log(sizes_px))).max() < 0.05
