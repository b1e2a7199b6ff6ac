"""Noticing that video memory has run out, which OpenGL tells only to those who ask."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Protocol, TypeVar

import moderngl

from ekm_viewer.base.errors import GraphicsError


class _Releasable(Protocol):
    def release(self) -> None: ...


T = TypeVar("T", bound=_Releasable)


class OutOfVideoMemoryError(GraphicsError):
    def __init__(self) -> None:
        super().__init__(
            "The graphics driver has run out of memory. Close other programs that use the GPU, or"
            " choose a smaller --size or a lower --quality."
        )


@contextmanager
def allocating(gl: moderngl.Context) -> Iterator[Callable[[T], T]]:
    """Gives a function to pass each new object through. If there was no room for one, all are
    released."""
    with ExitStack() as made:

        def keep(item: T) -> T:
            made.callback(item.release)
            return item

        try:
            yield keep
        finally:
            if gl.error == "GL_OUT_OF_MEMORY":
                raise OutOfVideoMemoryError
        made.pop_all()
