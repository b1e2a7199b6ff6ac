"""The colours that KML's shared and inline styles give a placemark."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from ekm_viewer.overlays.features import Rgb
from ekm_viewer.overlays.tree import attribute, child_text

_SELECTORS = ("style", "stylemap", "cascadingstyle")
_COLOURED = ("iconstyle", "linestyle", "polystyle")
_USED = (*((kind, "color") for kind in _COLOURED), ("polystyle", "outline"))

_Fields = dict[tuple[str, str], str]
"""Texts by substyle and field, such as ("linestyle", "color")."""


@dataclass(frozen=True)
class Colours:
    point: Rgb | None
    line: Rgb | None
    outline: Rgb | None


class Styles:
    def __init__(self, root: Element) -> None:
        self._shared = {attribute(e, "id"): e for tag in _SELECTORS for e in root.iter(tag)}
        self._known: dict[str, _Fields] = {"": {}}

    def colours(self, placemark: Element) -> Colours:
        fields = self._fields(placemark)
        point, line, fill = (_colour(fields.get((kind, "color"), "")) for kind in _COLOURED)
        # Polygons are not filled, so one without an edge of its own is outlined in its fill.
        has_edge = fields.get(("polystyle", "outline")) not in ("0", "false")
        return Colours(point, line, line if line and has_edge else fill)

    def _fields(self, element: Element) -> _Fields:
        """An inline style overrides the shared one, field by field."""
        if element.tag == "style":
            found = {(kind.tag, f.tag): f.text or "" for kind in element for f in kind}
            return {key: found[key].strip()[:20] for key in _USED if key in found}
        fields = dict(self._named(child_text(element, "styleurl").removeprefix("#")))
        for child in element:
            is_normal = child.tag == "pair" and child_text(child, "key").lower() != "highlight"
            if is_normal or child.tag in _SELECTORS:
                fields |= self._fields(child)
        return fields

    def _named(self, name: str) -> _Fields:
        if name not in self._known:
            self._known[name] = {}  # A style that refers to itself ends here.
            if name in self._shared:
                self._known[name] = self._fields(self._shared[name])
        return self._known[name]


def _colour(aabbggrr: str) -> Rgb | None:
    """None for one that is wholly see-through."""
    if not (match := re.fullmatch(r"#?(?!00)[0-9a-f]{2}([0-9a-f]{6})", aabbggrr.lower())):
        return None
    blue, green, red = bytes.fromhex(match[1])
    return red, green, blue
