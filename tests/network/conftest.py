import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.network import http


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(http, "FIRST_PAUSE_S", 0.002)


@pytest.fixture
def new_run(tmp_path, closer):
    """Gives a client as a new run would have it: with the disk cache, and nothing in memory."""
    return lambda budget_bytes=10**9, closed=None: closer(
        http.Http(DiskCache(tmp_path / "cache", budget_bytes), closed or threading.Event())
    )


@pytest.fixture
def threads():
    with ThreadPoolExecutor(24) as pool:
        yield pool
