"""XML as a tree that knows its line numbers, for errors that say where."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ekm_viewer.errors import InputError
from ekm_viewer.files import decode, read_bytes

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


@dataclass
class Element:
    """Names are compared without regard to letter case."""

    path: Path
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {message}")

    def is_a(self, tag: str) -> bool:
        return self.tag.lower() == tag.lower()

    def allow(self, attributes: Iterable[str], children: Iterable[str] = ()) -> None:
        """Refuse any other name: a misspelt one would be ignored in silence."""
        for name in self.attributes:
            self.choose(name, attributes, f"an attribute of <{self.tag}>")
        for child in self.children:
            child.choose(child.tag, children, f"an element inside <{self.tag}>")

    def choose(self, word: str, choices: Iterable[str], what: str) -> str:
        """The choice that `word` spells."""
        known = {choice.lower(): choice for choice in choices}
        if word.lower() in known:
            return known[word.lower()]
        if close := difflib.get_close_matches(word.lower(), known, n=1):
            fix = f"Did you mean '{known[close[0]]}'?"
        else:
            fix = f"Use one of: {', '.join(known.values())}." if known else "Remove it."
        raise self.error(f"'{word}' is not {what}. {fix}")

    def get(self, name: str) -> str | None:
        found = [value for key, value in self.attributes.items() if key.lower() == name.lower()]
        if len(found) > 1:
            raise self.error(f"<{self.tag}> has '{name}' twice. Remove one.")
        return (found[0].strip() or None) if found else None

    def require(self, name: str) -> str:
        if (value := self.get(name)) is None:
            raise self.error(f'<{self.tag}> has no {name}. Add {name}="...".')
        return value

    def integer(self, name: str, default: int) -> int:
        text = self.get(name)
        try:
            return default if text is None else int(text)
        except ValueError:
            raise self.error(f'{name}="{text}" is not a whole number. Write one.') from None


def read_elements(path: Path) -> Element:
    data = read_bytes(path)
    declared = _DECLARED_ENCODING.match(data)
    encoding = declared[1].decode() if declared else None
    # A declaration that reads as ASCII is not UTF-16, whatever it says: an editor saved it anew.
    if encoding and encoding.lower().startswith(("utf-16", "utf-32")):
        encoding = None
    text = decode(data, path, encoding)
    body = text.lstrip()
    lines_before = text.count("\n", 0, len(text) - len(body))

    parser = expat.ParserCreate()
    open_elements = [Element(path, 0, "", {})]

    def start(tag: str, attributes: dict[str, str]) -> None:
        ours = {
            name: value
            for name, value in attributes.items()
            if not name.startswith(("xmlns", "xsi:", "xml:"))
        }
        element = Element(path, parser.CurrentLineNumber + lines_before, tag.split(":")[-1], ours)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber + lines_before}: entities such as '{name}'"
            " are not read. Write the value where it is used."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno + lines_before}: broken XML"
            f" ({expat.ErrorString(error.code)}). Check the tags and quotes there,"
            " and write & as &amp;."
        ) from None
    return open_elements[0].children[0]
