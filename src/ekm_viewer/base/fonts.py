"""The system's fonts, for labels and panels."""

from contextlib import suppress
from functools import cache, lru_cache

from PIL import ImageFont

_FILES = (
    # One font of the system's own, and then those that cover other scripts.
    ("segoeui.ttf", "Helvetica.ttc", "NotoSans-Regular.ttf", "DejaVuSans.ttf", "arial.ttf"),
    ("Arial Unicode.ttf", "seguisym.ttf", "DejaVuSans.ttf", "LiberationSans-Regular.ttf"),
    ("msyh.ttc", "NotoSansCJK-Regular.ttc", "wqy-microhei.ttc", "DroidSansFallbackFull.ttf"),
    ("malgun.ttf",),
)
_NO_CHARACTER = "\U0010fffe"

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont


@cache
def font_file(choice: int) -> str | None:
    for name in _FILES[choice]:
        with suppress(OSError):
            return str(ImageFont.truetype(name).path)
    return None


def font_files() -> list[str]:
    """In order of preference; it may be empty."""
    return list(dict.fromkeys(filter(None, map(font_file, range(len(_FILES))))))


def font_for(text: str, size_px: int) -> Font:
    """The font that lacks the fewest of the characters. Pillow's own has little but ASCII."""
    best, fewest = None, len(text) + 1
    for choice in range(len(_FILES)):
        if (path := font_file(choice)) and (lacking := sum(_lacks(path, c) for c in text)) < fewest:
            best, fewest = path, lacking
        if not fewest:
            break
    return _font(best, size_px)


@lru_cache(32)
def _font(path: str | None, size_px: int) -> Font:
    return ImageFont.truetype(path, size_px) if path else ImageFont.load_default(size_px)


@lru_cache(8192)
def _lacks(path: str, character: str) -> bool:
    if character.isascii():
        return False
    font = _font(path, 16)
    return bytes(font.getmask(character)) == bytes(font.getmask(_NO_CHARACTER))
