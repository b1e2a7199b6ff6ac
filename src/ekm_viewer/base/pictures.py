"""Writing a picture."""

from pathlib import Path

from PIL import Image

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Bytes
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import output

_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WEBP"}
_MAX_SIDE_PX = {"JPEG": 65500, "WEBP": 16383}


def is_picture(path: Path) -> bool:
    return path.suffix.lower() in _FORMATS


def check_picture(path: Path, size: tuple[int, int]) -> None:
    """Before the work of drawing it."""
    if not is_picture(path):
        raise InputError(
            f"{path}: not a picture format that is written. End it in .png, .jpg or .webp."
        )
    limits.PICTURE_PIXELS.check(size[0] * size[1], path)
    if max(size) > (longest := _MAX_SIDE_PX.get(_FORMATS[path.suffix.lower()], max(size))):
        raise InputError(f"{path}: this format's sides end at {longest} pixels. End it in .png.")


def write_picture(path: Path, picture: Bytes) -> None:
    with output(path) as file:
        Image.fromarray(picture).save(file, _FORMATS[path.suffix.lower()], quality=92)
