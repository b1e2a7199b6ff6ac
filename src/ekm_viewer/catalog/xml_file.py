"""Users' XML in any encoding, parsed without entities and with errors that say where."""

import re
from collections.abc import Callable
from xml.parsers import expat

from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.paths import shown
from ekm_viewer.errors import InputError
from ekm_viewer.files import decode

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


class XmlFile:
    """Prefixes stay in the names, so they need not be declared."""

    def __init__(self, data: bytes, location: Location) -> None:
        declared = _DECLARED_ENCODING.match(data)
        encoding = declared[1].decode() if declared else None
        # A declaration that reads as ASCII is not UTF-16, whatever it says: it was saved anew.
        if encoding and encoding.lower().startswith(("utf-16", "utf-32")):
            encoding = None
        self.location, self.path = location, shown(location)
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
        end: Callable[[str], object] | None = None,
        text: Callable[[str], object] | None = None,
    ) -> None:
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        try:
            parser.Parse(self._body, True)
        except expat.ExpatError as error:
            raise InputError(
                f"{self.path}, line {error.lineno + self._lines_before}: broken XML"
                f" ({expat.ErrorString(error.code)}). Check the tags and quotes there,"
                " and write & as &amp;."
            ) from None

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(
            f"{self.path}, line {self.line}: entities such as '{name}' are not read."
            " Write the value where it is used."
        )
