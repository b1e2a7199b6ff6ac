"""The system's fonts, for labels and panels."""

import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from itertools import groupby

from PIL import ImageDraw, ImageFont

_FILES = (
    # One font of the system's own, and then those that cover other scripts.
    ("segoeui.ttf", "Helvetica.ttc", "NotoSans-Regular.ttf", "DejaVuSans.ttf", "arial.ttf"),
    ("Arial Unicode.ttf", "seguisym.ttf", "DejaVuSans.ttf", "LiberationSans-Regular.ttf"),
    ("msyh.ttc", "NotoSansCJK-Regular.ttc", "wqy-microhei.ttc", "DroidSansFallbackFull.ttf"),
    ("malgun.ttf",),
)
_SHAPED = (
    # Only labels use these, as the panels cannot shape their scripts.
    ("NotoSansArabic-Regular.ttf", "GeezaPro.ttc"),
    ("NotoSansHebrew-Regular.ttf", "ArialHB.ttc"),
    ("Nirmala.ttc", "Nirmala.ttf", "NotoSansDevanagari-Regular.ttf", "Lohit-Devanagari.ttf"),
    ("LeelawUI.ttf", "NotoSansThai-Regular.ttf", "Thonburi.ttc", "Loma.ttf"),
)
_NO_CHARACTER = "\U0010fffe"

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont


@cache
def font_file(choice: int) -> str | None:
    for name in (_FILES + _SHAPED)[choice]:
        with suppress(OSError):
            return str(ImageFont.truetype(name).path)
    return None


def font_files() -> list[str]:
    """In order of preference; it may be empty."""
    return list(dict.fromkeys(filter(None, map(font_file, range(len(_FILES))))))


def font_runs(text: str, size_px: int) -> list[tuple[str, Font]]:
    """The text in pieces, each with a font that has its characters."""
    paths: list[str | None] = []
    for character in text:
        before = paths[-1] if paths else None
        # A mark belongs to its letter, and a space must not break up words that run leftward.
        is_attached = unicodedata.category(character) in ("Mn", "Mc", "Me", "Cf", "Zs")
        if is_attached and before and not _lacks(before, character):
            paths.append(before)
        else:
            having = (path for path in _installed() if not _lacks(path, character))
            paths.append(next(having, None) or next(_installed(), None))
    return [
        ("".join(character for character, _ in run), _font(path, size_px))
        for path, run in groupby(zip(text, paths, strict=True), lambda pair: pair[1])
    ]


def text_length_px(text: str, size_px: int) -> float:
    return sum(font.getlength(run) for run, font in font_runs(text, size_px))


def write_text(
    pen: ImageDraw.ImageDraw,
    start: tuple[float, float],
    text: str,
    size_px: int,
    colour: tuple[int, int, int],
    stroke_px: int = 0,
) -> None:
    """From the left end of its baseline."""
    column, row = start
    for run, font in font_runs(text, size_px):
        pen.text((column, row), run, colour, font, "ls", stroke_width=stroke_px)
        column += font.getlength(run)


def _installed() -> Iterator[str]:
    """One by one, as the search for a font is slow."""
    return filter(None, map(font_file, range(len(_FILES + _SHAPED))))


@lru_cache(32)
def _font(path: str | None, size_px: int) -> Font:
    """Pillow's own has little but ASCII."""
    return ImageFont.truetype(path, size_px) if path else ImageFont.load_default(size_px)


@lru_cache(8192)
def _lacks(path: str, character: str) -> bool:
    font = _font(path, 16)
    return bytes(font.getmask(character)) == bytes(font.getmask(_NO_CHARACTER))
