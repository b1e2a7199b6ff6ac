"""XML as a tree that is quick to build: a track may have a million elements."""

import math
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder

from ekm_viewer.catalog.xml_file import XmlFile
from ekm_viewer.errors import InputError


class Tree:
    """Tags are in lower case, without their prefixes."""

    def __init__(self, data: bytes, path: Path) -> None:
        self._file, builder = XmlFile(data, path), TreeBuilder()
        self._file.parse(builder.start, builder.end, builder.data)
        self.root = builder.close()
        plain = cache(plain_name)
        for element in self.root.iter():
            element.tag = plain(element.tag)

    def error(self, element: Element, message: str) -> InputError:
        """Lines are found by parsing again, since noting them would double every read."""
        lines: list[int] = []
        self._file.parse(lambda *_: lines.append(self._file.line))
        line = next(n for n, e in zip(lines, self.root.iter(), strict=True) if e is element)
        return InputError(f"{self._file.path}, line {line}: {message}")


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
