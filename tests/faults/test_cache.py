"""The disk cache when it is damaged, shared, full or cleared."""

import errno
import json
import os
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from support.faults import LAT, LON, land_m, write_dem
from support.studio import run

from ekm_viewer import Globe, InputError
from ekm_viewer.caching.disk import DiskCache

SHARER = """
import sys
from pathlib import Path
import numpy as np
from ekm_viewer.caching.disk import DiskCache

cache, hits = DiskCache(Path(sys.argv[1]), 2_000_000), 0
chance = np.random.default_rng(int(sys.argv[2]))
for key in chance.integers(0, 200, 1200).tolist():
    own = np.random.default_rng(key).random(2500)
    if (found := cache.get(str(key))) is None:
        cache.put(str(key), [own])
    else:
        assert np.array_equal(found[0], own)
        hits += 1
assert hits > 100
"""


@pytest.fixture
def heights(tmp_path, monkeypatch):
    """Every tile goes to the disk cache."""
    monkeypatch.setattr("ekm_viewer.streaming.producer._WORTH_KEEPING_S", -1)
    source, lon = write_dem(tmp_path / "dem.tif"), LON + np.arange(6) / 40

    def check(cache):
        with Globe(source, base=False, cache_dir=cache) as globe:
            assert globe.heights(lon, LAT).orthometric_m == pytest.approx(land_m(lon, LAT), abs=1)

    return check


def test_damaged_entries_are_noticed_and_made_anew(tmp_path, heights):
    heights(cache := tmp_path / "cache")
    whole = {path: path.read_bytes() for path in sorted(cache.glob("v1/*.zst"))}
    chance, (first, *_) = np.random.default_rng(0), whole.values()
    harms = [
        lambda data: data[: len(data) // 2],
        lambda _: first,  # Whole, but another's.
        lambda data: bytes(len(data)),
        lambda data: data[:4] + b"\xe0" + b"\xff" * 7 + b"\x7f" + data[13:],  # An absurd size.
        lambda data: data[:99] + chance.bytes(9) + data[108:],
        lambda _: b"",
    ]
    harmed = {path: harm(whole[path]) for harm, path in zip(harms, whole, strict=True)}
    for path, data in harmed.items():
        path.write_bytes(data)
    heights(cache)
    assert all(abs(path.stat().st_size - len(data)) < 50 for path, data in whole.items())
    assert not any(path.read_bytes() == data for path, data in harmed.items())


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_full_or_read_only_disk_costs_only_speed(tmp_path, heights, monkeypatch, code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    heights(used := tmp_path / "used")
    for name in ("replace", "utime", "truncate", *["mkdir", "unlink"] * (code != errno.ENOSPC)):
        monkeypatch.setattr(os, name, refuse)
    heights(used)
    heights(tmp_path / "new")
    assert not list(tmp_path.glob("new/v1/*.*t"))  # Neither .zst nor .part.


def test_two_processes_share_it_and_keep_to_one_limit(tmp_path):
    sharers = [subprocess.Popen([sys.executable, "-c", SHARER, tmp_path, n]) for n in "12"]
    most = 0
    while any(sharer.poll() is None for sharer in sharers):
        size = 0
        for path in list(tmp_path.glob("v1/*")):
            with suppress(FileNotFoundError):
                size += path.stat().st_size
        most = max(most, size)
    assert [sharer.returncode for sharer in sharers] == [0, 0]
    assert 1_400_000 < most <= 2_000_000


def test_what_a_killed_run_left_goes_and_a_lowered_limit_holds_at_once(tmp_path):
    noise = np.random.default_rng(0).random(2500)
    for key in range(20):
        DiskCache(tmp_path).put(str(key), [noise])
    old, new = (tmp_path / f"v1/.{digit * 32}.part" for digit in "ab")
    old.write_bytes(b"half"), new.write_bytes(b"half"), os.utime(old, (0, 0))
    DiskCache(tmp_path).put("more", [noise])
    assert (old.exists(), new.exists()) == (False, True)
    DiskCache(tmp_path, 200_000).put("last", [noise])
    assert sum(path.stat().st_size for path in tmp_path.glob("v1/*")) <= 200_000
    assert DiskCache(tmp_path).get("last")


def test_the_command_shows_it_and_clears_only_what_is_ours(tmp_path, heights, monkeypatch):
    heights(cache := tmp_path / "cache")
    mine = [cache / "notes.txt", cache / "v1/notes.zst"]
    size = sum(path.stat().st_size for path in cache.glob("v1/*.zst"))
    for path in mine:
        path.write_text("mine")
    monkeypatch.setenv("EKM_CACHE_MB", "250")
    shown = json.loads(run("cache", "--cache-dir", cache, "--json").stdout)
    assert (shown["entries"], shown["limit_bytes"]) == (6, 250_000_000)
    assert size <= shown["bytes"] < size + 6 * 4096
    assert run("cache", "clear", "--cache-dir", cache).stdout.startswith("Cleared ")
    assert sorted(cache.rglob("[!.]*.*")) == mine
    monkeypatch.setenv("EKM_CACHE_MB", "lots")
    with pytest.raises(InputError, match="EKM_CACHE_MB: 'lots' is not a size"):
        Globe()
