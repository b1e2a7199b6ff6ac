"""What instrumented code calls. This base records nothing, and costs a method call."""

from contextlib import AbstractContextManager, nullcontext

_NOTHING = nullcontext()


class Trace:
    """Every method may be called from any thread."""

    enabled: bool = False
    """Whether anything listens: a count that takes work to find can be skipped otherwise."""

    def span(self, name: str, gpu: bool = False) -> AbstractContextManager[None]:
        """Time a `with` block; spans nest. With `gpu`, also the GL commands issued in it."""
        return _NOTHING

    def count(self, name: str, value: float) -> None:
        """Set a counter for this frame."""

    def add(self, name: str, value: float = 1) -> None:
        """Add to a counter that starts each frame at zero."""


NO_TRACE = Trace()
