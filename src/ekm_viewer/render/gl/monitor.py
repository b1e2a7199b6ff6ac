"""All that a profile learns from the GPU and its driver."""

import ctypes
from pathlib import Path
from typing import TypeAlias

import moderngl

from ekm_viewer.base.errors import InputError
from ekm_viewer.profiler.clocks import open_clocks
from ekm_viewer.profiler.export import check_profile
from ekm_viewer.profiler.recorder import Recorder
from ekm_viewer.profiler.records import Gauges
from ekm_viewer.render.gl.messages import Messages
from ekm_viewer.render.gl.timers import Timers

# isort: split
# After our own modules, which set PyOpenGL up.
from OpenGL.raw.GL.VERSION import GL_1_0

Context: TypeAlias = moderngl.Context

_NVX_DEDICATED, _NVX_FREE, _ATI_TEXTURE_FREE = 0x9047, 0x9049, 0x87FC


def open_recorder(gl: Context, prefix: Path | None = None) -> Recorder:
    """The context must be current, now and until the recorder is closed."""
    if not isinstance(gl, moderngl.Context):
        raise InputError(f"{gl!r} is not a moderngl context. Give one, or None for CPU times only.")
    if gl.version_code < 330:
        raise InputError("GPU times need OpenGL 3.3. Give None for the context to do without.")
    if prefix is not None:
        check_profile(prefix)  # Before the context is touched.
    return Recorder(Monitor(gl), prefix)


class Monitor(Timers):
    def __init__(self, gl: Context) -> None:
        super().__init__()
        self.name: str = gl.info["GL_RENDERER"]
        self._extensions = gl.extensions
        self._messages = Messages() if "GL_KHR_debug" in gl.extensions else None
        self._clocks = open_clocks(f"{gl.info['GL_VENDOR']} {self.name}")

    def gauges(self) -> Gauges:
        total_mb = free_mb = None
        if "GL_NVX_gpu_memory_info" in self._extensions:
            total_mb, free_mb = _megabytes(_NVX_DEDICATED), _megabytes(_NVX_FREE)
        elif "GL_ATI_meminfo" in self._extensions:
            free_mb = _megabytes(_ATI_TEXTURE_FREE)
        core_mhz, memory_mhz = self._clocks.read()
        return {
            "video memory MB": total_mb,
            "free video memory MB": free_mb,
            "GPU clock MHz": core_mhz,
            "memory clock MHz": memory_mhz,
        }

    def log_messages(self) -> None:
        if self._messages:
            self._messages.log()

    def close(self) -> None:
        super().close()
        self._clocks.close()
        if self._messages:
            self._messages.close()


def _megabytes(name: int) -> float:
    """Both extensions count in units of 1024 bytes. ATI's gives four numbers, the total first."""
    GL_1_0.glGetIntegerv(name, values := (ctypes.c_int * 4)())
    return float(values[0] * 1024 / 1e6)
