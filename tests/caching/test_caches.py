import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.caching.memory import MemoryCache

NOISE = np.random.default_rng(0).integers(0, 256, 10_000, np.uint8)


def test_memory_drops_what_was_used_longest_ago():
    cache = MemoryCache(25_000)
    cache.put("a", NOISE)
    cache.put("b", NOISE)
    cache.get("a")
    cache.put("c", NOISE)
    assert [key in cache for key in "abc"] == [True, False, True]


def test_threads_that_want_one_entry_make_it_once():
    cache, made, together = MemoryCache(10**6), [], threading.Barrier(4)

    def make():
        made.append(np.sort(np.tile(NOISE, 200).astype(float)))  # Long, and it lets others run.
        return NOISE

    def want(_):
        together.wait(60)
        return cache.get_or_make("key", make)

    with ThreadPoolExecutor(4) as pool:
        assert all(value is NOISE for value in pool.map(want, range(4)))
    assert len(made) == 1


def test_the_disk_returns_arrays_whole_or_not_at_all(tmp_path):
    DiskCache(tmp_path).put("key", [NOISE, np.float32([[1.5]])])
    first, second = DiskCache(tmp_path).get("key")
    assert np.array_equal(first, NOISE)
    assert second.tolist() == [[1.5]]
    (entry,) = tmp_path.glob("v1/*.zst")
    whole = entry.read_bytes()
    for damaged in (whole[:5000], whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:], b""):
        entry.write_bytes(damaged)
        assert DiskCache(tmp_path).get("key") is None


def test_the_disk_keeps_to_its_budget(tmp_path):
    cache = DiskCache(tmp_path, budget_bytes=100_000)
    for index in range(40):
        cache.put(str(index), [NOISE])
    assert 50_000 < sum(path.stat().st_size for path in tmp_path.glob("v1/*")) <= 100_000


def test_a_folder_that_cannot_be_written_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    cache = DiskCache(tmp_path / "file")
    cache.put("key", [NOISE])
    assert cache.get("key") is None
