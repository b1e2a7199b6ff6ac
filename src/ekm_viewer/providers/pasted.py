"""An address or a file that the user gave, and that may be of a map service."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Arguments, Role

T = TypeVar("T")


class Download(Protocol):
    """Fetches a URL and parses it; None if the server has no such file."""

    def __call__(self, url: str, parse: Callable[[bytes], T], /) -> T | None: ...


@dataclass(frozen=True)
class Pasted:
    name: str
    role: Role | None
    arguments: Arguments
    download: Download | None

    @property
    def document(self) -> bytes:
        """What the name itself holds or answers, if that may describe a service; else empty."""
        return b""


class OfferedLayer(NamedTuple):
    name: str
    title: str
    address: str
    """It opens that layer alone. It may hold a key, and so is never shown."""


class SeveralLayersError(InputError):
    """A service has several layers, and none was named."""

    layers: tuple[OfferedLayer, ...] = ()
