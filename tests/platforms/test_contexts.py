"""Which device and which display a context with no window comes from.

glcontext is stood in for, so that no test can reach a display that it did not start.
"""

import subprocess
import sys
from types import SimpleNamespace

import moderngl
import pytest
from support import drivers

from ekm_viewer import GraphicsError
from ekm_viewer.render.gl import devices
from ekm_viewer.render.gl.context import Graphics

ON_X11 = """
import moderngl
from ekm_viewer import Globe, Style

create = moderngl.create_context

def without_egl(*arguments, **settings):
    if settings.get("backend") == "egl":
        raise Exception("no EGL")
    return create(*arguments, **settings)

moderngl.create_context = without_egl
with Globe(__import__("sys").argv[1], base=False) as globe:
    print(*globe.render("0,0,2e7,0,-90", size=(9, 9), style=Style(plain=True))[4, 4])
"""


@pytest.fixture
def machine(monkeypatch):
    """Takes the renderer of each EGL device, or None for one that fails."""
    state = SimpleNamespace(tried=[], open=[])

    def start(self, name):
        self.gl = SimpleNamespace(release=lambda: state.open.remove(name))
        self.renderer, self.is_software = name, name.endswith("pipe")

    def having(*renderers):
        def create(*_, backend="x11", device_index=0, **__):
            state.tried.append(device_index if backend == "egl" else backend)
            name = renderers[device_index] if backend == "egl" else "GLX"
            if name is None:
                raise Exception(f"device {device_index} is broken")
            state.open.append(name)
            return name

        monkeypatch.setattr(moderngl, "create_context", create)
        monkeypatch.setattr(devices, "egl_device_count", lambda: len(renderers))
        return state

    monkeypatch.setattr(Graphics, "__init__", start)
    for name in ("DISPLAY", "LIBGL_ALWAYS_SOFTWARE", "GLCONTEXT_DEVICE_INDEX"):
        monkeypatch.delenv(name, raising=False)
    return having


@pytest.mark.parametrize(
    ("renderers", "chosen"),
    [
        ([None, "llvmpipe"], "llvmpipe"),
        ([None, "Radeon", "GeForce", "llvmpipe"], "Radeon"),
        (["llvmpipe", "GeForce"], "GeForce"),
        (["llvmpipe", None, "softpipe"], "llvmpipe"),
    ],
)
def test_the_first_gpu_that_works_is_taken_and_else_software(machine, renderers, chosen):
    state = machine(*renderers)
    assert Graphics.headless().renderer == chosen
    assert state.open == [chosen]


def test_software_is_taken_when_it_is_asked_for(machine, monkeypatch):
    machine("Radeon", "llvmpipe")
    monkeypatch.setenv("LIBGL_ALWAYS_SOFTWARE", "1")
    assert Graphics.headless().renderer == "llvmpipe"


def test_egl_lists_the_device_that_the_tests_draw_on():
    count = devices.egl_device_count()
    assert count >= 1
    with pytest.raises(Exception, match=f"found {count} devices"):
        moderngl.create_context(standalone=True, backend="egl", device_index=count)


@pytest.mark.parametrize("value", [None, ""])
def test_x_is_left_alone_without_display(machine, monkeypatch, value):
    state = machine(None, None)
    if value is not None:
        monkeypatch.setenv("DISPLAY", value)
    with pytest.raises(GraphicsError, match=r"device 0 is broken; device 1 is broken.*Install"):
        Graphics.headless()
    assert state.tried == [0, 1]


def test_no_other_display_stands_in_for_one_that_does_not_answer(machine, monkeypatch):
    state = machine(None)
    monkeypatch.setenv("DISPLAY", "no colon")  # Xlib refuses it before it connects to anything.
    with pytest.raises(GraphicsError, match="the X display that DISPLAY names does not answer"):
        Graphics.headless()
    assert state.tried == [0]


def test_without_egl_the_named_display_serves(display, orange):
    env = {**drivers.without_displays(), "DISPLAY": display}
    command = [sys.executable, "-c", ON_X11, orange]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=190)
    assert (done.stdout.strip(), done.stderr) == ("200 120 40", "")
