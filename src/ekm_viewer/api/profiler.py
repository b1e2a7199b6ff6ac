"""The profiler, for any moderngl program."""

from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import Self

from ekm_viewer.profiler.recorder import Recorder
from ekm_viewer.render.gl.monitor import Context, open_recorder


class Profiler:
    """Records spans and counters. Closing it writes `prefix`.csv and `prefix`.json.

    With a moderngl context it times the GPU too, and logs the driver's messages. Make it, mark
    frames and close it on the thread where that context is current.
    """

    def __init__(self, ctx: Context | None = None, prefix: str | PathLike[str] = "profile") -> None:
        path = Path(prefix)
        self._recorder = Recorder(None, path) if ctx is None else open_recorder(ctx, path)

    def frame(self) -> AbstractContextManager[None]:
        """A `with` block that is one frame, and one row of the table."""
        return self._recorder.frame()

    def span(self, name: str, gpu: bool = False) -> AbstractContextManager[None]:
        """Time a `with` block, on any thread; spans nest. With `gpu`, time its GL commands too."""
        return self._recorder.span(str(name), gpu)

    def count(self, name: str, value: float) -> None:
        """Set a counter for this frame, from any thread."""
        self._recorder.count(str(name), value)

    def close(self) -> None:
        self._recorder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
