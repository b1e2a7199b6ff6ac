"""An address or a file that the user gave, and that may be of a map service."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, TypeVar

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Arguments, Role
from ekm_viewer.catalog.keys import with_keys
from ekm_viewer.catalog.paths import is_url, local_path, shown
from ekm_viewer.providers.complaints import check_answer
from ekm_viewer.providers.documents import head_of, root_name
from ekm_viewer.providers.tiles.template import is_template

T = TypeVar("T")

_DOCUMENT = re.compile(r"(\.json|\.xml|[/.]tilejson)$", re.IGNORECASE)
_JSON_ENDINGS = (".json", ".tilejson", "")
_SMALL_JSON_BYTES = 4 << 20
"""A larger local one is an overlay."""


class Download(Protocol):
    """Fetches a URL and parses it; None if the server has no such file."""

    def __call__(
        self, url: str, parse: Callable[[bytes], T], /, *, peek: bool = False
    ) -> T | None: ...


@dataclass(frozen=True)
class Pasted:
    name: str
    role: Role | None
    arguments: Arguments
    download: Download | None

    @cached_property
    def document(self) -> bytes:
        """What the name itself holds or answers, if that may describe a service; else empty.

        Only its ending tells, as any other address may be that of a large raster.
        """
        if not is_url(self.name):
            return local_document(self.name)
        if not self.download or is_template(self.name) or not _DOCUMENT.search(shown(self.name)):
            return b""
        address = with_keys(self.name)

        def accepted(body: bytes) -> bytes:
            check_answer(body, address)
            return body

        return self.download(address, accepted) or b""

    def peek(self) -> bytes:
        """The start of what an address answers. Empty if that fails: opening it will say why."""
        with suppress(InputError):
            if self.download and is_url(self.name) and not is_template(self.name):
                return self.download(with_keys(self.name), bytes, peek=True) or b""
        return b""

    @property
    def download_once(self) -> Download | None:
        """`download`, which does not ask for the `document` again."""
        if (download := self.download) is None:
            return None

        def once(url: str, parse: Callable[[bytes], T], /, *, peek: bool = False) -> T | None:
            is_own = url == with_keys(self.name) and self.document
            return parse(self.document) if is_own else download(url, parse, peek=peek)

        return once


def local_document(name: str) -> bytes:
    """A small file of JSON or XML. A browser saves capabilities with any ending, or with none."""
    with suppress(OSError, RuntimeError, ValueError):  # Whatever opens it next will say why.
        if not (path := local_path(name)).is_file():
            return b""
        with path.open("rb") as file:
            head = file.read(1 << 14)
            is_json = path.suffix.lower() in _JSON_ENDINGS and head_of(head).startswith("{")
            most = _SMALL_JSON_BYTES if is_json else limits.DESCRIPTION_BYTES.most
            if (is_json or "capabilities" in root_name(head)) and path.stat().st_size <= most:
                return head + file.read(most)
    return b""


class OfferedLayer(NamedTuple):
    name: str
    title: str
    address: str
    """It opens that layer alone. It may hold a key, and so is never shown."""


class SeveralLayersError(InputError):
    """A service has several layers, and none was named."""

    layers: tuple[OfferedLayer, ...] = ()
