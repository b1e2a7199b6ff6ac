"""WMTS 1.0.0 (OGC 07-057r7), by KVP and by REST."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from urllib.parse import quote, unquote
from xml.etree.ElementTree import Element

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.plain_text import MAX_CREDIT, plain_line
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.paths import shown
from ekm_viewer.providers.documents import root_name, text_at, texts_at, xml_tree
from ekm_viewer.providers.services.address import Address
from ekm_viewer.providers.services.choosing import named, picture_format
from ekm_viewer.providers.services.entry import Service, ServiceEntry
from ekm_viewer.providers.services.matrices import Matrix, TileSet
from ekm_viewer.providers.services.matrix_sets import best_set

_CAPABILITIES = "1.0.0/WMTSCapabilities.xml"
_FIELD = re.compile(r"\{([^{}]*)\}")
_PLACE = ("tilematrix", "tilerow", "tilecol")
_REST_TILE = re.compile(r"/[^/]+/\d+/\d+(\.(png|jpe?g|webp))?$", re.IGNORECASE)
_REST_ROOT = re.compile(r"(.*?/wmts(/rest)?)/|(.*?)/1\.0\.0/", re.IGNORECASE)
_GET_TILE = "operationsmetadata/operation[@name='GetTile']/dcp/http/get"


class Wmts(Service):
    name, layer_attribute, is_drawn = "WMTS", "layer", False
    options = ("style", "format", "tileMatrixSet", "time")
    per_request = ("service", "request", "version", "layer", "layers", *_PLACE)

    def __init__(self, document: bytes, location: Location) -> None:
        self._root = root = xml_tree(document, location)
        self._layers = _by_identifier(root, "contents/layer")
        limits.SERVICE_LAYERS.check(len(self._layers), shown(location))
        self.titles = {
            name: plain_line(text_at(one, "title")) for name, one in self._layers.items()
        }

    @classmethod
    def describes(cls, document: bytes) -> bool:
        return root_name(document) == "capabilities"

    @classmethod
    def document_addresses(cls, address: Address) -> Iterator[Address]:
        bare = address.without(*map(str.lower, cls.options))
        if bare.base.lower().endswith(".xml"):
            yield bare
            return
        if root := rest_root(bare):
            yield Address(f"{root}/{_CAPABILITIES}", bare.parts)
            yield Address(f"{root}/WMTSCapabilities.xml", bare.parts)
            bare = Address(root, bare.parts)
        yield bare.having(SERVICE="WMTS", REQUEST="GetCapabilities", VERSION="1.0.0")
        if not root:
            folder = bare.base.rstrip("/").removesuffix("/1.0.0")
            yield Address(f"{folder}/{_CAPABILITIES}", bare.parts)

    def choices_in(self, tile: Address) -> dict[str, str]:
        """The layer and the options that the REST address of one of its tiles spells."""
        steps = unquote(tile.base).split("/")[3:]
        for name in (step for step in steps if step in self._layers):
            found = {"layer": name}
            for resource in _templates(self._layers[name]):
                fields = resource.get("template", "").partition("?")[0].split("/")[3:]
                if len(fields) == len(steps):
                    found |= {
                        field[1:-1].lower(): step
                        for field, step in zip(fields, steps, strict=True)
                        if _FIELD.fullmatch(field) and field[1:-1].lower() not in _PLACE
                    }
                    if fields[-1].rpartition(".")[2] == steps[-1].rpartition(".")[2]:
                        found["format"] = resource.get("format", "")
            return found
        return {}

    def tile_set(self, entry: ServiceEntry, address: Address) -> TileSet:
        name = named(entry.layer, self.titles, "a layer of the service")
        layer = self._layers[name]
        sets = _by_identifier(self._root, "contents/tilematrixset")
        chosen = best_set(layer, sets, address.get("tilematrixset"))
        offered = texts_at(layer, "format") + [one.get("format", "") for one in _templates(layer)]
        kind = picture_format(offered, address.get("format"), entry.encoding is not None)
        dimensions = {
            key: address.get(key.lower()) or text_at(one, "default") or text_at(one, "value")
            for key, one in _by_identifier(layer, "dimension").items()
        }
        values = {"LAYER": name, "STYLE": _style(layer, address.get("style"))}
        values |= {"TILEMATRIXSET": chosen.name, "FORMAT": kind}
        own = address.without(*map(str.lower, [*values, *dimensions]))
        how, tile_address = self._requests(layer, own, dimensions | values)
        notes = [
            (f"Its {plain_line(key)} is {plain_line(value)}.", False)
            for key, value in dimensions.items()
        ]
        return TileSet(
            title=self.titles[name] or plain_line(name),
            format=plain_line(f"WMTS ({how}), {name}, {chosen.name}, {kind}"),
            credit=plain_line(text_at(self._root, "serviceprovider/providername"), MAX_CREDIT),
            crs=chosen.crs,
            matrices=chosen.matrices,
            extent=chosen.extent,
            bounds=chosen.bounds,
            address=tile_address,
            notes=[*chosen.notes, *notes[:8]],
        )

    def _requests(
        self, layer: Element, own: Address, values: dict[str, str]
    ) -> tuple[str, Callable[[Matrix, int, int], str]]:
        """REST, which caches better, unless only KVP is on the host that has the user's key."""
        templates = [
            own.onto(one.get("template", ""))
            for one in _templates(layer)
            if one.get("format", "").lower() == values["FORMAT"].lower()
        ][:16]
        links = [
            one.get("href", "")
            for one in self._root.iterfind(_GET_TILE)
            if "KVP" in (" ".join(texts_at(one, ".//value")).upper() or "KVP")
        ]
        template = min(templates, key=lambda one: one.host != own.host, default=None)
        if template is None or (links and own.parts and template.host != own.host):
            endpoint = own.onto(links[0] if links else own.base)
            if template is None or endpoint.host == own.host:
                fixed = {"SERVICE": "WMTS", "REQUEST": "GetTile", "VERSION": "1.0.0"}
                request = endpoint.having(**(values | fixed))
                return "KVP", lambda matrix, column, row: str(
                    request.having(TILEMATRIX=matrix.name, TILEROW=row, TILECOL=column)
                )
        return "REST", _filler(template, values)


@dataclass(frozen=True, kw_only=True, repr=False)
class WmtsEntry(ServiceEntry):
    protocol = Wmts


def rest_root(address: Address) -> str | None:
    """That of the service, if the address looks like a tile's."""
    found = _REST_TILE.search(address.base) and _REST_ROOT.match(address.base)
    return (found[1] or found[3]) if found else None


def _filler(template: Address, values: dict[str, str]) -> Callable[[Matrix, int, int], str]:
    text, known = str(template), {name.lower(): value for name, value in values.items()}
    fields = {field.lower() for field in _FIELD.findall(text)}
    if unknown := {one.lower() for one in _FIELD.findall(template.base)} - {*known, *_PLACE}:
        raise InputError(
            f"its tiles' address has a field {{{plain_line(min(unknown), 40)}}} with no value."
            " Use the address as a template of tiles, with the value in its place."
        )
    if not fields >= {"tilerow", "tilecol"}:
        raise InputError("its tiles' address lacks {TileRow} or {TileCol}. Tell its provider.")

    def filled(matrix: Matrix, column: int, row: int) -> str:
        own = known | {"tilematrix": matrix.name, "tilerow": str(row), "tilecol": str(column)}
        return _FIELD.sub(lambda field: quote(own.get(field[1].lower(), field[0]), ":,"), text)

    return filled


def _by_identifier(holder: Element, path: str) -> dict[str, Element]:
    return {name: one for one in holder.iterfind(path) if (name := text_at(one, "identifier"))}


def _templates(layer: Element) -> list[Element]:
    found = layer.iterfind("resourceurl")
    return [one for one in found if one.get("resourcetype", "").lower() == "tile"]


def _style(layer: Element, stated: str | None) -> str:
    styles = _by_identifier(layer, "style")
    if stated and styles and stated != "default":
        return named(stated, dict.fromkeys(styles, ""), "a style of the layer")
    if stated and (stated in styles or not styles):
        return stated
    usual = [name for name, one in styles.items() if one.get("isdefault") in ("true", "1")]
    return next(iter(usual or styles), "" if layer.find("style") is not None else "default")
