"""The errors that reach users. Each message names the thing, the cause and the fix."""


class EkmError(Exception):
    """The root of the family."""


class InputError(EkmError):
    """A file or an argument cannot be used. The command line exits with status 2."""


class GraphicsError(EkmError):
    """OpenGL or the display cannot be used."""


class NetworkError(InputError):
    """A source's server did not deliver."""
