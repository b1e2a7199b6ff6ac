"""The window on Weston, which has a seat inside Xvfb and none when it is headless."""

import json
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from support import drivers
from support.desktop import eventually
from support.studio import run

SOCKET = "ekm-test"


@pytest.fixture
def session():
    """A socket's path must be short, and pytest's folders are not."""
    with tempfile.TemporaryDirectory() as folder:
        yield {**drivers.without_displays(), "XDG_RUNTIME_DIR": folder, "XDG_SESSION_TYPE": "tty"}


@contextmanager
def weston(env, *options):
    command = ["weston", "--no-config", "--shell=kiosk-shell.so", f"--socket={SOCKET}", *options]
    with subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL) as compositor:
        try:
            path = Path(env["XDG_RUNTIME_DIR"], SOCKET)
            eventually(lambda: path.exists() or compositor.poll() is not None)
            assert compositor.poll() is None
            yield
        finally:
            compositor.terminate()


def fly(orange, env):
    options = "--no-base", "--window", "--duration", 0.2, "--size", "64x48", "--plain", "--json"
    return run("bench", "spin", orange, *options, env={**env, "WAYLAND_DISPLAY": SOCKET})


def test_the_window_opens_on_wayland_whatever_the_session_calls_itself(session, display, orange):
    screen = "--backend=x11-backend.so", "--use-pixman", "--width=256", "--height=256"
    with weston({**session, "DISPLAY": display}, *screen):
        done = fly(orange, session)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["frames"] > 0


def test_a_compositor_with_no_seat_is_named_and_x11_stands_in(session, display, orange):
    session["XDG_SESSION_TYPE"] = "wayland"
    with weston(session, "--backend=headless-backend.so"):
        alone, with_x11 = fly(orange, session), fly(orange, {**session, "DISPLAY": display})
    assert alone.returncode == 1
    assert "has no seat. Give it a keyboard" in alone.stderr
    assert with_x11.returncode == 0, with_x11.stderr


def test_a_compositor_that_has_gone_is_named(session, orange):
    done = fly(orange, session)
    assert done.returncode == 1
    assert "the compositor that WAYLAND_DISPLAY names does not answer" in done.stderr
