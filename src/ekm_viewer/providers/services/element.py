"""The element of a service in a collection."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import Entry, Location, Role
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.paths import in_any_case, is_url
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, SourceKind, common_fields
from ekm_viewer.providers.pasted import Pasted
from ekm_viewer.providers.services.address import Address
from ekm_viewer.providers.services.entry import ServiceEntry
from ekm_viewer.providers.services.opening import open_service


def service_kind(
    tag: str, entry_type: type[ServiceEntry], recognise: Callable[[Pasted], Entry | None] | None
) -> SourceKind[ServiceEntry]:
    parse, write = partial(_parse, entry_type), partial(_write, tag)
    return SourceKind(
        tag, entry_type, parse, write, open_service, recognise=recognise, states_body=True
    )


def _parse(entry_type: type[ServiceEntry], element: Element, role: Role) -> Entry:
    protocol = entry_type.protocol
    own = ["url", protocol.layer_attribute, *protocol.options, "encoding", "bounds"]
    element.allow([*own, *["resolution"] * protocol.is_drawn, *COMMON_ATTRIBUTES], [])
    encoding = element.optional("encoding", values.encoding, None)
    if (encoding is None) == (role is Role.HEIGHTS):
        raise element.error(
            'heights, and only they, need an encoding. Give encoding="terrarium" or "terrain-rgb",'
            ' in a map of type="heights".'
        )
    url = element.value("url", partial(_located, element))
    in_url = None if isinstance(url, Path) else Address.of(url).get("layers", "layer")
    return entry_type(
        url=url,
        layer=element.get(protocol.layer_attribute) or in_url or "",
        options=tuple((name, text) for name in protocol.options if (text := element.get(name))),
        encoding=encoding,
        bounds=element.optional("bounds", values.bounds, None),
        resolution_m=element.optional("resolution", values.length_m, None),
        **common_fields(element, role),
    )


def _located(element: Element, text: str) -> Location:
    text, folder = element.locate(text)
    return text if is_url(text) else in_any_case(folder / text)


def _write(tag: str, entry: ServiceEntry, writer: Writer) -> ElementTree.Element:
    return writer.element(
        tag,
        url=entry.url,
        **{entry.protocol.layer_attribute: entry.layer or None},
        **dict(entry.options),
        encoding=entry.encoding,
        bounds=entry.bounds,
        resolution=entry.resolution_m,
    )
