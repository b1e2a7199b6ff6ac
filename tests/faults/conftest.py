import pytest

from ekm_viewer.app import watcher
from ekm_viewer.network import backoff, http
from ekm_viewer.streaming import streamer


@pytest.fixture(autouse=True)
def short_waits(monkeypatch, request):
    monkeypatch.setattr(http, "FIRST_PAUSE_S", 0.002)
    monkeypatch.setattr(backoff, "OUTAGE_S", 0)
    monkeypatch.setattr(streamer, "_RETRY_S", 0.05)
    monkeypatch.setattr(watcher, "PAUSE_S", 0.02)
    if "stalls" in request.node.name:
        monkeypatch.setattr(http, "ATTEMPTS", 1)
        monkeypatch.setattr(http, "TIMEOUT_S", (5, 1))
