"""XML as a tree that knows its line numbers, for errors that say where."""

import difflib
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.keys import check_keyless
from ekm_viewer.catalog.paths import is_url, resolved, shown
from ekm_viewer.catalog.values import choice
from ekm_viewer.catalog.xml_file import XmlFile

log = logging.getLogger(__name__)

_NO_LOCAL_FILES = (
    "a collection from a URL cannot name local files, nor use overlays, sections or plug-ins."
    " Download it, if you trust it."
)

T = TypeVar("T")
U = TypeVar("U")


@dataclass(slots=True)
class Element:
    """Names are compared without regard to letter case."""

    location: Location
    """The place of its file."""
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    parent: "Element | None" = field(default=None, repr=False, compare=False)

    @property
    def where(self) -> str:
        return f"{shown(self.location)}, line {self.line}"

    @property
    def is_remote(self) -> bool:
        return isinstance(self.location, str)

    @property
    def folder(self) -> Path:
        """What local paths start from. Every one needs it, so a remote collection reaches none."""
        if isinstance(self.location, str):
            raise self.error(_NO_LOCAL_FILES)
        return self.location.parent

    def locate(self, text: str) -> tuple[str, Path]:
        """A path or URL that it names, and the folder that a path starts from."""
        text = text.replace("\\", "/")
        if isinstance(self.location, Path):
            return text, self.folder
        if is_url(text):
            return text, Path()
        if re.match(r"[A-Za-z][\w+.-]*:|//", text):
            raise InputError(_NO_LOCAL_FILES)
        try:
            url = resolved(text, self.location)
            # It drops tabs and line ends, so they could hide another scheme or host.
            if urlsplit(url)[:2] != urlsplit(self.location)[:2] or not is_url(url):
                raise InputError(_NO_LOCAL_FILES)
        except ValueError:
            raise InputError(f"'{text}' is not a valid address. Check it.") from None
        return url, Path()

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
        if found and self.is_remote:
            with prefixed(self.where):
                check_keyless(found[0])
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
    open_elements = [Element(file.location, 0, "", {})]

    def start(tag: str, attributes: dict[str, str]) -> None:
        ours = {
            name: value
            for name, value in attributes.items()
            if not name.startswith(("xmlns", "xsi:", "xml:"))
        }
        element = Element(
            file.location, file.line, tag.split(":")[-1], ours, parent=open_elements[-1]
        )
        open_elements[-1].children.append(element)
        open_elements.append(element)

    file.parse(start, lambda _: open_elements.pop())
    return open_elements[0].children[0]
