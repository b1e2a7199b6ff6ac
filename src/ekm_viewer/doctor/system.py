"""The machine, and the libraries."""

import os
import platform
import sys
from collections.abc import Iterator
from importlib import import_module, metadata

from ekm_viewer.base.libraries import check_opencv
from ekm_viewer.doctor.finding import Finding

_LIBRARIES = (
    *("numpy", "rasterio", "pillow", "moderngl", "glcontext", "PyOpenGL", "glfw", "slimgui"),
    *("ispc-texcomp", "imageio-ffmpeg"),
)
_DRIVER_VARIABLES = (
    *("MESA_", "LIBGL_", "GALLIUM_", "LP_", "DRI_PRIME", "__GL", "__EGL", "__NV_"),
    *("GLCONTEXT_", "PYGLFW_", "PYOPENGL_", "LD_LIBRARY_PATH", "LD_PRELOAD"),
)


def system() -> Iterator[Finding]:
    """It imports no library, so it works whatever is broken."""
    release = platform.mac_ver()[0] or platform.release()
    yield Finding("ekm-viewer", _version("ekm-viewer"))
    yield Finding(
        "machine", f"{platform.system()} {release}, {platform.machine()}, {os.cpu_count()} cores"
    )
    yield Finding("Python", f"{platform.python_implementation()} {platform.python_version()}")
    yield Finding("packages", ", ".join(f"{name} {_version(name)}" for name in _LIBRARIES))
    # Their values may be paths.
    if names := sorted(name for name in os.environ if name.startswith(_DRIVER_VARIABLES)):
        yield Finding("variables set", ", ".join(names))


def libraries() -> Iterator[Finding]:
    import rasterio

    yield Finding("GDAL", f"{rasterio.__gdal_version__}, PROJ {rasterio.__proj_version__}", "ok")
    check_opencv()
    yield Finding("OpenCV", sys.modules["cv2"].__version__, "ok")
    import_module("ekm_viewer.api.globe")  # And with it, all else that a picture needs.


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
