"""The process that runs one section: `python -m ekm_viewer.doctor.child SECTION PRESET`."""

import json
import sys
import traceback
from collections.abc import Iterator
from dataclasses import astuple
from importlib import import_module

from ekm_viewer.base.errors import EkmError
from ekm_viewer.base.libraries import unloadable
from ekm_viewer.doctor.finding import Finding
from ekm_viewer.doctor.privacy import anonymous

MARK = "finding "
"""It begins our lines, since a driver may print too."""


def _findings(section: str, preset: str) -> Iterator[Finding]:
    """Each section imports only what it needs, so that one broken library spoils no other."""
    if section == "libraries":
        from ekm_viewer.doctor.system import libraries

        yield from libraries()
    elif section == "driver":
        from ekm_viewer.doctor.driver import driver

        yield from driver(preset)
    elif section == "views":
        from ekm_viewer.doctor.views import views

        yield from views(preset)
    else:
        from ekm_viewer.doctor.flight import flight, window

        yield from (window if section == "window" else flight)(preset)


def _cause(error: Exception) -> str:
    if isinstance(error, ImportError):
        # Its cause is cleaned first, so that a path in it takes none of our advice along.
        return str(unloadable(ImportError(anonymous(str(error)), name=anonymous(error.name or ""))))
    if isinstance(error, EkmError):
        return anonymous(str(error))
    places = [
        f" in {module}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if (module := frame.f_globals.get("__name__", "")).startswith("ekm_viewer.")
    ]
    return f"{type(error).__name__}{''.join(places[-1:])}: {anonymous(str(error))}"


def _send(finding: Finding) -> None:
    print(f"\n{MARK}{json.dumps(astuple(finding))}", flush=True)


if __name__ == "__main__":
    import_module("ekm_viewer.benchmarking.process")  # It notes the time of launch.
    try:
        for one in _findings(*sys.argv[1:]):
            _send(one)
    except Exception as failure:
        _send(Finding("error", _cause(failure), "failed"))
