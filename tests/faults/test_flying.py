"""The viewer keeps drawing, says once what is wrong, and recovers."""

import logging
import os
import threading
import time

import numpy as np
import pytest
from support import oracle
from support.faults import LAT, LON, STALLS, TROUBLES, land_m, tile, trouble, write_dem
from support.probes import collection

from ekm_viewer import Camera
from ekm_viewer.app.viewer import Viewer
from ekm_viewer.providers.raster.bands import HeightBands
from ekm_viewer.streaming import channels

HIGH, LOW = Camera(LON, LAT, 900e3), Camera(LON, LAT, 5000)


class Flier:
    def __init__(self, loop, caplog):
        self.viewer, self.loop, self._caplog = Viewer(loop, HIGH), loop, caplog

    @property
    def warnings(self):
        return [r.getMessage() for r in self._caplog.records if r.levelno >= logging.WARNING]

    def until(self, is_so):
        """The deadline only ends a hang."""
        deadline = time.monotonic() + 100
        while not is_so(frame := self.viewer.step(1e3, set())):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return frame

    def loaded(self):
        return self.until(
            lambda frame: frame.progress.full_detail and not self.viewer.tasks.pending
        )

    def descend(self, forgets=True):
        """It `forgets` the pixels that it has read, as after a long flight."""
        if forgets:
            self.loop.scene.stack.stores.chunks.clear()
        self.viewer.pilot.jump_to(LOW)

    def errors_m(self, frame):
        """Of the ground that is drawn, at every pixel. Sky counts as NaN."""
        lon, lat, height = self.loop.renderer.positions(frame).reshape(-1, 3).T
        return height - land_m(lon, lat) - oracle.geoid(lon, lat)

    def close(self):
        self.viewer.close()


@pytest.fixture
def open_flier(open_studio, closer, caplog):
    def open_it(*sources):
        quality = {"screen_error_px": 0}
        loop = open_studio(*sources, size=(64, 40), **quality).loop
        return closer(Flier(loop, caplog))

    return open_it


@pytest.mark.parametrize(("form", "harm"), TROUBLES + STALLS)
def test_a_failing_source(open_flier, tmp_path, server, form, harm):
    fault = trouble(form, harm, tmp_path, server)
    flier = open_flier(fault.source)
    flier.loaded()
    fault.begin()
    flier.descend(forgets=form == "raw grid")
    flier.until(lambda _: flier.warnings)
    finished, started = flier.loop.streamer.finished, time.monotonic()
    frame = flier.until(  # It goes on failing for a while.
        lambda _: flier.loop.streamer.finished > finished + 4 and time.monotonic() > started + 0.3
    )
    assert not frame.progress.full_detail
    # Garbled sections open, and so are taken for new data, beneath which there is only the sea.
    max_m = 2500 if form == "sections" else 200
    assert np.abs(flier.errors_m(frame)).max() < max_m, "no coarser ground shows"
    fault.end()
    assert np.abs(flier.errors_m(flier.loaded())).max() < 4
    (warning,) = flier.warnings
    assert fault.name in warning


def test_a_replaced_file_is_read_again_though_its_size_and_time_are_the_same(open_flier, tmp_path):
    source = write_dem(tmp_path / "dem.tif")
    flier, status = open_flier(source), source.stat()
    flier.descend()
    assert np.abs(flier.errors_m(flier.loaded())).max() < 4
    source.write_bytes(write_dem(tmp_path / "new.tif", raised_m=500).read_bytes())
    os.utime(source, ns=(status.st_atime_ns, status.st_mtime_ns))
    flier.until(lambda _: any("read again" in n.text for n in flier.viewer.notices.current))
    assert np.abs(flier.errors_m(flier.loaded()) - 500).max() < 4


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [(HeightBands, "read", MemoryError), (channels, "block_table", ZeroDivisionError)],
)
def test_a_worker_that_raises(open_flier, tmp_path, monkeypatch, owner, name, error):
    def broken(*arguments):
        if owner is HeightBands and "egm96" in arguments[1].name:
            return whole(*arguments)
        raise error("on purpose")

    whole = getattr(owner, name)
    flier = open_flier(write_dem(tmp_path / "dem.tif"))
    flier.loaded()
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, broken)
        flier.descend()
        finished = flier.loop.streamer.finished
        flier.until(lambda _: flier.warnings and flier.loop.streamer.finished > finished + 40)
    assert np.abs(flier.errors_m(flier.loaded())).max() < 4
    (warning,) = flier.warnings
    assert f"{error.__name__}: on purpose" in warning
    assert ("dem.tif" in warning) == (owner is HeightBands)


@pytest.mark.parametrize("kind", ["heights", "imagery"])
def test_a_server_that_never_answers_holds_up_neither_the_globe_nor_the_other_kind(
    open_flier, tmp_path, server, orange, kind
):
    released = threading.Event()
    server.answer = lambda path, _: (released.wait(120), (200, {}, tile(path)))[1]
    encoding = 'encoding="terrarium"' * (kind == "heights")
    remote = collection(tmp_path, f'<Tiles url="{server.url}/{{z}}/{{x}}/{{y}}" {encoding}/>', kind)
    flier = open_flier(remote, orange if kind == "heights" else write_dem(tmp_path / "dem.tif"))

    def shows_the_local_source(frame):
        if not (frame.shows_ground and server.requests):
            return False
        flier.loop.draw(frame)
        if kind == "heights":
            return flier.loop.renderer.picture()[20, 32].tolist() == [200, 120, 40]
        return np.abs(flier.errors_m(frame)).max() < 4

    try:
        flier.until(lambda _: server.requests)
        flier.descend()
        flier.until(shows_the_local_source)
        assert not flier.warnings, "it waited for the server to time out"
    finally:
        released.set()
