"""glibc serves blocks of up to 32 MB from its heap, and keeps the pages of those that are freed."""

import ctypes
import sys

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def trim_heap() -> None:
    """Hand those pages back to the system. Other C libraries do that unasked."""
    if _trim is not None:
        _trim(ctypes.c_size_t(0))
