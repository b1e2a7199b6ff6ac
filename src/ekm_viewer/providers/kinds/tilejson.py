"""TileJSON 2 and 3: a file or an address that says where the tiles of a source are."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.base.files import decode, read_bytes, without_torn_end
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import WHOLE_GLOBE, Entry, Location, Role
from ekm_viewer.catalog.keys import check_keyless, with_keys
from ekm_viewer.catalog.paths import is_url, resolved, shown
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.providers.complaints import check_answer
from ekm_viewer.providers.documents import json_object
from ekm_viewer.providers.kind import SourceKind
from ekm_viewer.providers.pasted import Download, Pasted
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tiles.entry import MAX_ZOOM, SIZES, USUAL_SIZE, usual_max_zoom
from ekm_viewer.providers.tiles.provider import open_tiles
from ekm_viewer.providers.tiles.template import is_template, tile_template
from ekm_viewer.providers.tiles.tileset import Tileset, TilesetEntry, area, vector_error

_LAST_ZOOM = 30
_OWN_KEYS = re.compile(r'"(tilejson|tiles)"\s*:')
_OVERLAY_KEYS = re.compile(r'"(features|coordinates|geometry|arcs)"\s*:')
_SCHEME = re.compile(r"[A-Za-z][\w+.-]+:|//")


@dataclass(frozen=True, kw_only=True, repr=False)
class TileJsonEntry(TilesetEntry):
    pass


def is_tilejson(data: bytes) -> bool:
    """One that is broken counts too, so that its error is that of a TileJSON."""
    with suppress(InputError):
        text = decode(data, "")
        if not text.lstrip().startswith("{") or not _OWN_KEYS.search(text):
            return False
        with suppress(InputError):
            keys = json_object(data, "")
            is_overlay = _OVERLAY_KEYS.search(text) and "tilejson" not in keys
            return not is_overlay and ("tilejson" in keys or isinstance(keys.get("tiles"), list))
        return not _OVERLAY_KEYS.search(text)
    return False


def _recognise(pasted: Pasted) -> Entry | None:
    return TileJsonEntry.named(pasted) if is_tilejson(pasted.document) else None


def _from_name(pasted: Pasted) -> Entry | None:
    """An address with no ending, that is of no other service, may still be a large raster's."""
    if not is_url(pasted.name):
        return None
    ending = PurePosixPath(shown(pasted.name)).suffix.lower()
    if ending in (".json", ".tilejson") and not (pasted.document or is_template(pasted.name)):
        raise _no_file(pasted.name)
    is_ours = not ending and is_tilejson(without_torn_end(pasted.peek()))
    return TileJsonEntry.named(pasted) if is_ours else None


def _no_file(url: str) -> InputError:
    return InputError(f"{shown(url)}: no such file. Check the address.")


def _downloaded(url: str, download: Download) -> bytes:
    address = with_keys(url)

    def checked(data: bytes) -> bytes:
        """So that a login page does not take the place of the copy that serves offline."""
        check_answer(data, address)
        json_object(data, shown(url))
        return data

    if (data := download(address, checked)) is None:
        raise _no_file(url)
    return data


def _open(entry: TileJsonEntry, ellipsoid: Ellipsoid, stores: Stores) -> list[Provider]:
    location = entry.location
    if isinstance(location, Path):
        data = read_bytes(location, limits.DESCRIPTION_BYTES)
    else:
        data = _downloaded(location, stores.http.document)
    tileset = Tileset(entry, keys := json_object(data, shown(location)))
    with prefixed(tileset.where):
        template, counts_from_south = _template(keys.get("tiles"), location)
    if shown(template).lower().endswith((".pbf", ".mvt", ".mlt")):
        raise vector_error(tileset.where)
    zoom = partial(values.integer, low=0, high=_LAST_ZOOM)
    first, last = tileset.optional("minzoom", zoom, 0), tileset.optional("maxzoom", zoom, -1)
    if first > MAX_ZOOM or 0 <= last < first:
        raise InputError(
            f"{tileset.where}: its minzoom of {first} is past its maxzoom, or past {MAX_ZOOM}."
            " Correct it."
        )

    def zooms(role: Role) -> range:
        deepest = max(usual_max_zoom(template, role), first) if last < 0 else last
        return range(first, min(deepest, MAX_ZOOM) + 1)

    scheme = tileset.optional("scheme", lambda text: values.choice(text, ["xyz", "tms"], ""), "xyz")
    size = tileset.optional("tileSize", values.integer, USUAL_SIZE)
    tiles = tileset.tiles(
        template,
        zooms,
        tms=counts_from_south or scheme == "tms",
        bounds=tileset.optional("bounds", area, WHOLE_GLOBE),
        # Tiles for dense screens are said to be 256 pixels too, so those are left to tell.
        tile_size=size if size in SIZES and size > USUAL_SIZE else None,
    )
    provider = open_tiles(tiles, ellipsoid.a_m, stores)
    # Whether a provider is remote goes by its location, so a local file's is that of its tiles.
    if isinstance(location, str):
        provider.report = replace(provider.report, location=tileset.where)
    else:
        provider.watch.add([location])
    return [tileset.described(provider, f"TileJSON, {provider.report.format}")]


def _template(tiles: Any, location: Location) -> tuple[Location, bool]:
    """The first of its addresses, so that a tile has one to cache."""
    if not (isinstance(tiles, list) and tiles and isinstance(tiles[0], str)):
        raise InputError('it lists no "tiles". Check that it is a TileJSON.')
    text = tiles[0].strip()
    if isinstance(location, Path):
        if _SCHEME.match(text) and not is_url(text):
            raise InputError("its tiles have no HTTP address and no path. Give them one.")
        return tile_template(text, location.parent)
    check_keyless(text)
    try:
        url = resolved(text, location)
    except ValueError:
        raise InputError("the address of its tiles is not valid. Check it.") from None
    if not is_url(url):
        raise InputError(
            "a TileJSON from a URL can name only HTTP addresses, and no local files."
            " Download it, if you trust it."
        )
    return tile_template(url, Path())


KIND = SourceKind(
    "TileJson",
    TileJsonEntry,
    TileJsonEntry.parse,
    lambda entry, writer: entry.element("TileJson", writer),
    _open,
    _from_name,
    recognise=_recognise,
)
