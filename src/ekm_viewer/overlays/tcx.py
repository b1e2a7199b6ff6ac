"""Garmin's Training Center XML: activities and courses."""

from xml.etree.ElementTree import Element

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.overlays.builder import NO_POSITIONS, Builder
from ekm_viewer.overlays.tree import Tree, child_text, number_or_nan

_AXES = ("longitudedegrees", "latitudedegrees")


def read_tcx(tree: Tree, builder: Builder) -> None:
    """The laps of an activity make one line. A trackpoint need not have a position."""

    def places(positions: list[Element]) -> Doubles:
        builder.expect(len(positions), 1)
        numbers = [number_or_nan(one.findtext(axis)) for one in positions for axis in _AXES]
        return builder.valid(
            np.reshape(numbers, (-1, 2)), lambda row, cause: tree.error(positions[row], cause)
        )

    for tag in ("activity", "course"):
        for element in tree.root.iter(tag):
            positions = element.findall("lap/track/trackpoint/position")
            track = places(positions + element.findall("track/trackpoint/position"))
            builder.line(track, child_text(element, "name"), None, is_recorded=True)
    for point in tree.root.iter("coursepoint"):
        builder.points(places(point.findall("position")[:1]), child_text(point, "name"), None)
    if tree.root.find(".//position") is None and not tree.damage:
        raise InputError(f"{tree.path}: {NO_POSITIONS}")
