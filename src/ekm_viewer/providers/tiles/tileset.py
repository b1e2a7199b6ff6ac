"""A tileset that describes itself, in the keys that TileJSON and PMTiles' metadata share."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar
from xml.etree import ElementTree

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.plain_text import MAX_CREDIT, plain_line, without_markup
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import (
    GROUND_ROLES,
    WHOLE_GLOBE,
    Bounds,
    Encoding,
    Entry,
    Location,
    Role,
)
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.paths import is_url, local_path, shown
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, common_fields
from ekm_viewer.providers.pasted import Pasted
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.tiles.entry import TilesEntry

T = TypeVar("T")

_VECTOR_FORMATS = ("pbf", "mvt", "mlt")
_MERCATOR = re.compile(r"mercator|\b(3857|900913|3785|102100)\b", re.IGNORECASE)
_MERCATOR_EDGE_DEG = 85.0
_POINT_DEG = 1e-3
"""Bounds may be a single point, and are then widened by this."""


@dataclass(frozen=True, kw_only=True, repr=False)
class TilesetEntry(Entry):
    since: ClassVar[int] = 2

    location: Location
    """An address keeps its ${EKM_...} unexpanded."""
    encoding: Encoding | None = None

    @classmethod
    def named(cls, pasted: Pasted) -> Self:
        name, role, arguments = pasted.name, pasted.role, pasted.arguments
        if role not in (None, *GROUND_ROLES):
            raise InputError(
                f"{shown(name)}: tiles hold colours or heights, and not values."
                " Name them with --imagery or --heights."
            )
        location = name if is_url(name) else local_path(name)
        if role is Role.IMAGERY:
            return cls(location=location, role=role)
        # Beside sources that are named with --heights, --encoding is meant for those.
        encoding = arguments.read_options.encoding if role or not arguments.heights else None
        return cls(location=location, role=role, encoding=encoding, datum=arguments.datum)

    @classmethod
    def parse(cls, element: Element, role: Role) -> Self:
        def located(text: str) -> Location:
            text, folder = element.locate(text)
            return text if is_url(text) else local_path(text, folder)

        element.allow(["url", "encoding", *COMMON_ATTRIBUTES], [])
        encoding = element.optional("encoding", values.encoding, None)
        if role is Role.IMAGERY and encoding is not None:
            raise element.error(
                'tiles with an encoding are heights. Put them in a map of type="heights".'
            )
        location = element.value("url", located)
        return cls(location=location, encoding=encoding, **common_fields(element, role))

    def element(self, tag: str, writer: Writer) -> ElementTree.Element:
        return writer.element(tag, url=self.location, encoding=self.encoding)


class Tileset:
    """What a source states of itself. As TileJSON asks, an invalid value counts as absent."""

    def __init__(self, entry: TilesetEntry, keys: Mapping[str, Any]) -> None:
        self._entry, self._keys, self.where = entry, keys, shown(entry.location)
        self._warnings: list[str] = []
        formats = {self._text(key).lower() for key in ("format", "encoding")}
        if keys.get("vector_layers") or formats.intersection(_VECTOR_FORMATS):
            raise vector_error(self.where)
        for key in ("crs", "profile"):
            if (text := self._text(key)) and not _MERCATOR.search(text):
                raise InputError(
                    f"{self.where}: its {key} is '{plain_line(text)}'."
                    " Use its tiles in Web Mercator."
                )

    def optional(self, key: str, parse: Callable[[str], T], default: T) -> T:
        """Tilers write numbers as text too, and a list as text with commas."""
        if not (text := self._text(key)):
            return default
        try:
            return parse(text)
        except InputError:
            self._warnings.append(f"Its {key} of '{plain_line(text)}' is invalid, and is ignored.")
            return default

    def tiles(self, template: Location, zooms: Callable[[Role], range], **more: Any) -> TilesEntry:
        """In the role and the encoding that the user states, or else in its own."""
        stated, own = self._entry, None
        if stated.encoding is None:
            own = self.optional("encoding", values.encoding, None)
        role = stated.role or (Role.HEIGHTS if stated.encoding or own else Role.IMAGERY)
        if role is Role.HEIGHTS and not (stated.encoding or own):
            raise InputError(
                f"{self.where}: it does not say that its heights are terrarium or terrain-rgb."
                ' Give --encoding, or encoding="..." in a collection.'
            )
        if role is Role.IMAGERY and own:
            self._warnings.append(f"It is drawn as imagery, but holds {own.value} heights.")
        return TilesEntry(
            template=template,
            role=role,
            encoding=stated.encoding or own if role is Role.HEIGHTS else None,
            min_zoom=zooms(role)[0],
            max_zoom=zooms(role)[-1],
            is_role_assumed=stated.role is None,
            **more,
        )

    def described(self, provider: Provider, format_: str) -> Provider:
        """With the tileset's name, place, credit and warnings."""
        file_name = self.where.rstrip("/").rpartition("/")[2]
        if isinstance(self._entry.location, Path):
            file_name = self._entry.location.name
        name = plain_line(self._text("name")) or file_name
        provider.report = replace(provider.report, name=name, format=format_)
        provider.credit = plain_line(without_markup(self._text("attribution")), MAX_CREDIT)
        for warning in self._warnings:
            provider.report = provider.report.assuming(warning, is_doubtful=True)
        return provider

    def _text(self, key: str) -> str:
        value = self._keys.get(key)
        parts = value if isinstance(value, list) else [value]
        return ",".join(str(one).strip() for one in parts if isinstance(one, str | int | float))


def area(text: str) -> Bounds:
    """West, south, east and north, as tilers round them. Four zeros say nothing."""
    edges = [values.number(part.strip()) for part in text.split(",", 4)]
    if len(edges) != 4 or max(map(abs, edges)) > 361:
        raise InputError("no area")
    west, south, east, north = edges
    if not any(edges):
        return WHOLE_GLOBE
    if (west, south) == (east, north):
        west, south = west - _POINT_DEG, south - _POINT_DEG
        east, north = east + _POINT_DEG, north + _POINT_DEG
    if east - west > 360 - _POINT_DEG:
        if min(-south, north) >= _MERCATOR_EDGE_DEG:
            return WHOLE_GLOBE
        west, east = -180.0, 180.0
    return values.bounds(f"{west!r},{south!r},{east!r},{north!r}")


def vector_error(where: str) -> InputError:
    return InputError(
        f"{where}: it holds vector tiles, which are not drawn. Use PNG, JPEG or WebP tiles."
    )
