"""GPX 1.0 and 1.1: waypoints, routes and tracks."""

import re
from itertools import compress
from xml.etree.ElementTree import Element

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.overlays.builder import Builder, on_globe
from ekm_viewer.overlays.colours import css_colour
from ekm_viewer.overlays.features import Rgb
from ekm_viewer.overlays.tree import Tree, attribute, child_text, number_or_nan

# The names that CSS lacks, or means otherwise.
_GARMIN_COLOURS = {"darkyellow": "olive", "green": "lime", "darkgreen": "green"}


def read_gpx(tree: Tree, builder: Builder) -> None:
    marked: set[tuple[str, float, float]] = set()

    def mark(point: Element, place: Doubles, colour: Rgb | None) -> None:
        name = child_text(point, "name")
        # A route repeats its waypoints, at times with fewer digits.
        key = name, round(place[0], 5), round(place[1], 5)
        if point.tag == "wpt" or (name and key not in marked):
            builder.expect(0, point.tag != "wpt")
            builder.points(place[None], name, _colour(point) or colour)
            marked.add(key)

    def count(*tags: str) -> int:
        return sum(1 for tag in tags for _ in tree.root.iter(tag))

    builder.expect(count("wpt", "rtept", "rpt", "trkpt"), count("wpt", "rte", "trk", "trkseg"))
    for point, place in zip(*_placed(tree, tree.root.findall("wpt"), builder), strict=True):
        mark(point, place, None)
    for route in tree.root.findall("rte"):
        # Garmin keeps the road between two route points in <rpt> elements.
        points = [point for point in route.iter() if point.tag in ("rtept", "rpt")]
        (points, places), colour = _placed(tree, points, builder), _colour(route)
        if len(points) > 1 or not child_text(route, "rtept/name"):
            builder.line(places, child_text(route, "name"), colour)
        for point, place in zip(points, places, strict=True):
            mark(point, place, colour)
    for track in tree.root.findall("trk"):
        name, colour = child_text(track, "name"), _colour(track)
        for segment in (track, *track.findall("trkseg")):  # Some loggers leave out <trkseg>.
            _, places = _placed(tree, segment.findall("trkpt"), builder)
            builder.line(places, name, colour, is_recorded=True)


def _placed(tree: Tree, points: list[Element], builder: Builder) -> tuple[list[Element], Doubles]:
    """The points that have a place, and those places."""

    def error(row: int, message: str) -> InputError:
        for name in ("lat", "lon"):
            if np.isnan(number_or_nan(text := attribute(points[row], name))):
                message = f'{name}="{text}" is not a number. Write degrees, with a decimal point.'
        return tree.error(points[row], message)

    places = np.empty((len(points), 2))
    for column, name in enumerate(("lon", "lat")):
        places[:, column] = [number_or_nan(p.get(name) or attribute(p, name)) for p in points]
    return list(compress(points, on_globe(places))), builder.valid(places, error)


def _colour(element: Element) -> Rgb | None:
    """An exact one, as gpx_style and OsmAnd write it, or else the nearest of Garmin's names."""
    # GPX 1.0 has no <extensions>: they stand among the element's own children.
    holders = [child for child in element if child.tag not in ("trkseg", "trkpt", "rtept")]
    for tag in ("color", "displaycolor"):
        for found in (found for holder in holders for found in holder.iter(tag)):
            text = (found.text or "").strip().lower()
            text = re.sub(r"^#?[0-9a-f]{2}(?=[0-9a-f]{6}$)", "", text)  # Opacity comes first.
            if colour := css_colour(_GARMIN_COLOURS.get(text, text)):
                return colour
    return None
