"""The entry point: messages in place of tracebacks, and the exit status."""

import io
import logging
import os
import sys
from importlib import import_module

from ekm_viewer.errors import EkmError, InputError


def main() -> None:
    import_module("ekm_viewer.profiling.process")  # It notes the time of launch.
    # Our matrices are tiny, and idle BLAS threads spin on cores that tiles and drawing need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may not fit the console's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("ekm-viewer: warning: %(message)s"))
    logging.getLogger("ekm_viewer").addHandler(handler)
    try:
        from ekm_viewer.cli.commands import commands

        commands(prog_name="ekm-viewer")
    except EkmError as error:
        print(f"ekm-viewer: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(1)
