"""The ways of GLFW, and of contexts that come from the window system."""

import os
import subprocess
import sys

INTERRUPTED = """
import os, signal, glfw
from ekm_viewer.app.window import Window

window = Window((64, 64))
glfw.set_window_size_callback(window.handle, lambda *_: os.kill(os.getpid(), signal.SIGINT))
glfw.set_window_size(window.handle, 80, 80)
try:
    for _ in range(50):
        window.take_events(0.1)
except KeyboardInterrupt:
    print("seen")
"""

# Like those of Windows and macOS, a GLX context puts back whichever was current before it.
TWO_THREADS = """
import ctypes, sys
from concurrent.futures import ThreadPoolExecutor
import moderngl
from ekm_viewer import Globe, Style
from ekm_viewer.render.gl.context import Graphics

Graphics.headless = lambda: Graphics(moderngl.create_context(330, standalone=True))
with Globe(sys.argv[1], base=False) as globe, ThreadPoolExecutor(1) as other:
    draw = lambda: globe.render("0,0,2e7,0,-90", size=(9, 9), style=Style(plain=True))[4, 4]
    print(*draw(), ctypes.CDLL("libGL.so.1").glXGetCurrentContext(), *other.submit(draw).result())
"""


def output(display, program, *arguments):
    command, environment = [sys.executable, "-c", program, *arguments], dict(os.environ)
    environment.update(DISPLAY=display, WAYLAND_DISPLAY="")
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_ctrl_c_that_comes_with_an_event_is_not_lost(display):
    assert output(display, INTERRUPTED) == "seen"


def test_a_globe_leaves_no_context_current_and_serves_another_thread(display, orange):
    assert output(display, TWO_THREADS, orange) == "200 120 40 0 200 120 40"
