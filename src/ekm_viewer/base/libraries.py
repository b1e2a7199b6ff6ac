"""Libraries that are missing, or not the ones that were asked for."""

from ekm_viewer.base.errors import EkmError

_REINSTALL_OPENCV = (
    "Four packages install it in the same place, so keep one: pip uninstall -y opencv-python"
    " opencv-contrib-python opencv-contrib-python-headless opencv-python-headless, and then"
    ' pip install "opencv-python-headless>=5"'
)


def check_opencv() -> None:
    """pip cannot see to it: whichever of OpenCV's packages came last has overwritten the others."""
    import cv2

    # With one of them uninstalled, an empty folder may be all that is left.
    if (version := getattr(cv2, "__version__", None)) is None:
        raise EkmError(f"OpenCV is only partly installed. {_REINSTALL_OPENCV}")
    if int(version.partition(".")[0]) < 5:
        raise EkmError(
            f"OpenCV is version {version}, and before version 5 it resamples heights"
            f" wrongly. {_REINSTALL_OPENCV}"
        )


def unloadable(error: ImportError) -> EkmError:
    """`error.name` is the module that is missing, or the one whose own libraries are."""
    if "cv2" in (error.name or str(error)):
        return EkmError(f"OpenCV cannot be loaded ({error}). {_REINSTALL_OPENCV}")
    return EkmError(
        f"A library cannot be loaded ({error}). Install it, or install ekm-viewer again in a new"
        " virtual environment."
    )
