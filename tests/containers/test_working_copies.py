"""Unpacked archives in the cache: its budget, other processes, and faults."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner
from support.archives import saved, zipped

from ekm_viewer import Globe, InputError
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.cli.cache import cache as cache_command
from ekm_viewer.providers.containers import unpacking

HOLDER = """
import sys
from pathlib import Path
from ekm_viewer.caching.folders import FolderCache

def fill(folder):
    (folder / "half").write_text("half")
    print(flush=True)
    sys.stdin.read()

with FolderCache(Path(sys.argv[1]), print).hold("key", fill, int):
    pass
"""


@pytest.fixture
def archive(tif, tmp_path):
    return saved(tmp_path / "a.zip", zipped({"dem.tif": tif(100), "filler": b"x" * 600_000}))


def copies(cache):
    return list(cache.rglob("dem.tif"))


def test_clearing_leaves_a_copy_until_it_is_closed(archive, tmp_path):
    cache = tmp_path / "cache"
    clear = ["clear", "--cache-dir", str(cache)]
    with Globe(archive, base=False, cache_dir=cache):
        assert "0.6 MB is in use" in CliRunner().invoke(cache_command, clear).output
        assert len(copies(cache)) == 1
    assert "Cleared 0.6 MB" in CliRunner().invoke(cache_command, clear).output
    assert copies(cache) == []


@pytest.mark.parametrize(("budget_mb", "kept"), [(0, 0), (1, 1), (2, 2)])
def test_copies_count_toward_the_budget(budget_mb, kept, archive, heights, tmp_path, monkeypatch):
    monkeypatch.setenv("EKM_CACHE_MB", str(budget_mb))
    for name in "bcd":
        path = saved(tmp_path / f"{name}.zip", archive.read_bytes())
        assert heights(path, cache_dir=tmp_path / "cache") == [100]
    assert len(copies(tmp_path / "cache")) == kept


def test_a_damaged_copy_is_made_anew_and_is_the_same_source(
    archive, open_layers, heights, tmp_path
):
    """A bake's workers compare identities, and each may have a cache of its own."""
    first = open_layers(archive)
    ((_, provider),) = first.sources
    first.close()
    assert heights(archive, cache_dir=tmp_path / "cache") == [100]
    (copy,) = copies(tmp_path / "cache")
    copy.write_bytes(bytes(copy.stat().st_size))
    os.utime(copy, (1, 1))
    assert heights(tmp_path, cache_dir=tmp_path / "cache") == [100]
    provider.address.location.unlink()
    assert [one.identity for _, one in open_layers(archive).sources] == [provider.identity]


def test_a_cache_that_cannot_be_written_gives_way_to_a_temporary_folder(
    archive, heights, tmp_path, monkeypatch
):
    (spare := tmp_path / "spare").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(spare))
    assert heights(archive, cache_dir=saved(tmp_path / "file", "") / "cache") == [100]
    assert list(spare.iterdir()) == []


def test_a_full_disk_is_named_and_leaves_no_half_copy(archive, heights, tmp_path, monkeypatch):
    def write(_source, path, _check):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(unpacking, "_write", write)
    with pytest.raises(InputError, match=r"a\.zip: .* \(No space left on device\).* --cache-dir"):
        heights(archive, cache_dir=tmp_path / "cache")
    assert copies(tmp_path / "cache") == []


def test_those_who_wait_for_a_killed_maker_make_the_copy_once(tmp_path):
    made = []

    def use(_):
        folders = DiskCache(tmp_path).folders
        with folders.hold("key", lambda folder: made.append(saved(folder / "whole", "a")), int):
            return [path.name for path in folders.path("key").iterdir()]

    command, pipe = [sys.executable, "-c", HOLDER, tmp_path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as maker, ThreadPoolExecutor() as pool:
        maker.stdout.readline()
        results = pool.map(use, range(3))
        DiskCache(tmp_path).clear()
        halves = list(tmp_path.rglob("half"))
        maker.kill()
        assert (len(halves), list(results), len(made)) == (1, [["whole"]] * 3, 1)
    DiskCache(tmp_path).clear()
    assert DiskCache(tmp_path).stored() == []


@pytest.mark.thorough
def test_the_workers_of_a_bake_read_an_archive_with_no_cache(archive, heights, tmp_path):
    command = [sys.executable, "-m", "ekm_viewer", "bake", archive.name, "-o", "baked"]
    command += ["--workers", "2", "--cache-dir", archive / "cache"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert heights(tmp_path / "baked") == pytest.approx([100], abs=0.1)
