"""<Online>: one role of an online set. It lies over the built-in Earth, and under all else."""

import os
from dataclasses import dataclass, replace
from typing import ClassVar
from xml.etree import ElementTree

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import GROUND_ROLES, Entry, Role
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.paths import is_url
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.providers.kind import SourceKind, common_fields
from ekm_viewer.providers.online_sets import SETS, set_name, sets_of
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tiles.provider import open_tiles

_MIRROR = "EKM_ONLINE_MIRROR"


@dataclass(frozen=True, kw_only=True, repr=False)
class OnlineEntry(Entry):
    since: ClassVar[int] = 2

    name: str = ""
    """Of its set. Empty is the default of the body that is open."""
    built_in: bool = True


def online_entries(name: str) -> list[OnlineEntry]:
    return [OnlineEntry(name=name, role=role) for role in GROUND_ROLES]


def for_body(entry: OnlineEntry, body: Ellipsoid) -> OnlineEntry | None:
    """With its set's name, datum and credit; None if that set lacks its role."""
    if not (names := sets_of(body)):
        raise InputError("No online set is of the body that is open. Leave out --online.")
    if (name := entry.name or names[0]) not in names:
        raise InputError(
            f"The online set '{name}' is of another body than the one that is open."
            f" Use {' or '.join(names)}, or open it by itself."
        )
    if (service := SETS[name].service(entry.role)) is None:
        return None
    return replace(entry, name=name, datum=service.tiles.datum, credit=service.tiles.credit)


def _open(entry: OnlineEntry, ellipsoid: Ellipsoid, stores: Stores) -> list[Provider]:
    service = SETS[entry.name].service(entry.role)
    assert service is not None
    tiles = replace(service.tiles, template=_mirrored(str(service.tiles.template)))
    provider = open_tiles(tiles, ellipsoid.a_m, stores)
    provider.report = replace(provider.report, name=service.title)
    return [provider]


def _mirrored(address: str) -> str:
    if not (mirror := os.environ.get(_MIRROR)):
        return address
    if not is_url(mirror):
        raise InputError(f"{_MIRROR} is not an address. Start it with https://, or unset it.")
    return f"{mirror.rstrip('/')}/{address.partition('://')[2]}"


def _parse(element: Element, role: Role) -> Entry:
    element.allow(["name", "visible"], [])
    name = element.optional("name", set_name, "")
    if name and SETS[name].service(role) is None:
        raise element.error(f"the online set '{name}' has no {role.value}. Remove it here.")
    return OnlineEntry(name=name, **common_fields(element, role))


def _write(entry: OnlineEntry, writer: Writer) -> ElementTree.Element:
    return writer.element("Online", name=entry.name or None)


KIND = SourceKind("Online", OnlineEntry, _parse, _write, _open)
