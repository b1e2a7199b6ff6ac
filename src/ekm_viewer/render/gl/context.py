"""Getting an OpenGL context, and what it can do."""

import ctypes
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import moderngl

from ekm_viewer.base.errors import GraphicsError
from ekm_viewer.render.gl.devices import Attempt, egl_attempts, window_system_attempts
from ekm_viewer.sampling.bc1 import has_bc1_encoder

_SOFTWARE = ("llvmpipe", "softpipe", "swiftshader", "software", "basic render")
_TRUE = ("1", "true", "t", "yes", "y")
"""As Mesa reads its variables."""
_APPLES_OPENGL = "/System/Library/Frameworks/OpenGL.framework/OpenGL"
TESSELLATION_IN_GLSL = ("GL_ARB_tessellation_shader", "GL_ARB_gpu_shader5")
_TESSELLATION = {*TESSELLATION_IN_GLSL, "GL_ARB_transform_feedback3"}


def driver_advice() -> str:
    if sys.platform == "linux":
        return (
            "Install your graphics driver, or Mesa"
            " (Debian and Ubuntu: sudo apt-get install libegl1 libgl1 libgl1-mesa-dri)."
        )
    return "Install the latest driver for your graphics card."


class Graphics:
    """An OpenGL 3.3 core context. It is current on the thread that made it."""

    def __init__(self, gl: moderngl.Context) -> None:
        self.gl = gl
        self.renderer: str = gl.info["GL_RENDERER"]
        self.vendor: str = gl.info["GL_VENDOR"]
        self.version: str = gl.info["GL_VERSION"]
        self.is_software = any(word in self.renderer.lower() for word in _SOFTWARE)
        self.max_texture_size: int = gl.info["GL_MAX_TEXTURE_SIZE"]
        self.max_picture_size: int = min(
            gl.info["GL_MAX_RENDERBUFFER_SIZE"], *gl.info["GL_MAX_VIEWPORT_DIMS"]
        )
        self.max_samples: int = gl.max_samples
        self.has_clip_control = gl.version_code >= 450 or "GL_ARB_clip_control" in gl.extensions
        # Asked for 3.3, some drivers give just that, with the rest as extensions.
        self.has_tessellation = gl.version_code >= 400 or gl.extensions >= _TESSELLATION
        self.has_bc1 = "GL_EXT_texture_compression_s3tc" in gl.extensions
        self.has_bc1 &= has_bc1_encoder()
        self.idle = gl.simple_framebuffer((1, 1))
        """To bind when no picture is: moderngl binds its last framebuffer again at will, even a
        released one, and transform feedback yields zeros with none."""
        gl.clear_errors()  # moderngl asks for limits that a plain 3.3 context does not know.

    @classmethod
    def headless(cls) -> "Graphics":
        """On Linux through EGL, which needs no display, and else through the window system."""
        return cls._best_of(egl_attempts(), window_system_attempts())

    @classmethod
    def of_window(cls, load_function: Callable[[str], Any]) -> "Graphics":
        """The context that the window has made current, on X11, Wayland or any other system."""

        class Loader:
            def load_opengl_function(self, name: str) -> int:
                return int(load_function(name) or 0)

            def __enter__(self) -> None: ...

            def __exit__(self, *_: object) -> None: ...

            def release(self) -> None: ...

        def attach() -> moderngl.Context:
            moderngl.init_context(Loader())
            return moderngl.get_context()

        return cls._best_of([attach])

    @classmethod
    def _best_of(cls, *groups: list[Attempt]) -> "Graphics":
        """From the first group that gives a context: a GPU's, unless software is asked for."""
        wants_software = os.getenv("LIBGL_ALWAYS_SOFTWARE", "").lower() in _TRUE
        causes: list[str] = []
        for group in groups:
            # The first that works comes round again, if none turns out to be better.
            queue = [(attempt, len(group) == 1) for attempt in group]
            for attempt, is_last_resort in queue:
                try:
                    graphics = cls(attempt())
                except Exception as error:  # glcontext raises nothing more specific.
                    causes.append(str(error))
                    continue
                if is_last_resort or graphics.is_software == wants_software:
                    return graphics
                graphics.close()
                queue.append((attempt, True))
        cause = "; ".join(dict.fromkeys(causes)) or "DISPLAY is not set"
        raise GraphicsError(f"OpenGL 3.3 is not available ({cause}). {driver_advice()}")

    @contextmanager
    def current(self) -> Iterator[None]:
        """For a headless context, of which a process may have several, used from any thread."""
        with self.gl:
            yield

    def leave(self) -> None:
        """Before `current` is first used. Except with EGL, its end makes current again what was
        so before, and a context that is current on one thread cannot serve another."""
        if sys.platform == "win32":
            ctypes.WinDLL("opengl32").wglMakeCurrent(None, None)
        elif sys.platform == "darwin":
            ctypes.CDLL(_APPLES_OPENGL).CGLSetCurrentContext(None)
        else:
            with suppress(OSError):  # EGL may be all that there is.
                glx = ctypes.CDLL("libGL.so.1")
                glx.glXGetCurrentDisplay.restype = ctypes.c_void_p
                if display := glx.glXGetCurrentDisplay():
                    glx.glXMakeCurrent(ctypes.c_void_p(display), ctypes.c_ulong(0), None)

    def take_error(self) -> str | None:
        """The name of the first error since the last call, if there was one."""
        return None if (error := self.gl.error) == "GL_NO_ERROR" else error

    def close(self) -> None:
        self.gl.release()
