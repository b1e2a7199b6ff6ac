"""Ending in the middle of a download or of a write."""

import os
import signal
import stat
import subprocess
import time

import numpy as np
import pytest
from support import rasters
from support.desktop import Desktop, eventually
from support.faults import LAT, LON, trouble
from support.probes import collection
from support.studio import COMMAND, run

from ekm_viewer import InputError
from ekm_viewer.base.files import output
from ekm_viewer.base.pictures import write_picture
from ekm_viewer.catalog.table import Table
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.flight import Keyframe
from ekm_viewer.navigation.flight_file import write_flight

CAMERA = "--camera", f"{LON},{LAT},5000,0,-90", "--size", "160x100"


@pytest.fixture
def stalled(tmp_path, server, request, monkeypatch):
    """A source whose server takes requests for data, and never answers them."""
    monkeypatch.setenv("EKM_CACHE_DIR", str(tmp_path / "cache"))
    fault = trouble(getattr(request, "param", "web tiles"), "stalls", tmp_path, server)
    serve = server.answer
    fault.begin()
    stall, server.stalled = server.answer, []

    def answer(path, headers):
        if headers.get("Range", "").startswith("bytes=0-"):
            return serve(path, headers)
        server.stalled.append((path, headers.get("Range")))
        return stall(path, headers)

    server.answer = answer
    yield fault.source
    fault.end()


def ends_before_any_download_does(process, server, record_property, end):
    """A download that timed out would be asked for again."""
    eventually(lambda: server.stalled)
    started = time.monotonic()
    end()
    status = process.wait(100)
    record_property("ending_s", time.monotonic() - started)
    assert len(set(server.stalled)) == len(server.stalled)
    assert "Traceback" not in process.stderr.read()
    return status


@pytest.mark.parametrize(
    ("stalled", "command", "how"),
    [
        ("web tiles", ("render", *CAMERA, "-o", "a.png"), signal.SIGINT),
        ("web raster", ("height", "--at", f"{LON},{LAT}", "-o", "a.csv"), signal.SIGINT),
        ("web tiles", ("cubemap", "--size", "64", "-o", "cube"), signal.SIGTERM),
        ("web tiles", ("bake", "--workers", "1", "-o", "baked"), signal.SIGINT),
    ],
    indirect=["stalled"],
)
def test_ctrl_c_ends_a_command(stalled, server, tmp_path, record_property, command, how):
    (out := tmp_path / "out").mkdir()
    options = {"cwd": out, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *command, stalled], **options) as process:
        end = lambda: process.send_signal(how)  # noqa: E731
        assert ends_before_any_download_does(process, server, record_property, end) == 1
    left = {path.name for path in out.rglob("*") if path.is_file() and path.stat().st_size}
    assert left <= {"bake.log"}


@pytest.mark.parametrize("by_key", [True, False])
def test_the_window_ends(stalled, server, display, closer, tmp_path, record_property, by_key):
    desk = closer(Desktop(display, tmp_path, stalled, *CAMERA, "--plain"))

    def end():
        desk.do("key ctrl+q") if by_key else desk.viewer.send_signal(signal.SIGINT)

    status = ends_before_any_download_does(desk.viewer, server, record_property, end)
    assert status == (0 if by_key else 1)


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError(28, "No space left on device")])
@pytest.mark.parametrize("name", ["map.xml", "flight.json", "picture.png", "table.csv"])
def test_a_write_that_fails_leaves_the_old_file(tmp_path, open_layers, monkeypatch, name, error):
    stack = open_layers(collection(tmp_path, f'<Raster path="{rasters.ELK}"/>'))
    write = {
        "map.xml": lambda path: stack.save(path, None),
        "flight.json": lambda path: write_flight(path, [Keyframe(0, Camera(0, 0, 9))]),
        "picture.png": lambda path: write_picture(path, np.zeros((2, 2, 3), np.uint8)),
        "table.csv": lambda path: Table([["lon"], ["1"]], 0, {1: (1, 2)}).write(path, ["h"], [[3]]),
    }[name]
    (folder := tmp_path / "out").mkdir()
    (path := folder / name).write_text("old")

    def failing(_):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", failing)
        with pytest.raises(InputError if isinstance(error, OSError) else error):
            write(path)
    assert [(p.name, p.read_text()) for p in folder.iterdir()] == [(name, "old")]
    write(path)
    assert path.read_bytes() != b"old"


def test_a_link_stays_a_link_a_private_file_private_and_a_pipe_a_pipe(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    with output(link) as file:
        file.write(b"new")
    assert (link.is_symlink(), real.read_bytes()) == (True, b"new")
    assert stat.S_IMODE(real.stat().st_mode) == 0o600
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    result = run("height", "--at", "0,0", "-o", pipe)
    assert (result.returncode, pipe.is_fifo()) == (2, True)
