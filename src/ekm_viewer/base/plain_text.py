"""Titles and credits that a server gave, as one short line that is safe to show and to save."""

import re
from contextlib import suppress
from html.parser import HTMLParser

from ekm_viewer.base.redaction import redacted

_MAX_TITLE, _MAX_CREDIT = 200, 1000
_MAX_MARKUP = 10_000
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]"
)
_UNSEEN = ("script", "style")
_BREAKS = ("br", "p", "div", "li")


def plain_line(text: str, most: int = _MAX_TITLE) -> str:
    line = redacted(" ".join(_UNPRINTABLE.sub(" ", text[:_MAX_MARKUP]).split()))
    return line if len(line) <= most else f"{line[: most - 1]}…"


def text_of_html(markup: str) -> str:
    reader = _TextReader()
    with suppress(AssertionError, ValueError):  # The parser's words for "<![x" and huge entities.
        reader.feed(markup[:_MAX_MARKUP])
        reader.close()
    return plain_line("".join(reader.pieces), _MAX_CREDIT)


class _TextReader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._is_unseen = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._is_unseen = tag in _UNSEEN
        self.pieces += [" "] * (tag in _BREAKS)

    def handle_endtag(self, tag: str) -> None:
        self._is_unseen = False
        self.pieces += [" "] * (tag in _BREAKS)

    def handle_data(self, data: str) -> None:
        self.pieces += [] if self._is_unseen else [data]
