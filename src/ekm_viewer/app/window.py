"""A GLFW window with an OpenGL 3.3 core context. GLFW must be called from the main thread."""

import os
import sys
import warnings
from typing import Any

from ekm_viewer.errors import GraphicsError
from ekm_viewer.render.context import Graphics, driver_advice

_NO_DISPLAY = "Without a display, write a picture instead: ekm-viewer render -o picture.png"

try:
    import glfw
except (ImportError, OSError) as error:
    raise GraphicsError(
        f"The window library cannot be loaded ({error}). {driver_advice()} {_NO_DISPLAY}"
    ) from None


class Window:
    def __init__(self, size: tuple[int, int], synchronised: bool = True) -> None:
        if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
            raise GraphicsError(f"No window can be opened: DISPLAY is not set. {_NO_DISPLAY}")
        with warnings.catch_warnings(record=True) as problems:
            warnings.simplefilter("always")
            # On macOS, GLFW would otherwise change the working directory.
            glfw.init_hint(glfw.COCOA_CHDIR_RESOURCES, False)
            if not glfw.init():
                raise GraphicsError(f"No window can be opened ({_first(problems)}). {_NO_DISPLAY}")
            glfw.window_hint(glfw.CONTEXT_VERSION_MAJOR, 3)
            glfw.window_hint(glfw.CONTEXT_VERSION_MINOR, 3)
            glfw.window_hint(glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE)
            glfw.window_hint(glfw.OPENGL_FORWARD_COMPAT, True)
            glfw.window_hint(glfw.DEPTH_BITS, 0)  # Frames are drawn off screen, and copied.
            glfw.window_hint(glfw.STENCIL_BITS, 0)
            glfw.window_hint(glfw.ALPHA_BITS, 0)
            self.handle: Any = glfw.create_window(*size, "ekm-viewer", None, None)
            if not self.handle:
                glfw.terminate()
                raise GraphicsError(
                    f"OpenGL 3.3 is not available ({_first(problems)}). {driver_advice()}"
                )
        glfw.make_context_current(self.handle)
        glfw.swap_interval(int(synchronised))
        self.graphics = Graphics.of_window(glfw.get_proc_address)
        self._title = ""

    @property
    def size(self) -> tuple[int, int]:
        """In pixels, which on a HiDPI screen outnumber the cursor's units. Zero if minimised."""
        width, height = glfw.get_framebuffer_size(self.handle)
        return width, height

    @property
    def is_open(self) -> bool:
        return not glfw.window_should_close(self.handle)

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            glfw.set_window_title(self.handle, title)

    def swap(self) -> None:
        glfw.swap_buffers(self.handle)

    def take_events(self, wait_s: float = 0.0) -> None:
        if wait_s > 0:
            glfw.wait_events_timeout(wait_s)
        else:
            glfw.poll_events()

    def close(self) -> None:
        self.graphics.close()
        glfw.terminate()


def _first(problems: list[warnings.WarningMessage]) -> str:
    return str(problems[0].message) if problems else "no reason given"
