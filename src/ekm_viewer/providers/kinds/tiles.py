"""XYZ and TMS tiles, from a server or a folder."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import (
    GROUND_ROLES,
    WHOLE_GLOBE,
    Entry,
    Location,
    Role,
)
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.paths import is_url, shown
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, SourceKind, common_fields
from ekm_viewer.providers.pasted import Pasted
from ekm_viewer.providers.rgb_heights import fitting_encoding
from ekm_viewer.providers.tiles.discovery import folder_template
from ekm_viewer.providers.tiles.entry import MAX_ZOOM, SIZES, TilesEntry, usual_max_zoom
from ekm_viewer.providers.tiles.folder import TileFolder
from ekm_viewer.providers.tiles.grid import GRIDS
from ekm_viewer.providers.tiles.metadata import stated_encoding
from ekm_viewer.providers.tiles.provider import open_tiles
from ekm_viewer.providers.tiles.template import fixed_folder, is_template, tile_template

_ATTRIBUTES = ("url", "encoding", "scheme", "minZoom", "maxZoom", "tileSize", "bounds", "grid")


def _located(text: str, folder: Path) -> tuple[Location, bool]:
    """`tile_template`, which may also be given as the folder of the tiles."""
    if not is_url(text) and (template := folder_template(folder / text)):
        return template, False
    return tile_template(text, folder)


def _parse(element: Element, role: Role) -> Entry:
    element.allow([*_ATTRIBUTES, *COMMON_ATTRIBUTES], [])
    if role not in GROUND_ROLES:
        raise element.error(
            f"tiles hold colours or heights, and cannot be {role.value}."
            ' Put them in a map of type="imagery" or "heights".'
        )
    template, tms = element.value("url", lambda text: _located(*element.locate(text)))
    grid = element.optional("grid", lambda text: values.choice(text, GRIDS, "a tile grid"), None)
    if grid == "geodetic" and "{q}" in str(template):
        raise element.error("a geodetic grid has no quadkeys. Write {z}, {x} and {y}.")
    scheme = element.get("scheme") and element.choose(
        element.require("scheme"), ["xyz", "tms"], "a scheme"
    )
    encoding = element.optional("encoding", values.encoding, None)
    if role is Role.HEIGHTS and encoding is None:
        raise element.error(
            'tiles of heights need an encoding. Add encoding="terrarium" or "terrain-rgb".'
        )
    if role is Role.IMAGERY and encoding is not None:
        raise element.error(
            'tiles with an encoding are heights. Put them in a map of type="heights".'
        )
    deepest = element.optional(
        "maxZoom", lambda text: values.integer(text, 0, MAX_ZOOM), usual_max_zoom(template, role)
    )
    size = element.get("tileSize")
    return TilesEntry(
        template=template,
        encoding=encoding,
        tms=tms or (scheme == "tms" if scheme else None),
        min_zoom=element.optional("minZoom", lambda text: values.integer(text, 0, deepest), 0),
        max_zoom=deepest,
        tile_size=int(element.choose(size, list(map(str, SIZES)), "a tile size")) if size else None,
        bounds=element.optional("bounds", values.bounds, WHOLE_GLOBE),
        grid=grid,
        **common_fields(element, role),
    )


def _from_name(pasted: Pasted) -> Entry | None:
    name, role, arguments = pasted.name, pasted.role, pasted.arguments
    template: Location | None
    if is_template(name) and (is_url(name) or not arguments.are_literal):
        template, tms = tile_template(name, Path())
    else:
        template, tms = None if is_url(name) else folder_template(Path(name)), False
    if template is None:
        return None
    if role not in (None, *GROUND_ROLES):
        raise InputError(
            f"{shown(name)}: tiles hold colours or heights, and not values."
            " Name them with --imagery or --heights."
        )
    own = stated_encoding(fixed_folder(template)) if isinstance(template, Path) else None
    encoding, stated_role = arguments.read_options.encoding or own, role
    role = role or (Role.HEIGHTS if own or (encoding and not arguments.heights) else Role.IMAGERY)
    entry = TilesEntry(
        template=template, tms=tms or None, role=role, max_zoom=usual_max_zoom(template, role)
    )
    if role is Role.IMAGERY:
        return replace(entry, is_role_assumed=stated_role is None)
    if encoding is None:
        raise InputError(
            f"{shown(name)}: tiles of heights need --encoding terrarium or terrain-rgb."
            + _encoding_hint(entry)
        )
    return replace(entry, encoding=encoding, datum=arguments.datum)


def _encoding_hint(entry: TilesEntry) -> str:
    if isinstance(entry.template, Path):
        with suppress(InputError):
            for _, rgba in TileFolder(entry, entry.template).samples:
                if fitting := fitting_encoding(rgba[..., :3], rgba[..., 3] > 0):
                    return f" Only {fitting.value} gives these possible heights."
    return ""


def _write(entry: TilesEntry, writer: Writer) -> ElementTree.Element:
    return writer.element(
        "Tiles",
        url=entry.template,
        encoding=entry.encoding,
        scheme=None if entry.tms is None else "tms" if entry.tms else "xyz",
        minZoom=entry.min_zoom,
        maxZoom=entry.max_zoom,
        tileSize=entry.tile_size,
        bounds=None if entry.bounds == WHOLE_GLOBE else entry.bounds,
        grid=entry.grid,
    )


KIND = SourceKind(
    "Tiles",
    TilesEntry,
    _parse,
    _write,
    lambda entry, ellipsoid, stores: [open_tiles(entry, ellipsoid.a_m, stores)],
    _from_name,
)
