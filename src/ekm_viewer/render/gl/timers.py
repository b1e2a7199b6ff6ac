"""Pairs of timestamp queries. moderngl has only elapsed-time ones, which neither nest nor poll."""

import ctypes
import time

from ekm_viewer.render.gl import native

# isort: split
# After `native`, which sets PyOpenGL up.
from OpenGL.raw.GL.VERSION import GL_1_0, GL_1_5, GL_3_2, GL_3_3

MAX_TIMERS = 1024


class Timers:
    """A pool that grows on demand, up to a bound."""

    def __init__(self) -> None:
        self._pairs: list[ctypes.Array[ctypes.c_uint]] = []
        self._free: list[int] = []
        self._flag, self._stamp = (ctypes.c_uint * 1)(), (ctypes.c_uint64 * 1)()
        GL_1_5.glGetQueryiv(
            GL_3_3.GL_TIMESTAMP, GL_1_5.GL_QUERY_COUNTER_BITS, bits := (ctypes.c_int * 1)()
        )
        self.has_timers = bits[0] > 0
        """Apple's driver has the queries, and no clock behind them."""
        now_ns = (ctypes.c_int64 * 1)()
        GL_3_2.glGetInteger64v(GL_3_3.GL_TIMESTAMP, now_ns)
        self._to_cpu_ns: int = time.perf_counter_ns() - now_ns[0]

    def begin(self) -> int | None:
        if not self._free:
            if len(self._pairs) >= MAX_TIMERS:
                return None
            GL_1_5.glGenQueries(2, pair := (ctypes.c_uint * 2)())
            self._free.append(len(self._pairs))
            self._pairs.append(pair)
        timer = self._free.pop()
        GL_3_3.glQueryCounter(self._pairs[timer][0], GL_3_3.GL_TIMESTAMP)
        return timer

    def end(self, timer: int) -> None:
        GL_3_3.glQueryCounter(self._pairs[timer][1], GL_3_3.GL_TIMESTAMP)

    def result(self, timer: int) -> tuple[int, int] | None:
        """On the CPU's clock. To ask for a time that is not yet there would stall the pipeline."""
        first, last = self._pairs[timer]
        if not (self._is_available(last) and self._is_available(first)):
            return None
        self._free.append(timer)
        start_ns = self._time_ns(first)
        return start_ns, max(self._time_ns(last), start_ns)

    def flush(self) -> None:
        GL_1_0.glFlush()

    def finish(self) -> None:
        native.finish()

    def close(self) -> None:
        for pair in self._pairs:
            GL_1_5.glDeleteQueries(2, pair)

    def _is_available(self, query: int) -> bool:
        GL_1_5.glGetQueryObjectuiv(query, GL_1_5.GL_QUERY_RESULT_AVAILABLE, self._flag)
        return bool(self._flag[0])

    def _time_ns(self, query: int) -> int:
        GL_3_3.glGetQueryObjectui64v(query, GL_1_5.GL_QUERY_RESULT, self._stamp)
        return int(self._stamp[0]) + self._to_cpu_ns
