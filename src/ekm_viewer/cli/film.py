"""Writing the frames of a flight, to a folder or as an MP4."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.base.errors import EkmError, InputError
from ekm_viewer.base.files import output_path
from ekm_viewer.base.pictures import is_picture, write_picture

_OTHER_FILMS = (".avi", ".gif", ".m4v", ".mkv", ".mov", ".webm")
_FRAME = re.compile(r"frame_(\d{6})\.png")
# H.264 that every player takes, tagged so that none has to guess its colours. From version
# 7.1, ffmpeg takes the tags from the frames, and so from `setparams`.
_ENCODING = (
    "-vf scale=out_color_matrix=bt709,format=yuv420p,"
    "setparams=color_primaries=bt709:color_trc=iec61966-2-1:colorspace=bt709:range=tv"
    " -c:v libx264 -crf 18 -preset medium"
    " -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -movflags +faststart -f mp4"
)


def check_film(path: Path, size: tuple[int, int], count: int) -> None:
    """Before the work of drawing it."""
    if _is_mp4(path):
        _ffmpeg(path)
        if size[0] % 2 or size[1] % 2:
            even = f"{size[0] + size[0] % 2}x{size[1] + size[1] % 2}"
            raise InputError(f"{path}: the sides of an MP4 must be even. Give --size {even}.")
        if path.is_dir():
            raise InputError(f"{path}: it is a folder. Choose another name.")
    elif not path.is_dir() and (
        path.exists() or is_picture(path) or path.suffix.lower() in _OTHER_FILMS
    ):
        raise InputError(f"{path}: a flight is written to a folder or an .mp4. Name one of those.")
    for old in path.glob("frame_*.png"):
        if (match := _FRAME.fullmatch(old.name)) and int(match[1]) >= count:
            raise InputError(
                f"{path}: it holds frames of a longer film, which would seem part of this one."
                " Remove them, or choose another folder."
            )


def write_film(path: Path, frames: Iterable[Bytes], size: tuple[int, int], fps: float) -> None:
    if not _is_mp4(path):
        for number, frame in enumerate(frames):
            write_picture(path / f"frame_{number:06}.png", frame)
        return
    with output_path(path) as partial:
        _encode(frames, size, fps, partial, path)


def _encode(
    frames: Iterable[Bytes], size: tuple[int, int], fps: float, partial: Path, path: Path
) -> None:
    raw = f"-y -v error -f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]} -r {fps!r} -i -"
    command = [_ffmpeg(path), *raw.split(), *_ENCODING.split(), f"file:{partial}"]
    with (
        tempfile.TemporaryFile() as messages,
        subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, stderr=messages) as encoder,
    ):
        assert encoder.stdin is not None
        try:
            for frame in frames:
                unsent = memoryview(frame.tobytes())
                with suppress(OSError):  # If it has died, its own message says why.
                    while unsent:
                        unsent = unsent[encoder.stdin.write(unsent) :]
                if unsent:
                    break
        except BaseException:
            encoder.kill()
            raise
        encoder.stdin.close()
        if encoder.wait():
            messages.seek(0)
            cause = messages.read().decode(errors="replace").strip().partition("\n")[0]
            raise EkmError(f"{path}: ffmpeg failed ({cause}). Write frames to a folder instead.")


def _is_mp4(path: Path) -> bool:
    return path.suffix.lower() == ".mp4"


def _ffmpeg(path: Path) -> str:
    with suppress(ImportError, RuntimeError):
        import imageio_ffmpeg

        return str(imageio_ffmpeg.get_ffmpeg_exe())
    if (program := shutil.which("ffmpeg")) is None:
        raise InputError(
            f"{path}: an MP4 needs ffmpeg. Run pip install imageio-ffmpeg (the extra `video`),"
            " or write frames to a folder."
        )
    return program
