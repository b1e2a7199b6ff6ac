"""The elements of a collection that name sources."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import (
    WHOLE_GLOBE,
    BakedEntry,
    BuiltInEntry,
    Datum,
    Entry,
    Location,
    PluginEntry,
    ProceduralEntry,
    RasterEntry,
    ReadOptions,
    Role,
    SectionsEntry,
    TilesEntry,
)
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.paths import in_any_case, is_url, raster_files, shown
from ekm_viewer.geodesy.partition import Partition

PLUGIN_GROUP = "ekm_viewer.sources"
SECTION_TYPES = {
    "DXT1": Role.IMAGERY,
    "JPEG": Role.IMAGERY,
    "PNG": Role.IMAGERY,
    "HEIGHT16": Role.HEIGHTS,
}

_COMMON = ("priority", "datum", "credit", "visible")
_CRS_CODE = re.compile(r"(EPSG|ESRI|IAU|IAU_2015):[0-9]+(\+[0-9]+)?", re.IGNORECASE)
_PARTITION_WORDS = {
    "equator": Partition.EQUATORIAL,
    "north": Partition.NORTH,
    "south": Partition.SOUTH,
}


def read_map(element: Element) -> list[Entry]:
    types = [*(role.value for role in Role), *SECTION_TYPES]
    map_type = element.value("type", lambda text: values.choice(text, types, "a map type"))
    element.allow(["name", "type", "partition"], lenient=map_type in SECTION_TYPES)
    role = SECTION_TYPES.get(map_type) or Role(map_type)
    readers: dict[str, Callable[[Element, Role], Entry]] = {
        "Raster": _raster,
        "Tiles": _tiles,
        "Baked": _baked,
        "Procedural": _procedural,
        "BuiltIn": _built_in,
        "Sections": partial(_sections, element, map_type),
    }
    if not {child.tag.lower() for child in element.children} <= {name.lower() for name in readers}:
        plugins = {
            point.name: partial(_plugin, point.name) for point in entry_points(group=PLUGIN_GROUP)
        }
        readers = {**plugins, **readers}
    return [
        readers[child.choose(child.tag, readers, "a kind of source")](child, role)
        for child in element.children
    ]


def tile_template(text: str, folder: Path) -> tuple[Location, bool]:
    """The template with its fields in one spelling, and whether {-y} counts rows from the south."""
    template = re.sub(
        r"\$?\{(-?[xyzs])\}", lambda m: f"{{{m[1].lower()}}}", text, flags=re.IGNORECASE
    )
    tms, template = "{-y}" in template, template.replace("{-y}", "{y}").replace("{s}", "a")
    if set(re.findall(r"\{[^{}]*\}", template)) != {"{z}", "{x}", "{y}"}:
        raise InputError(
            f"'{shown(text)}' is not a tile address. Its fields must be {{z}}, {{x}} and {{y}}."
        )
    return (template if is_url(template) else folder / template.replace("\\", "/")), tms


def usual_max_zoom(template: Location, role: Role) -> int:
    """A folder is looked into later; a server cannot be."""
    if isinstance(template, Path):
        return 23
    return 14 if role is Role.HEIGHTS else 18


def _common(element: Element, role: Role, priority: float = 0) -> dict[str, Any]:
    folder = None if element.is_remote else element.folder
    return {
        "role": role,
        "priority": element.optional("priority", values.integer, priority),
        "datum": element.optional("datum", lambda text: values.datum(text, folder), None),
        "credit": element.get("credit") or "",
        "visible": element.optional("visible", values.boolean, True),
    }


def _built_in(element: Element, role: Role) -> Entry:
    element.allow(["visible", "hide"], [])
    hidden = tuple((element.get("hide") or "").replace(",", " ").split())
    return BuiltInEntry(hidden=hidden, **_common(element, role))


def _raster(element: Element, role: Role) -> Entry:
    element.allow(
        [
            "path",
            "url",
            "crs",
            "units",
            "nodata",
            "bands",
            "stretch",
            "variable",
            "encoding",
            *_COMMON,
        ],
        ["File"],
    )
    read_options = ReadOptions(
        element.get("crs"),
        element.optional("units", values.unit, None),
        element.optional("nodata", values.nodata, None),
        element.optional("bands", values.bands, None),
        element.optional("stretch", values.stretch, None),
        element.get("variable"),
        element.optional("encoding", values.encoding, None),
    )
    # GDAL takes the name of a file for a CRS too.
    if element.is_remote and read_options.crs and not _CRS_CODE.fullmatch(read_options.crs):
        raise element.error("crs: a collection from a URL gives a code. Write it like EPSG:32613.")
    if element.children and (element.get("url") or element.get("path")):
        raise element.error("<Raster> has both a path and <File> elements. Remove one.")
    for child in element.children:
        child.allow(["path", "url"], [])
    files = tuple(file for holder in element.children or [element] for file in _files(holder))
    path = element.get("path")
    named = (element.folder, path.replace("\\", "/")) if path and not element.is_remote else None
    return RasterEntry(
        files=files, read_options=read_options, named=named, **_common(element, role)
    )


def _files(element: Element) -> tuple[Location, ...]:
    if element.get("url") and element.get("path"):
        raise element.error(f"<{element.tag}> has both a path and a url. Remove one.")
    return element.value(
        "url" if element.get("url") else "path",
        lambda text: raster_files(*element.locate(text)),
    )


def _tiles(element: Element, role: Role) -> Entry:
    element.allow(
        ["url", "encoding", "scheme", "minZoom", "maxZoom", "tileSize", "bounds", *_COMMON], []
    )
    template, tms = element.value("url", lambda text: tile_template(*element.locate(text)))
    scheme = element.choose(element.get("scheme") or "xyz", ["xyz", "tms"], "a scheme")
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
        "maxZoom", lambda text: values.integer(text, 0, 23), usual_max_zoom(template, role)
    )
    size = element.choose(element.get("tileSize") or "256", ["256", "512", "1024"], "a tile size")
    return TilesEntry(
        template=template,
        encoding=encoding,
        tms=tms or scheme == "tms",
        min_zoom=element.optional("minZoom", lambda text: values.integer(text, 0, deepest), 0),
        max_zoom=deepest,
        tile_size=int(size),
        bounds=element.optional("bounds", values.bounds, WHOLE_GLOBE),
        **_common(element, role),
    )


def _baked(element: Element, role: Role) -> Entry:
    element.allow(["path", "url", *(name for name in _COMMON if name != "datum")], [])
    text, start = element.value("url" if element.get("url") else "path", element.locate)
    folder = text if is_url(text) else in_any_case(start / text)
    return replace(BakedEntry(folder=folder, **_common(element, role)), datum=Datum.ELLIPSOID)


def _procedural(element: Element, role: Role) -> Entry:
    element.allow(["seed", "amplitude", "wavelength", "resolution", "bounds", *_COMMON], [])
    if role is not Role.HEIGHTS:
        raise element.error('<Procedural> makes heights. Put it in a map of type="heights".')
    usual = ProceduralEntry()
    return ProceduralEntry(
        seed=element.optional("seed", lambda text: values.integer(text, 0, 2**32), usual.seed),
        amplitude_m=element.optional("amplitude", values.within(0.001, 1e5), usual.amplitude_m),
        wavelength_m=element.optional("wavelength", values.within(0.001, 1e9), usual.wavelength_m),
        resolution_m=element.optional("resolution", values.within(0.001, 1e9), usual.resolution_m),
        bounds=element.optional("bounds", values.bounds, usual.bounds),
        **_common(element, role, usual.priority),
    )


def _sections(parent: Element, map_type: str, element: Element, role: Role) -> Entry:
    if map_type not in SECTION_TYPES:
        raise parent.error(
            f"<Sections> need their format as the type. Use one of: {', '.join(SECTION_TYPES)}."
        )
    sizes = ("Xll", "Yll", "secX", "secY", "secXsize", "secYsize", "pixXsize", "pixYsize")
    element.allow(
        ["path", "pattern", "proj", "partition", "topDown", *sizes, *_COMMON], [], lenient=True
    )
    pattern = element.require("pattern").replace("\\", "/")
    if sorted(re.findall("%([XY])", pattern.upper())) != ["X", "Y"]:
        raise element.error(
            f"the pattern '{pattern}' needs one %X and one %Y. Write it like E1_%X3_%Y3.dx1."
        )

    def side(name: str) -> int:
        return element.value(name, lambda text: values.integer(text, 1, 16384))

    columns, rows = side("secXsize"), side("secYsize")
    limits.SECTION_SAMPLES.check(columns * rows, element.where)
    corner, pixel = values.within(-720, 720), values.within(1e-10, 360)
    return SectionsEntry(
        map_name=parent.get("name") or f"{map_type} map on line {parent.line}",
        file_type=map_type,
        partition=_partition(parent, element),
        folder=in_any_case(element.folder / (element.get("path") or ".").replace("\\", "/")),
        pattern=pattern,
        corner_deg=(element.value("Xll", corner), element.value("Yll", corner)),
        corner_section=(
            element.optional("secX", values.integer, 0),
            element.optional("secY", values.integer, 0),
        ),
        section_size=(columns, rows),
        pixel_deg=(element.value("pixXsize", pixel), element.value("pixYsize", pixel)),
        top_down=element.optional("topDown", values.boolean, False),
        **_common(element, role),
    )


def _partition(parent: Element, element: Element) -> Partition:
    for holder in (element, parent):
        if stated := holder.get("partition"):
            names = [partition.name.lower() for partition in Partition]
            return Partition[holder.choose(stated, names, "a partition").upper()]
    name = (parent.get("name") or "").lower()
    found = [partition for word, partition in _PARTITION_WORDS.items() if word in name]
    if len(found) != 1:
        raise parent.error(
            'its name tells no partition. Add partition="equatorial", "north" or "south".'
        )
    return found[0]


def _plugin(kind: str, element: Element, role: Role) -> Entry:
    own = {name.lower(): element.get(name) or "" for name in element.attributes}
    folder = own.pop("relativeto", "").replace("\\", "/")
    return PluginEntry(
        kind=kind,
        attributes=tuple(item for item in own.items() if item[0] not in _COMMON),
        folder=element.folder / folder,
        origin=element.where,
        **_common(element, role),
    )
