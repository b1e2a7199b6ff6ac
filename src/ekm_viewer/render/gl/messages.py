"""The driver's debug messages (KHR_debug), into the log.

They are fetched, and no callback is set: a driver may call back on a thread of its own, which
would wait for Python's global lock while moderngl holds that and waits for the driver.
"""

import ctypes
import logging

from ekm_viewer.render.gl import native  # noqa: F401

# isort: split
# After `native`, which sets PyOpenGL up.
from OpenGL.raw.GL.VERSION import GL_1_0, GL_4_3

log = logging.getLogger(__name__)

_MAX_MESSAGES = 200
_MAX_LENGTH = 1 << 16
"""A message that does not fit would stay at the head of the driver's queue for good."""


class Messages:
    """A program that has turned debug output on keeps its own settings."""

    def __init__(self) -> None:
        self._seen: set[bytes] = set()
        self._text = ctypes.create_string_buffer(_MAX_LENGTH)
        self._was_on = bool(GL_1_0.glIsEnabled(GL_4_3.GL_DEBUG_OUTPUT))
        if not self._was_on:
            _pass_notifications(False)  # They would crowd errors out of the driver's short queue.
            GL_1_0.glEnable(GL_4_3.GL_DEBUG_OUTPUT)

    def log(self) -> None:
        """Each text once, since a fault tends to come back with every frame."""
        source, kind, number, severity = ((ctypes.c_uint * 1)() for _ in range(4))
        details = source, kind, number, severity, (ctypes.c_int * 1)()
        while GL_4_3.glGetDebugMessageLog(1, _MAX_LENGTH, *details, self._text):
            if (text := self._text.value) not in self._seen and len(self._seen) < _MAX_MESSAGES:
                self._seen.add(text)
                is_grave = severity[0] == GL_4_3.GL_DEBUG_SEVERITY_HIGH
                level = logging.WARNING if is_grave else logging.INFO
                log.log(level, "OpenGL: %s", text.decode(errors="replace").strip())

    def close(self) -> None:
        if not self._was_on:
            GL_1_0.glDisable(GL_4_3.GL_DEBUG_OUTPUT)
            _pass_notifications(True)


def _pass_notifications(wanted: bool) -> None:
    every, severity = GL_1_0.GL_DONT_CARE, GL_4_3.GL_DEBUG_SEVERITY_NOTIFICATION
    GL_4_3.glDebugMessageControl(every, every, severity, 0, None, wanted)
