"""KML placemarks. Nothing that a document links to is fetched or opened."""

from array import array
from xml.etree.ElementTree import Element

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.overlays.builder import Builder, misplaced
from ekm_viewer.overlays.features import Rgb
from ekm_viewer.overlays.kml_styles import Colours, Styles
from ekm_viewer.overlays.tree import Tree, child_text

_SPACES = [space for space in map(chr, range(0x3001)) if space.isspace() and space != " "]
_NOT_DRAWN = {
    name.lower(): f"A <{name}> is not drawn."
    for name in ("GroundOverlay", "PhotoOverlay", "ScreenOverlay", "Model", "NetworkLink")
}


def read_kml(tree: Tree, builder: Builder) -> None:
    _Reader(tree, builder).feature(tree.root, True)


class _Reader:
    def __init__(self, tree: Tree, builder: Builder) -> None:
        self._tree, self._builder, self._styles = tree, builder, Styles(tree.root)

    def feature(self, element: Element, visible: bool) -> None:
        """A feature is visible only if all its ancestors are."""
        visible = visible and child_text(element, "visibility").lower() not in ("0", "false")
        if element.tag in ("kml", "document", "folder"):
            for child in element:
                self.feature(child, visible)
        elif element.tag in _NOT_DRAWN:
            self._builder.warn(_NOT_DRAWN[element.tag])
        elif element.tag == "placemark" and not visible:
            self._builder.warn("A placemark that is hidden by <visibility> 0 is not drawn.")
        elif element.tag == "placemark":
            name, colours = child_text(element, "name"), self._styles.colours(element)
            if not sum(self._geometry(child, name, colours) for child in element):
                self._builder.warn("A placemark without coordinates is not drawn.")

    def _geometry(self, element: Element, name: str, colours: Colours) -> int:
        """Gives the number of shapes that it accounted for."""
        match element.tag:
            case "multigeometry" | "multitrack" | "geometrycollection":
                return sum(self._geometry(child, name, colours) for child in element)
            case "point":
                if len(places := self._places(element)) > 1:
                    raise self._tree.error(
                        element,
                        "a <Point> has several places. Write one, as LON,LAT or LON,LAT,ALT.",
                    )
                self._builder.points(places, name, colours.point)
                return len(places)
            case "linestring" | "track":
                return self._line(element, name, colours.line)
            case "linearring" | "polygon":
                rings = element.iter("linearring")
                return sum(self._line(ring, name, colours.outline) for ring in rings)
            case "model":
                self._builder.warn(_NOT_DRAWN["model"])
                return 1
        return 0

    def _line(self, element: Element, name: str, colour: Rgb | None) -> bool:
        places = self._places(element)
        self._builder.line(places, name, colour, is_outline=element.tag == "linearring")
        return len(places) > 0

    def _places(self, element: Element) -> Doubles:
        if element.tag == "track":  # An empty <gx:coord> is a moment without a fix.
            holders = [c for c in element.findall("coord") if (c.text or "").strip()]
            self._builder.expect(len(holders), 1)
            tuples = [",".join((c.text or "").replace(",", " ").split(None, 3)) for c in holders]
        else:
            text = _squeezed(child_text(element, "coordinates"))
            self._builder.expect(text.count(" ") + 1, 1)
            tuples = text.split()
            holders = element.findall("coordinates")[:1] * len(tuples)
        numbers = array("d")
        for holder, text in zip(holders, tuples, strict=True):
            try:
                lon, lat, _ = (text if text.count(",") == 2 else f"{text},").split(",", 3)
                numbers.extend((float(lon), float(lat)))
            except ValueError:
                raise self._tree.error(
                    holder,
                    f"'{text[:60]}' is not a place. Write LON,LAT or LON,LAT,ALT with decimal"
                    " points, and spaces between places.",
                ) from None
        places = np.array(numbers, np.float64).reshape(-1, 2)
        if fault := misplaced(places):
            raise self._tree.error(holders[fault[0]], fault[1])
        return places


def _squeezed(text: str) -> str:
    """With one space between places, and none within them. It makes no list of the words."""
    for space in _SPACES:
        text = text.replace(space, " ")
    while "  " in text:
        text = text.replace("  ", " ")
    return text.replace(" ,", ",").replace(", ", ",").removesuffix(",")
