"""The ways to an OpenGL context with no window, in the order in which to try them."""

import ctypes
import os
import sys
from collections.abc import Callable
from functools import partial

import moderngl

Attempt = Callable[[], moderngl.Context]

_QueryDevices = ctypes.CFUNCTYPE(ctypes.c_uint, ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)


def egl_attempts() -> list[Attempt]:
    """One for each device, since glcontext by itself tries only the first."""
    if sys.platform != "linux":
        return []
    # With no device, an attempt still tells why. With the variable, glcontext takes that device.
    count = 1 if os.getenv("GLCONTEXT_DEVICE_INDEX") else max(egl_device_count(), 1)
    return [partial(_create, backend="egl", device_index=index) for index in range(count)]


def window_system_attempts() -> list[Attempt]:
    if sys.platform in ("win32", "darwin"):
        return [_create]
    return [_create_with_glx] if os.getenv("DISPLAY") else []


def egl_device_count() -> int:
    try:
        egl = ctypes.CDLL("libEGL.so.1")
    except OSError:
        return 0
    egl.eglGetProcAddress.restype = ctypes.c_void_p
    count = ctypes.c_int(0)
    if address := egl.eglGetProcAddress(b"eglQueryDevicesEXT"):
        _QueryDevices(address)(0, None, ctypes.byref(count))
    return count.value


def _create(**settings: object) -> moderngl.Context:
    return moderngl.create_context(330, standalone=True, **settings)  # type: ignore[arg-type]


def _create_with_glx() -> moderngl.Context:
    """If DISPLAY does not answer, glcontext opens :0, which may be somebody else's. So we connect
    first, and stay connected meanwhile, since a server may reset when its last client leaves."""
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = ctypes.c_void_p
    if not (connection := x11.XOpenDisplay(None)):
        raise OSError("the X display that DISPLAY names does not answer")
    try:
        return _create()
    finally:
        x11.XCloseDisplay(ctypes.c_void_p(connection))
