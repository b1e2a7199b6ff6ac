"""Users' XML in any encoding, parsed without entities and with errors that say where."""

import re
from collections.abc import Callable
from xml.parsers import expat

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import decode
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.paths import shown

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_PIECE = 1 << 20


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
        fed = 0
        try:
            for at in range(0, len(self._body), _PIECE):
                piece = self._body[at : at + _PIECE].encode()
                parser.Parse(piece, at + _PIECE >= len(self._body))
                fed += len(piece)
                self._nodes.check(nodes, self.path)
                # Expat holds an unfinished tag whole, and scans it again with every piece.
                limits.XML_TAG.check(fed - parser.CurrentByteIndex, self._where)
        except expat.ExpatError as error:
            raise InputError(
                f"{self.path}, line {error.lineno + self._lines_before}: broken XML"
                f" ({expat.ErrorString(error.code)}). Check the tags and quotes there,"
                " and write & as &amp;."
            ) from None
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
