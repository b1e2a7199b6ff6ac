"""The errors that reach users. Each message names the thing, the cause and the fix."""


class EkmError(Exception):
    """The root of the family."""

    family = ""
    """Stands for the map that failed, whose many tiles each fail in other words."""


class InputError(EkmError):
    """A file or an argument cannot be used. The command line exits with status 2."""


class GraphicsError(EkmError):
    """OpenGL or the display cannot be used."""


class NetworkError(InputError):
    """A source's server did not deliver."""


class SourceChangedError(InputError):
    """A source is no longer what it was when it was opened."""


def unforeseen(work: str, cause: Exception) -> EkmError:
    """For a fault of ours, or of a library's."""
    is_memory = isinstance(cause, MemoryError)
    fix = "Free some memory." if is_memory else "Try again, and report it if it persists."
    return EkmError(f"{work} failed ({type(cause).__name__}: {str(cause).strip()}). {fix}")
