import threading

import numpy as np
import pytest

from ekm_viewer.base.errors import InputError
from ekm_viewer.streaming import streamer as module
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.streaming.tile import Tile


class Producer:
    """Keys are plain numbers. Reading the key 0 waits until it is let go."""

    def __init__(self):
        self.read_keys, self.transcoded, self.broken = [], [], set()
        self.holding, self.let_go = threading.Event(), threading.Event()

    def make(self, key, context, trace):
        self.read_keys.append(key)
        if key == 0:
            self.holding.set()
            assert self.let_go.wait(60)
        if key in self.broken:
            raise InputError(f"tile {key} is broken")
        context.checkpoint()
        self.transcoded.append(key)
        return Tile(np.zeros(100, np.uint8))


@pytest.fixture
def producer():
    return Producer()


@pytest.fixture
def streamer(producer, closer):
    return closer(Streamer(producer, cache_bytes=500, workers=1))


def drain(streamer):
    streamer.wait(10**9, 60)


def test_a_new_list_reorders_and_cancels_jobs(producer, streamer):
    streamer.request([0, 1, 2, 3])
    assert producer.holding.wait(60)
    streamer.request([4, 3, 1])
    producer.let_go.set()
    drain(streamer)
    assert producer.read_keys == [0, 4, 3, 1]
    assert producer.transcoded == [4, 3, 1]


def test_a_running_or_cached_tile_is_not_made_twice(producer, closer):
    streamer = closer(Streamer(producer, cache_bytes=500, workers=3))
    streamer.request([0, 1])
    assert producer.holding.wait(60)
    streamer.request([0, 1])
    producer.let_go.set()
    drain(streamer)
    streamer.request([1, 0])
    drain(streamer)
    assert sorted(producer.read_keys) == [0, 1]


def test_the_cache_keeps_to_its_budget(streamer):
    streamer.request(range(1, 21))
    drain(streamer)
    assert [key for key in range(21) if key in streamer.cache] == [16, 17, 18, 19, 20]


def test_a_failure_is_reported_rested_and_tried_again(producer, streamer, monkeypatch):
    producer.broken = {2}
    for _ in range(2):
        streamer.request([1, 2, 3])
        drain(streamer)
    assert str(streamer.failure()) == "tile 2 is broken"
    assert producer.read_keys == [1, 2, 3]
    producer.broken = set()
    now = module.time.monotonic
    monkeypatch.setattr(module.time, "monotonic", lambda: now() + 100)
    streamer.request([2])
    drain(streamer)
    assert streamer.failure() is None
    assert 2 in streamer.cache


@pytest.mark.parametrize("is_mended", [True, False])
def test_a_job_that_outlasts_its_caller_does_not_fail_the_next(producer, closer, is_mended):
    streamer = closer(Streamer(producer, cache_bytes=500, workers=2))
    producer.broken = {0, 2}
    streamer.request([0, 2])
    assert producer.holding.wait(60)
    streamer.wait(0, 60)
    with pytest.raises(InputError, match="tile 2"):
        streamer.check()
    producer.let_go.set()
    drain(streamer)
    producer.broken = set() if is_mended else {0}
    streamer.request([0])
    drain(streamer)
    assert producer.read_keys.count(0) == 2
    assert (streamer.failure() is None) == (0 in streamer.cache) == is_mended
