"""XML as a tree that is quick to build: a track may have a million elements."""

import math
from array import array
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.xml_file import XmlFile

_UNUSED = frozenset(
    ("ele", "time", "when", "desc", "description", "extendeddata", "trackpointextension")
)
"""These are most of a long file, and are left out with all that is in them."""


class Tree:
    """Tags are in lower case, without their prefixes."""

    def __init__(self, data: bytes, path: Path) -> None:
        file, builder = XmlFile(data, path, limits.OVERLAY_NODES), TreeBuilder()
        self._path, self._lines = path, array("I")
        plain, unused_depth = lru_cache(1024)(plain_name), 0

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal unused_depth
            if unused_depth or ((tag := plain(tag)) in _UNUSED and self._lines):
                unused_depth += 1
            else:
                builder.start(tag, attributes)
                self._lines.append(file.line)

        def end(tag: str) -> None:
            nonlocal unused_depth
            if unused_depth:
                unused_depth -= 1
            else:
                builder.end(plain(tag))

        def text(piece: str) -> None:
            if not unused_depth:
                builder.data(piece)

        file.parse(start, end, text)
        self.root = builder.close()

    def error(self, element: Element, message: str) -> InputError:
        line = next(n for n, e in zip(self._lines, self.root.iter(), strict=True) if e is element)
        return InputError(f"{self._path}, line {line}: {message}")


def plain_name(name: str) -> str:
    return name.rpartition(":")[2].lower()


def attribute(element: Element, name: str) -> str:
    return next((text for key, text in element.items() if plain_name(key) == name), "").strip()


def child_text(element: Element, path: str) -> str:
    child = element.find(path)
    return "" if child is None else "".join(child.itertext()).strip()


def number_or_nan(text: str | None) -> float:
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan
