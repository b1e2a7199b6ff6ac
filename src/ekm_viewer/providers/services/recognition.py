"""From a pasted address or a saved file to the entry of a service."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import GROUND_ROLES, Location, Role
from ekm_viewer.catalog.keys import with_keys
from ekm_viewer.catalog.paths import CATALOG, inside, is_url, local_path, shown
from ekm_viewer.providers.documents import root_name
from ekm_viewer.providers.pasted import Pasted, local_document
from ekm_viewer.providers.services.address import Address
from ekm_viewer.providers.services.arcgis import SERVICE_ADDRESS, ArcGis, ArcGisEntry
from ekm_viewer.providers.services.asking import Described, NoServiceError, ask, described
from ekm_viewer.providers.services.entry import Service, ServiceEntry
from ekm_viewer.providers.services.opening import chosen_layer
from ekm_viewer.providers.services.wms import Wms, WmsEntry
from ekm_viewer.providers.services.wmts import Wmts, WmtsEntry, rest_root
from ekm_viewer.providers.tiles.template import is_template

_ENTRIES: dict[type[Service], type[ServiceEntry]] = {
    Wms: WmsEntry,
    Wmts: WmtsEntry,
    ArcGis: ArcGisEntry,
}
_ENDPOINT = re.compile(
    r"(.*(wms|wmts)[^.]*|(.*[_-])?ows|service|(qgis_)?mapserv(er)?|1\.0\.0|(get)?capabilities)"
    r"(\.(f?cgi|exe|php|aspx?|ashx|axd))?",
    re.IGNORECASE,
)
"""The last step of a path."""
_HOST = re.compile(r"(\w+[.-])?(wms|wmts|ows)\d*[.-]")
_SCRIPT = re.compile(r"[^.]*(\.(f?cgi|exe|php|aspx?|ashx|axd|map))?", re.IGNORECASE)
_RASTER_FORMAT = re.compile(r"tif|jp2|grib|gpkg|aaigrid", re.IGNORECASE)
"""A request for one of these answers with a raster that places itself, and opens as that."""


def recognise_ogc(pasted: Pasted) -> ServiceEntry | None:
    """WMS or WMTS, which may share an endpoint."""
    if not is_url(pasted.name):
        return _saved(pasted)
    address = Address.of(pasted.name)
    if is_template(pasted.name) or _RASTER_FORMAT.search(address.get("format") or ""):
        return None
    if address.base.lower().endswith(".xml"):
        if not (Wms.describes(pasted.document) or Wmts.describes(pasted.document)):
            return None
        return _entry(pasted, described(pasted.document, pasted.name, (Wms, Wmts)), address)
    if protocols := _stated_protocols(address):
        return _entry(pasted, _asked(pasted, pasted.name, protocols), address)
    if address.get("service", "request") or not _may_be_endpoint(pasted.name, address):
        return None
    is_tiled = rest_root(address) or "wmts" in shown(pasted.name).lower()
    try:
        found = _asked(pasted, pasted.name, (Wmts, Wms) if is_tiled else (Wms, Wmts))
    except InputError as error:
        if (isinstance(error, NoServiceError) and not rest_root(address)) or _is_baked(pasted):
            return None
        raise
    if isinstance(service := found[0], Wmts) and (root := rest_root(address)):
        address = Address(root, address.parts).having(**service.choices_in(address))
    return _entry(pasted, found, address)


def recognise_arcgis(pasted: Pasted) -> ServiceEntry | None:
    address = Address.of(pasted.name)
    found = SERVICE_ADDRESS.fullmatch(address.base)
    is_other = address.get("request", "map") or (address.get("service") or "").lower() in (
        "wms",
        "wmts",
    )
    if not found or is_other or _RASTER_FORMAT.search(address.get("format") or ""):
        return None
    address = Address(found["root"], address.parts)
    address = address.having(layers=found["layer"]) if found["layer"] else address
    return _entry(pasted, _asked(pasted, str(address), (ArcGis,)), address)


def _stated_protocols(address: Address) -> Sequence[type[Service]]:
    service, request = ((address.get(name) or "").lower() for name in ("service", "request"))
    if service:
        return {"wms": (Wms,), "wmts": (Wmts,)}.get(service, ())
    return {"getmap": (Wms,), "gettile": (Wmts,), "getcapabilities": (Wms, Wmts)}.get(request, ())


def _may_be_endpoint(name: str, address: Address) -> bool:
    """Any other address is left alone: asking a raster for capabilities would download it."""
    steps = shown(name).rstrip("/").split("/")[3:]
    last = steps[-1] if steps else ""
    if rest_root(address) or _ENDPOINT.fullmatch(last):
        return True
    signs = (
        name.endswith("?"),
        (address.get("map") or "").lower().endswith((".map", ".qgs", ".qgz")),
        {"wms", "wmts", "ows"} & set(map(str.lower, steps)),
        not steps and _HOST.match(address.host),
    )
    return any(signs) and bool(_SCRIPT.fullmatch(last))


def _is_baked(pasted: Pasted) -> bool:
    """A baked folder may be named like an endpoint."""
    with suppress(InputError):
        catalog = with_keys(str(inside(pasted.name, CATALOG)))
        return bool(pasted.download and pasted.download(catalog, _collection_root))
    return False


def _collection_root(document: bytes) -> bool:
    if root_name(document) != "mapcollection":
        raise NoServiceError
    return True


def _asked(pasted: Pasted, url: str, protocols: Sequence[type[Service]]) -> Described:
    if pasted.download is None:
        raise InputError(f"{shown(url)}: it cannot be added here. Name it on the command line.")
    return ask(url, protocols, pasted.download)


def _saved(pasted: Pasted) -> ServiceEntry | None:
    """A query may follow the file's name, to choose a layer."""
    name, query, document = pasted.name, "", pasted.document
    if not document and "?" in name and not os.path.lexists(name):
        name, _, query = name.rpartition("?")
        document = local_document(name)
    if not (Wms.describes(document) or Wmts.describes(document)):
        return None
    path = local_path(name)
    return _entry(pasted, described(document, path, (Wms, Wmts)), Address.of(f"?{query}"), path)


def _entry(
    pasted: Pasted, found: Described, address: Address, path: Path | None = None
) -> ServiceEntry:
    (service, document), arguments = found, pasted.arguments
    url: Location = path or str(address.without(*service.per_request))
    if pasted.role not in (None, *GROUND_ROLES):
        raise InputError(
            f"{shown(url)}: a map service gives colours or heights, and not values."
            " Name it with --imagery or --heights."
        )
    encoding = arguments.read_options.encoding
    role = pasted.role or (Role.HEIGHTS if encoding and not arguments.heights else Role.IMAGERY)
    if role is Role.HEIGHTS and encoding is None:
        raise InputError(
            f"{shown(url)}: heights from a map service need --encoding terrarium or terrain-rgb."
        )
    options = ((name, address.get(name.lower())) for name in service.options if path)
    entry = _ENTRIES[type(service)](
        url=url,
        layer=arguments.layer or address.get("layers", "layer") or "",
        options=tuple((name, value) for name, value in options if value),
        role=role,
        encoding=encoding if role is Role.HEIGHTS else None,
        datum=arguments.datum if role is Role.HEIGHTS else None,
        is_role_assumed=pasted.role is None and role is Role.IMAGERY,
        document=document,
    )
    return replace(entry, layer=chosen_layer(service, entry))
