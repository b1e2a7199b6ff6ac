"""A GLFW window with an OpenGL 3.3 core context. GLFW must be called from the main thread."""

import math
import os
import re
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ekm_viewer.app.window_system import NO_DISPLAY, VARIANT, window_system
from ekm_viewer.base.errors import GraphicsError
from ekm_viewer.render.gl.context import Graphics, driver_advice

_INTERRUPTIONS = signal.SIGINT, signal.SIGTERM
_USUAL_HZ = 60

if sys.platform == "linux":
    with suppress(GraphicsError):  # It is raised again when a window is asked for.
        os.environ[VARIANT] = window_system()

try:
    import glfw
except (ImportError, OSError) as error:
    raise GraphicsError(
        f"The window library cannot be loaded ({error}). {driver_advice()} {NO_DISPLAY}"
    ) from None


class Window:
    def __init__(self, size: tuple[int, int], synchronised: bool = True) -> None:
        if sys.platform == "linux":
            _keep_to(window_system())
        with warnings.catch_warnings(record=True) as problems:
            warnings.simplefilter("always")
            # On macOS, GLFW would otherwise change the working directory.
            glfw.init_hint(glfw.COCOA_CHDIR_RESOURCES, False)
            if not glfw.init():
                raise GraphicsError(f"No window can be opened ({_first(problems)}). {NO_DISPLAY}")
            glfw.window_hint(glfw.CONTEXT_VERSION_MAJOR, 3)
            glfw.window_hint(glfw.CONTEXT_VERSION_MINOR, 3)
            glfw.window_hint(glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE)
            glfw.window_hint(glfw.OPENGL_FORWARD_COMPAT, True)
            glfw.window_hint(glfw.DEPTH_BITS, 0)  # Frames are drawn off screen, and copied.
            glfw.window_hint(glfw.SCALE_TO_MONITOR, synchronised)  # A benchmark counts pixels.
            glfw.window_hint(glfw.COCOA_RETINA_FRAMEBUFFER, synchronised)  # Wayland's too.
            # Elsewhere, a full screen would stay on top of the program that has the keyboard.
            glfw.window_hint(glfw.AUTO_ICONIFY, sys.platform != "linux")
            glfw.window_hint(glfw.STENCIL_BITS, 0)
            glfw.window_hint(glfw.ALPHA_BITS, 0)
            self.handle: Any = glfw.create_window(*size, "ekm-viewer", None, None)
            if not self.handle:
                glfw.terminate()
                raise GraphicsError(
                    f"OpenGL 3.3 is not available ({_first(problems)}). {driver_advice()}"
                )
        glfw.make_context_current(self.handle)
        # Wayland never tears, and would keep a hidden window waiting for the display for ever.
        self._paces_itself = synchronised and _is_wayland()
        glfw.swap_interval(int(synchronised and not self._paces_itself))
        self._next_swap_s = 0.0
        self.graphics = Graphics.of_window(glfw.get_proc_address)
        self._title = ""
        self._windowed: tuple[int, int, int, int] | None = None

    @property
    def size(self) -> tuple[int, int]:
        """In pixels, which on a HiDPI screen outnumber the cursor's units. Zero if minimised."""
        if glfw.get_window_attrib(self.handle, glfw.ICONIFIED):  # Only Windows says zero itself.
            return 0, 0
        width, height = glfw.get_framebuffer_size(self.handle)
        return width, height

    @property
    def units(self) -> tuple[int, int]:
        """The size as the cursor counts it."""
        width, height = glfw.get_window_size(self.handle)
        return width, height

    @property
    def scale(self) -> float:
        """Pixels to one of a screen of ordinary density."""
        return min(max(float(glfw.get_window_content_scale(self.handle)[0]), 1.0), 8.0)

    @property
    def system(self) -> str:
        """The window system's name."""
        names = {"win32": "Win32", "darwin": "Cocoa"}
        return "Wayland" if _is_wayland() else names.get(sys.platform, "X11")

    @property
    def is_full_screen(self) -> bool:
        return self._windowed is not None

    def toggle_full_screen(self) -> None:
        if self._windowed is not None:
            no_monitor: Any = None
            glfw.set_window_monitor(self.handle, no_monitor, *self._windowed, glfw.DONT_CARE)
            self._windowed = None
            return
        with warnings.catch_warnings(action="ignore"):  # Wayland does not tell where a window is.
            (x, y), (width, height) = glfw.get_window_pos(self.handle), self.units

        def distance(monitor: Any) -> float:
            (left, top), size = glfw.get_monitor_pos(monitor), glfw.get_video_mode(monitor).size
            middle = left + size.width / 2, top + size.height / 2
            return math.dist(middle, (x + width / 2, y + height / 2))

        if monitor := min(glfw.get_monitors(), key=distance, default=None):
            mode, self._windowed = glfw.get_video_mode(monitor), (x, y, width, height)
            glfw.set_window_monitor(self.handle, monitor, 0, 0, *mode.size, mode.refresh_rate)

    def copy(self, text: str) -> None:
        glfw.set_clipboard_string(self.handle, text)

    def paste(self) -> str:
        with warnings.catch_warnings(action="ignore"):  # The clipboard may hold no text.
            text = glfw.get_clipboard_string(self.handle) or b""
        return text.decode(errors="replace") if isinstance(text, bytes) else text

    def request_close(self) -> None:
        glfw.set_window_should_close(self.handle, True)

    @property
    def is_open(self) -> bool:
        return not glfw.window_should_close(self.handle)

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            glfw.set_window_title(self.handle, title)

    def swap(self) -> None:
        glfw.swap_buffers(self.handle)
        if self._paces_itself:
            time.sleep(max(self._next_swap_s - time.perf_counter(), 0))
            rates_hz = [glfw.get_video_mode(one).refresh_rate for one in glfw.get_monitors()]
            self._next_swap_s = time.perf_counter() + 1 / max([_USUAL_HZ, *rates_hz])

    def take_events(self, wait_s: float = 0.0) -> None:
        with _interruptions_put_off():
            if wait_s > 0:
                glfw.wait_events_timeout(wait_s)
            else:
                glfw.poll_events()

    def close(self) -> None:
        self.graphics.close()
        glfw.terminate()


@contextmanager
def _interruptions_put_off() -> Iterator[None]:
    """Python would raise them in a callback, from which ctypes lets no exception out."""
    came: list[int] = []
    numbers = [n for n in _INTERRUPTIONS if signal.getsignal(n) is signal.default_int_handler]
    for number in numbers:
        signal.signal(number, lambda which, _: came.append(which))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.default_int_handler)
        if came:
            raise KeyboardInterrupt


def _keep_to(system: str) -> None:
    """A distribution's own GLFW may be the one that is loaded, and know both systems."""
    if hasattr(glfw, "get_platform"):
        platform = glfw.PLATFORM_WAYLAND if system == "wayland" else glfw.PLATFORM_X11
        glfw.init_hint(glfw.PLATFORM, platform)


def _is_wayland() -> bool:
    """GLFW tells from version 3.4 on, and a system's own may be older."""
    return hasattr(glfw, "get_platform") and glfw.get_platform() == glfw.PLATFORM_WAYLAND


def _first(problems: list[warnings.WarningMessage]) -> str:
    """The glfw package words a warning as (65550) b'The reason'."""
    text = str(problems[0].message) if problems else "no reason given"
    return re.sub(r"^\(\d+\) b['\"](.*)['\"]$", r"\1", text)
