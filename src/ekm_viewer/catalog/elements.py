"""XML as a tree that knows its line numbers, for errors that say where."""

import difflib
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ekm_viewer.catalog.values import choice
from ekm_viewer.catalog.xml_file import XmlFile
from ekm_viewer.errors import InputError

log = logging.getLogger(__name__)

T = TypeVar("T")
U = TypeVar("U")


@dataclass
class Element:
    """Names are compared without regard to letter case."""

    path: Path
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)

    @property
    def where(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def is_a(self, tag: str) -> bool:
        return self.tag.lower() == tag.lower()

    def allow(
        self,
        attributes: Sequence[str],
        children: Sequence[str] | None = None,
        lenient: bool = False,
    ) -> None:
        """Refuse any other name: a misspelt one would be ignored in silence.

        If `lenient`, an attribute unlike any of ours is another program's, and only warned of.
        """
        ours = [name.lower() for name in attributes]
        for name in self.attributes:
            if lenient and not difflib.get_close_matches(name.lower(), ours, cutoff=0.75):
                log.warning("%s: the attribute '%s' is ignored.", self.where, name)
            else:
                self.choose(name, attributes, f"an attribute of <{self.tag}>")
        for child in self.children if children is not None else ():
            child.choose(child.tag, children or (), f"an element inside <{self.tag}>")

    def choose(self, word: str, choices: Iterable[str], what: str) -> str:
        try:
            return choice(word, choices, what)
        except InputError as error:
            raise self.error(str(error)) from None

    def get(self, name: str) -> str | None:
        found = [value for key, value in self.attributes.items() if key.lower() == name.lower()]
        if len(found) > 1:
            raise self.error(f"<{self.tag}> has '{name}' twice. Remove one.")
        return (found[0].strip() or None) if found else None

    def require(self, name: str) -> str:
        if (text := self.get(name)) is None:
            raise self.error(f'<{self.tag}> has no {name}. Add {name}="...".')
        return text

    def value(self, name: str, parse: Callable[[str], T]) -> T:
        text = self.require(name)
        try:
            return parse(text)
        except InputError as error:
            raise self.error(f"{name}: {error}") from None

    def optional(self, name: str, parse: Callable[[str], T], default: U) -> T | U:
        return default if self.get(name) is None else self.value(name, parse)


def read_elements(file: XmlFile) -> Element:
    open_elements = [Element(file.path, 0, "", {})]

    def start(tag: str, attributes: dict[str, str]) -> None:
        ours = {
            name: value
            for name, value in attributes.items()
            if not name.startswith(("xmlns", "xsi:", "xml:"))
        }
        element = Element(file.path, file.line, tag.split(":")[-1], ours)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    file.parse(start, lambda _: open_elements.pop())
    return open_elements[0].children[0]
