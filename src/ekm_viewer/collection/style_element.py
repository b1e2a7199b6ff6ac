"""<Style>: the look of the picture, as a collection keeps it."""

from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog import values
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.style import COLOURS, Style
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.geodesy.sun import parse_time

_ATTRIBUTES: dict[str, tuple[str, Callable[[str], Any]]] = {
    "plain": ("plain", values.boolean),
    "time": ("time", parse_time),
    "haze": ("haze", values.number),
    "exaggeration": ("exaggeration", values.number),
    "colour": ("colour", lambda text: values.choice(text, COLOURS, "a way to colour the ground")),
    "tint_range_m": ("tintRange", values.height_range),
    "contours_m": ("contours", values.number),
    "wireframe": ("wireframe", values.boolean),
    "level_colours": ("levelColours", values.boolean),
    "antialias": ("antialias", values.integer),
    "legend": ("legend", values.boolean),
    "shadows": ("shadows", values.boolean),
    "water": ("water", values.boolean),
    "names": ("names", values.boolean),
    "borders": ("borders", values.boolean),
    "graticule": ("graticule", values.boolean),
    "scale_bar": ("scaleBar", values.boolean),
    "north_arrow": ("northArrow", values.boolean),
    "credits": ("credits", values.boolean),
}
"""For each field of `Style`."""


def parse_style(element: Element) -> Style:
    element.allow([name for name, _ in _ATTRIBUTES.values()], [])
    stated = {
        key: element.value(name, parse)
        for key, (name, parse) in _ATTRIBUTES.items()
        if element.get(name)
    }
    try:
        return Style(**stated)
    except InputError as error:
        raise element.error(str(error)) from None


def write_style(style: Style, writer: Writer) -> ElementTree.Element:
    """Only what differs from the default."""
    usual = vars(Style())
    stated = {
        _ATTRIBUTES[key][0]: value for key, value in vars(style).items() if value != usual[key]
    }
    return writer.element("Style", **stated)
