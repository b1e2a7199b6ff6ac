"""WMS 1.1.1 (OGC 01-068r3) and 1.3.0 (OGC 06-042)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from xml.etree.ElementTree import Element

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.plain_text import MAX_CREDIT, plain_line
from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds, Location
from ekm_viewer.catalog.paths import shown
from ekm_viewer.providers.documents import root_name, text_at, texts_at, xml_tree
from ekm_viewer.providers.services import crs as crss
from ekm_viewer.providers.services.address import Address
from ekm_viewer.providers.services.choosing import is_jpeg, named, picture_format
from ekm_viewer.providers.services.crs import OGC_PIXEL_M, Extent, MapCrs
from ekm_viewer.providers.services.drawn import Drawing, listed, on_globe, tile_extent
from ekm_viewer.providers.services.entry import Service, ServiceEntry
from ekm_viewer.providers.services.matrices import Matrix, TileSet
from ekm_viewer.providers.services.numbers import four, positive

_CORNERS = ("minx", "miny", "maxx", "maxy")
_SIDES = ("westboundlongitude", "southboundlatitude", "eastboundlongitude", "northboundlatitude")
_MAX_CRS_TRIED = 32


@dataclass(frozen=True)
class _Layer:
    """It adds to its ancestors' CRSs, and replaces their other properties with those it has."""

    element: Element
    parent: "_Layer | None"

    @property
    def lineage(self) -> list[Element]:
        return [self.element, *(self.parent.lineage if self.parent else ())]

    def nearest(self, path: str) -> Element | None:
        return next((found for one in self.lineage for found in one.iterfind(path)), None)

    @property
    def codes(self) -> list[str]:
        """Those with a box come first, as the likeliest to be the data's own."""
        texts = [
            text for one in self.lineage for tag in ("crs", "srs") for text in texts_at(one, tag)
        ]
        offered = dict.fromkeys(" ".join(texts).split())
        boxed = [_code(box) for box in self.boxes]
        return list(dict.fromkeys([*(one for one in boxed if one in offered), *offered] or boxed))

    @property
    def boxes(self) -> list[Element]:
        """An ancestor's is of no use once a layer has said that it lies elsewhere."""
        found: list[Element] = []
        for one in self.lineage:
            found += one.findall("boundingbox")
            if found or _stated_bounds(one):
                break
        return found

    @cached_property
    def bounds(self) -> Bounds | None:
        return next(filter(None, map(_stated_bounds, self.lineage)), None)

    @property
    def pixels_m(self) -> tuple[float, float]:
        """The finest and the coarsest at which it is drawn."""
        low, high = (self.nearest(f"{end}scaledenominator") for end in ("min", "max"))
        if low is None and high is None and (hint := self.nearest("scalehint")) is not None:
            ends, factor = [hint.get("min"), hint.get("max")], math.sqrt(0.5)  # Of the diagonal.
        else:
            ends, factor = [None if one is None else one.text for one in (low, high)], OGC_PIXEL_M
        finest, coarsest = (
            (positive(ends[0]) or 0) * factor,
            (positive(ends[1]) or math.inf) * factor,
        )
        return (finest, coarsest) if finest < coarsest else (0, math.inf)

    @property
    def is_opaque(self) -> bool:
        stated = (one.get("opaque") for one in self.lineage)
        return next(filter(None, stated), "0") in ("1", "true")


class Wms(Service):
    name, layer_attribute = "WMS", "layers"
    options = ("styles", "format", "crs", "time")
    per_request = ("service", "request", "layers", "layer", "bbox", "width", "height", "exceptions")

    def __init__(self, document: bytes, location: Location) -> None:
        self._root = root = xml_tree(document, location)
        usual = "1.3.0" if root.tag == "wms_capabilities" else "1.1.1"
        self._version = plain_line(root.get("version"), 12) or usual
        self._is_modern = self._version >= "1.3"
        self._layers: dict[str, _Layer] = {}
        for capability in root.iterfind("capability"):
            self._collect(capability, None)
        limits.SERVICE_LAYERS.check(len(self._layers), shown(location))
        self.titles = {
            name: plain_line(text_at(one.element, "title")) for name, one in self._layers.items()
        }

    @classmethod
    def describes(cls, document: bytes) -> bool:
        return root_name(document) in ("wms_capabilities", "wmt_ms_capabilities")

    @classmethod
    def document_addresses(cls, address: Address) -> Iterator[Address]:
        """With no version, a server answers in its highest."""
        bare = address.without(*cls.options, "srs", "transparent")
        if address.base.lower().endswith(".xml"):
            yield bare
        else:
            yield bare.having(SERVICE="WMS", REQUEST="GetCapabilities")

    @property
    def default_layer(self) -> str | None:
        """Groups round a single layer offer no choice."""
        leaves = [
            name for name, one in self._layers.items() if one.element.find(".//layer/name") is None
        ]
        return leaves[0] if len(leaves) == 1 else None

    def tile_set(self, entry: ServiceEntry, address: Address) -> TileSet:
        if self._version.startswith("1.0"):
            raise InputError("WMS 1.0 is not read. Add VERSION=1.1.1 to the address.")
        words = [entry.layer] if entry.layer in self.titles else entry.layer.split(",")
        names = [named(word.strip(), self.titles, "a layer of the service") for word in words]
        layers = [self._layers[name] for name in names]
        is_heights = entry.encoding is not None
        code, crs, extent, bounds = self._placement(layers, address.get("crs", "srs"))
        kind = picture_format(
            texts_at(self._root, "capability/request/getmap/format"),
            address.get("format"),
            is_heights,
            layers[0].is_opaque,
        )
        drawing = self._drawing(layers, crs, entry.resolution_m)
        link = self._root.find("capability/request/getmap/dcptype/http/get/onlineresource")
        stated = "" if link is None else link.get("href", "")
        request = address.onto(stated or address.base).without("crs", "srs")
        request = request.having(
            SERVICE="WMS",
            VERSION=self._version,
            REQUEST="GetMap",
            LAYERS=",".join(names),
            STYLES=address.get("styles") or "",
            FORMAT=kind,
            TRANSPARENT=(address.get("transparent") or str(not is_jpeg(kind))).upper(),
            **{"CRS" if self._is_modern else "SRS": code},
        )

        def get_map(matrix: Matrix, column: int, row: int) -> str:
            box, (width, height) = tile_extent(matrix, column, row), matrix.tile_size
            box = crs.east_first(box) if self._is_modern else box
            return str(request.having(WIDTH=width, HEIGHT=height, BBOX=listed(box)))

        attributions = (layer.nearest("attribution/title") for layer in layers)
        credits = dict.fromkeys(
            plain_line(one.text, MAX_CREDIT) for one in attributions if one is not None
        )
        return TileSet(
            title=", ".join(self.titles[name] or plain_line(name) for name in names),
            format=f"WMS {self._version}, {plain_line(','.join(names))}, {plain_line(kind)}",
            credit="; ".join(filter(None, credits)),
            crs=crs,
            matrices=drawing.matrices(crs, extent, is_heights),
            extent=extent,
            bounds=bounds,
            address=get_map,
            notes=drawing.notes(crs, extent, is_heights),
        )

    def _collect(self, holder: Element, parent: _Layer | None) -> None:
        for element in holder.iterfind("layer"):
            layer = _Layer(element, parent)
            if name := text_at(element, "name"):
                self._layers.setdefault(name, layer)
            self._collect(element, layer)

    def _placement(
        self, layers: Sequence[_Layer], stated: str | None
    ) -> tuple[str, MapCrs, Extent, Bounds | None]:
        """The CRS as the server spells it and as it is, and where the layers lie."""
        others = [set(one.codes) for one in layers[1:]]
        offered = [code for code in layers[0].codes if all(code in codes for codes in others)]
        bounds = crss.hull(one.bounds or WHOLE_GLOBE for one in layers)
        codes = crss.by_preference(offered, bounds if layers[0].bounds else None)
        if stated:  # Servers draw in more than they list, and say so if they do not.
            codes = [one for one in offered if one.lower() == stated.lower()] or [stated]
        for code in codes[:_MAX_CRS_TRIED]:
            if crs := crss.crs_by_code(code):
                parts = [self._extent(layer, code, crs) for layer in layers]
                if all(extent for extent, _ in parts) and (
                    whole := on_globe(crss.hull(extent for extent, _ in parts if extent), crs)
                ):
                    return code, crs, whole, None if any(own for _, own in parts) else bounds
        listing = plain_line(stated or ", ".join(offered)) or "none"
        raise InputError(
            f"the layer has no known CRS with a bounding box ({listing})."
            " Add one that the server can draw to the address, such as CRS=EPSG:4326."
        )

    def _extent(self, layer: _Layer, code: str, crs: MapCrs) -> tuple[Extent | None, bool]:
        """And whether it is stated in that CRS. A box that is at odds with the longitudes and
        latitudes is passed over, since servers mistake the order of its axes."""
        envelope = crs.envelope(layer.bounds) if layer.bounds else None
        for box in layer.boxes if not (crs.world and envelope) else ():
            if _code(box) == code and (own := crss.proper(four(*map(box.get, _CORNERS)))):
                own = crs.east_first(own) if self._is_modern else own
                if crss.overlap(own, envelope):
                    return own, True
        return envelope or crs.world, False

    def _drawing(
        self, layers: Sequence[_Layer], crs: MapCrs, resolution_m: float | None
    ) -> Drawing:
        sides = (positive(text_at(self._root, f"service/max{one}")) for one in ("width", "height"))
        natives_m = [
            pixel * own.unit_m
            for layer in layers
            for box in layer.boxes[:_MAX_CRS_TRIED]
            if (pixel := positive(box.get("resx"))) and (own := crss.crs_by_code(_code(box)))
        ]
        native_m = resolution_m or min(natives_m, default=None)
        return Drawing(
            max_side=min(filter(None, sides), default=math.inf),
            finest=min(one.pixels_m[0] for one in layers) / crs.unit_m,
            coarsest=max(one.pixels_m[1] for one in layers) / crs.unit_m,
            native=native_m and native_m / crs.unit_m,
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class WmsEntry(ServiceEntry):
    protocol = Wms


def _code(box: Element) -> str:
    return box.get("crs") or box.get("srs") or ""


def _stated_bounds(layer: Element) -> Bounds | None:
    for box in layer.iterfind("ex_geographicboundingbox"):
        return crss.geographic(four(*(text_at(box, side) for side in _SIDES)))
    for box in layer.iterfind("latlonboundingbox"):
        return crss.geographic(four(*map(box.get, _CORNERS)))
    return None
