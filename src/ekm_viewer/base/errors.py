"""The errors that reach users. Each message names the thing, the cause and the fix."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ekm_viewer.base.redaction import redacted

_KEPT = 1500
"""Characters at each end of a long message."""
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


class EkmError(Exception):
    """The root of the family. Messages quote input, so here they are made fit to print."""

    def __init__(self, message: str = "") -> None:
        if len(message) > 3 * _KEPT:
            # The end of a word that is cut could be that of a key.
            message = f"{message[:_KEPT]} ... {message[-_KEPT:].partition(' ')[2]}"
        super().__init__(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], redacted(message)))

    family: object = None
    """Stands for the map that failed, whose many tiles each fail in other words."""


class InputError(EkmError):
    """A file or an argument cannot be used. The command line exits with status 2."""


class GraphicsError(EkmError):
    """OpenGL or the display cannot be used."""


class NetworkError(InputError):
    """A source's server did not deliver."""


class SourceChangedError(InputError):
    """A source is no longer what it was when it was opened."""


@contextmanager
def prefixed(where: object) -> Iterator[None]:
    """Puts the file, option or field that was at fault before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def unforeseen(work: str, cause: Exception) -> EkmError:
    """For a fault of ours, or of a library's."""
    is_memory = isinstance(cause, MemoryError)
    fix = "Free some memory." if is_memory else "Try again, and report it if it persists."
    return EkmError(f"{work} failed ({type(cause).__name__}: {str(cause).strip()}). {fix}")
