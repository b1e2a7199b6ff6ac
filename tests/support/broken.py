"""Environments in which something is wrong with every Python that starts."""

import os

from support import drivers

OLD_OPENCV = "import cv2; cv2.__version__ = '4.12.0'"


def environment(folder, program):
    """`program` runs first in each process."""
    (folder / "sitecustomize.py").write_text(program)
    path = os.pathsep.join(filter(None, [str(folder), os.getenv("PYTHONPATH")]))
    return {**drivers.without_displays(), "PYTHONPATH": path}


def without(module):
    return f"import sys; sys.modules[{module!r}] = None"
