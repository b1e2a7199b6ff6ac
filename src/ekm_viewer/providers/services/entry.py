"""The description of a layer of a service, and what each protocol supplies."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar

from ekm_viewer.catalog.description import Bounds, Encoding, Entry, Location
from ekm_viewer.providers.services.address import Address
from ekm_viewer.providers.services.matrices import TileSet


class Service(ABC):
    """What a server says of itself, parsed. Its errors do not say where: their catcher does."""

    name: ClassVar[str]
    """Of the protocol."""
    layer_attribute: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    """Attributes of its element that stand for the parameters of the same names."""
    per_request: ClassVar[tuple[str, ...]]
    """The parameters that differ from one request to the next, and so are not kept."""
    is_drawn: ClassVar[bool] = True
    """Whether the server may draw at any resolution."""

    titles: dict[str, str]
    """Of its layers, by name."""

    @abstractmethod
    def __init__(self, document: bytes, location: Location) -> None: ...

    @classmethod
    @abstractmethod
    def describes(cls, document: bytes) -> bool:
        """Whether a document is of this protocol."""

    @classmethod
    @abstractmethod
    def document_addresses(cls, address: Address) -> Iterator[Address]:
        """Where its document may be, the likeliest first."""

    @property
    def default_layer(self) -> str | None:
        """None if the user must choose."""
        return next(iter(self.titles)) if len(self.titles) == 1 else None

    @abstractmethod
    def tile_set(self, entry: "ServiceEntry", address: Address) -> TileSet:
        """`address` is the user's, with its keys and the entry's options."""


@dataclass(frozen=True, kw_only=True, repr=False)
class ServiceEntry(Entry):
    since: ClassVar[int] = 2
    protocol: ClassVar[type[Service]]

    url: Location
    """Of the service, with no key put in for a variable; or a saved file of its capabilities."""
    layer: str = ""
    options: tuple[tuple[str, str], ...] = ()
    encoding: Encoding | None = None
    bounds: Bounds | None = None
    resolution_m: float | None = None
    is_role_assumed: bool = field(default=False, compare=False)
    document: bytes = field(default=b"", compare=False)
    """What the server said when its address was recognised, so that opening need not ask again."""

    def __repr__(self) -> str:
        return Entry.__repr__(replace(self, is_role_assumed=False, document=b""))

    def address_of(self, layer: str) -> str:
        """The name that opens another of the service's layers."""
        own = Address(str(self.url)) if isinstance(self.url, Path) else Address.of(self.url)
        chosen = {self.protocol.layer_attribute.upper(): layer}
        return str(own.having(SERVICE=self.protocol.name, **dict(self.options), **chosen))
