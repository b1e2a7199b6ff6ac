"""What Windows does otherwise, as far as it can be made to happen here."""

import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import rasters
from support.bakes import bake, dem

from ekm_viewer import Globe
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.cli import main


@pytest.fixture
def in_use(monkeypatch):
    """A set of files that another program has open."""
    paths, unlink = set(), Path.unlink

    def refusing(path, missing_ok=False):
        if path in paths:
            error = PermissionError(13, "It is being used by another process")
            error.winerror = 32
            raise error
        unlink(path, missing_ok)

    monkeypatch.setattr(Path, "unlink", refusing)
    return paths


def test_clearing_the_cache_passes_over_an_entry_in_use(tmp_path, in_use):
    cache = DiskCache(tmp_path)
    for key in "abc":
        cache.put(key, [np.zeros(3)])
    in_use.add(cache.stored()[0].path)
    cache.clear()
    assert {entry.path for entry in cache.stored()} == in_use


def test_an_old_pack_in_use_stays_until_the_next_bake(tmp_path, in_use):
    folder, source = tmp_path / "baked", dem(tmp_path / "a.tif", 10, 20, side=8)
    bake(folder, source, base=False, resolution_m=5000)
    in_use.update(old := set(folder.glob("packs/*")))
    bake(folder, source, base=False, resolution_m=5000, step_m=1, replaces=True)
    assert old < set(folder.glob("packs/*"))
    Globe(folder).close()
    in_use.clear()
    bake(folder, source, base=False, resolution_m=5000, step_m=1)
    assert not old & set(folder.glob("packs/*"))


def test_a_pattern_stays_one_source(tmp_path, monkeypatch, capsys):
    """click would expand it, and leave all matches but the first without their option."""
    for west in (5, 11):
        rasters.write(tmp_path / f"{west}.tif", np.ones((4, 4), "u1"), rasters.north_up(west, 5, 1))
    monkeypatch.setattr("click.core.os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    pattern = str(tmp_path / "*.tif")
    monkeypatch.setattr(sys, "argv", ["", "info", "--json", "--no-base", "--heights", pattern])
    assert main._run() == 0
    assert [one["role"] for one in json.loads(capsys.readouterr().out)["sources"]] == [
        "heights"
    ] * 2
