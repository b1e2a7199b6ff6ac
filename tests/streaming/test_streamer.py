import threading

import numpy as np
import pytest

from ekm_viewer.base.errors import InputError
from ekm_viewer.streaming import streamer as module
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.streaming.tiles import Tile


class Stages:
    """Keys are plain numbers. Reading the key 0 waits until it is let go."""

    def __init__(self):
        self.read_keys, self.transcoded, self.broken = [], [], set()
        self.holding, self.let_go = threading.Event(), threading.Event()

    def read(self, key):
        self.read_keys.append(key)
        if key == 0:
            self.holding.set()
            assert self.let_go.wait(60)
        if key in self.broken:
            raise InputError(f"tile {key} is broken")
        return np.zeros(100, np.uint8)

    def transcode(self, key, values):
        self.transcoded.append(key)
        return Tile(values)


@pytest.fixture
def stages():
    return Stages()


@pytest.fixture
def streamer(stages, closer):
    return closer(Streamer(stages, cache_bytes=500, workers=1))


def drain(streamer):
    streamer.wait(10**9, 60)


def test_a_new_list_reorders_and_cancels_jobs(stages, streamer):
    streamer.wish([0, 1, 2, 3])
    assert stages.holding.wait(60)
    streamer.wish([4, 3, 1])
    stages.let_go.set()
    drain(streamer)
    assert stages.read_keys == [0, 4, 3, 1]
    assert stages.transcoded == [4, 3, 1]


def test_a_running_or_cached_tile_is_not_made_twice(stages, closer):
    streamer = closer(Streamer(stages, cache_bytes=500, workers=3))
    streamer.wish([0, 1])
    assert stages.holding.wait(60)
    streamer.wish([0, 1])
    stages.let_go.set()
    drain(streamer)
    streamer.wish([1, 0])
    drain(streamer)
    assert sorted(stages.read_keys) == [0, 1]


def test_the_cache_keeps_to_its_budget(streamer):
    streamer.wish(range(1, 21))
    drain(streamer)
    assert [key for key in range(21) if key in streamer.cache] == [16, 17, 18, 19, 20]


def test_a_failure_is_reported_rested_and_tried_again(stages, streamer, monkeypatch):
    stages.broken = {2}
    for _ in range(2):
        streamer.wish([1, 2, 3])
        drain(streamer)
    assert str(streamer.failure()) == "tile 2 is broken"
    assert stages.read_keys == [1, 2, 3]
    stages.broken = set()
    now = module.time.monotonic
    monkeypatch.setattr(module.time, "monotonic", lambda: now() + 100)
    streamer.wish([2])
    drain(streamer)
    assert streamer.failure() is None
    assert 2 in streamer.cache


@pytest.mark.parametrize("is_mended", [True, False])
def test_a_job_that_outlasts_its_caller_does_not_fail_the_next(stages, closer, is_mended):
    streamer = closer(Streamer(stages, cache_bytes=500, workers=2))
    stages.broken = {0, 2}
    streamer.wish([0, 2])
    assert stages.holding.wait(60)
    streamer.wait(0, 60)
    with pytest.raises(InputError, match="tile 2"):
        streamer.check()
    stages.let_go.set()
    drain(streamer)
    stages.broken = set() if is_mended else {0}
    streamer.wish([0])
    drain(streamer)
    assert stages.read_keys.count(0) == 2
    assert (streamer.failure() is None) == (0 in streamer.cache) == is_mended
