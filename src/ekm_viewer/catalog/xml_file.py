"""Users' XML in any encoding, parsed without entities and with errors that say where."""

import re
from collections.abc import Callable
from html.entities import html5
from xml.parsers import expat

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import decode
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.paths import shown

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_PIECE = 1 << 20
_STRAY = re.compile(
    r"<!\[CDATA\[.*?(?:]]>|\Z)|<!--.*?(?:-->|\Z)|[\0-\x08\x0b\x0c\x0e-\x1f]"
    r"|&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)(\w{1,32};)?",
    re.DOTALL,
)
_MAX_REPAIRS = 1_000_000


class BrokenXmlError(InputError):
    """All that came before the fault has been handed over."""

    line = 0
    cause = ""
    is_cut_short = False


class XmlFile:
    """Prefixes stay in the names, so they need not be declared."""

    def __init__(self, data: bytes, location: Location, nodes: limits.Limit) -> None:
        """`nodes` is the limit for its elements and attributes together."""
        declared = _DECLARED_ENCODING.match(data)
        encoding = declared[1].decode() if declared else None
        # A declaration that reads as ASCII is not UTF-16, whatever it says: it was saved anew.
        if encoding and re.match(r"utf[-_]?(16|32)|unicode$", encoding.lower()):
            encoding = None
        self.location, self.path, self._nodes = location, shown(location), nodes
        text = decode(data, self.path, encoding)
        self._body = text.lstrip()
        self._lines_before = text.count("\n", 0, len(text) - len(self._body))

    @property
    def line(self) -> int:
        """Where `parse` has come to."""
        return self._parser.CurrentLineNumber + self._lines_before

    def escape_strays(self) -> bool:
        """Makes text of a bare &, an entity of HTML or a control code. False if there is none."""
        before, self._body = self._body, _STRAY.sub(_escaped, self._body, _MAX_REPAIRS)
        return self._body != before

    def parse(
        self,
        start: Callable[[str, dict[str, str]], object],
        end: Callable[[str], object],
        text: Callable[[str], object] | None = None,
    ) -> None:
        depth, nodes, deepest = 0, 0, limits.NESTING.most

        def enter(tag: str, attributes: dict[str, str]) -> None:
            nonlocal depth, nodes
            depth, nodes = depth + 1, nodes + 1 + len(attributes)
            if depth > deepest:
                raise limits.NESTING.error(self._where)
            start(tag, attributes)

        def leave(tag: str) -> None:
            nonlocal depth
            depth -= 1
            end(tag)

        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = enter, leave
        parser.CharacterDataHandler = text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.AttlistDeclHandler = self._refuse_default
        fed, is_fed = 0, False
        try:
            for at in range(0, len(self._body), _PIECE):
                piece = self._body[at : at + _PIECE].encode()
                parser.Parse(piece, False)
                fed += len(piece)
                self._nodes.check(nodes, self.path)
                # Expat holds an unfinished tag whole, and scans it again with every piece.
                limits.XML_TAG.check(fed - parser.CurrentByteIndex, self._where)
            is_fed = True
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            line, cause = error.lineno + self._lines_before, expat.ErrorString(error.code)
            broken = BrokenXmlError(
                f"{self.path}, line {line}: broken XML ({cause}). Check the tags and quotes there,"
                " and write & as &amp;."
            )
            broken.line, broken.cause, broken.is_cut_short = line, cause, is_fed
            raise broken from None
        finally:  # The handlers refer back to it, and would keep all that they have built.
            del self._parser

    @property
    def _where(self) -> str:
        return f"{self.path}, line {self.line}"

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(
            f"{self._where}: entities such as '{name}' are not read."
            " Write the value where it is used."
        )

    def _refuse_default(
        self, _tag: str, name: str, _kind: str, default: str | None, _required: int
    ) -> None:
        """Like an entity, one would be copied into any number of elements."""
        if default is not None:
            raise InputError(
                f"{self._where}: a default for the attribute '{name}' is not read."
                " Write the value where it is used."
            )


def _escaped(match: re.Match[str]) -> str:
    if match[0][0] != "&":
        return match[0] if match[0][0] == "<" else " "
    if characters := html5.get(match[1] or ""):
        return "".join(f"&#{ord(character)};" for character in characters)
    return f"&amp;{match[0][1:]}"
