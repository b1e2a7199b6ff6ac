"""The entry point: messages in place of tracebacks, and the exit status."""

import io
import logging
import os
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from ekm_viewer.base.errors import EkmError, InputError
from ekm_viewer.base.libraries import unloadable


def main() -> None:
    import_module("ekm_viewer.benchmarking.process")  # It notes the time of launch.
    # Our matrices are tiny, and idle BLAS threads spin on cores that tiles and drawing need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may not fit the console's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("ekm-viewer: warning: %(message)s"))
    logging.getLogger("ekm_viewer").addHandler(handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Files are tidied as on Ctrl-C.
    _leave(_run())


def _run() -> int:
    try:
        if sys.argv[1:2] == ["doctor"]:  # The other commands import libraries that may be broken.
            from ekm_viewer.cli.doctor import doctor

            doctor(sys.argv[2:], prog_name="ekm-viewer doctor")
        from ekm_viewer.cli.commands import commands

        commands(prog_name="ekm-viewer", windows_expand_args=False)  # A pattern is one source.
    except EkmError as error:
        print(f"ekm-viewer: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except ImportError as error:
        print(f"ekm-viewer: {unloadable(error)}", file=sys.stderr)
        return 1
    except MemoryError:
        print("ekm-viewer: out of memory. Free some, or ask for less at once.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 1
    except SystemExit as end:
        return int(end.code or 0)
    return 0


def _leave(status: int) -> NoReturn:
    """All files are closed by now. A thread that still waits on a server would hold up Python's
    own ending, and one that is inside GDAL could crash it."""
    if any(thread.name.startswith("ekm-") for thread in threading.enumerate()):
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
