"""Geometries in any CRS, as GIS formats hold them, on their way into an overlay."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.catalog.reprojection import crs_name, in_degrees, misfit
from ekm_viewer.overlays.builder import Builder, label
from ekm_viewer.overlays.colours import css_colour
from ekm_viewer.overlays.features import Rgb

Kind = Literal["points", "line", "outline"]

_COLOUR_FIELDS = ("stroke", "marker-color", "fill")
# The most telling come first.
_NAME_FIELDS = (
    "name",
    "title",
    "label",
    "nom|nombre|nome|naam|navn|namn|nimi|nazwa|název|bezeichnung|название|имя|名称|名稱|名前|이름",
    r"name[\W_]?\w{1,4}|(?!user|file).*name",
    "site|station|place|locality|location|waypoint|city|ort|sourcefile|file.?name",
)


class Look(NamedTuple):
    """What a feature's attributes say of how it is drawn."""

    name: str = ""
    stroke: Rgb | None = None
    marker: Rgb | None = None
    fill: Rgb | None = None

    @classmethod
    def of(cls, attributes: Iterable[tuple[str, object]]) -> "Look":
        """The name is the first text that is no colour's."""
        texts = [
            (key.strip().lower(), f"{value:.15g}" if isinstance(value, float) else str(value))
            for key, value in attributes
            if isinstance(value, str | int | float)
            and not isinstance(value, bool)
            and value == value
        ]
        names = (text.strip() for key, text in texts if key not in _COLOUR_FIELDS)
        colours = {key: css_colour(text) for key, text in texts if key in _COLOUR_FIELDS}
        return cls(next(filter(None, names), ""), *map(colours.get, _COLOUR_FIELDS))

    def error(self, where: str, message: object) -> InputError:
        name = f" ({label(self.name)[:60]!r})" if self.name else ""
        return InputError(f"{where}{name}: {message}")


@dataclass(slots=True)
class Shape:
    kind: Kind
    places: Doubles
    look: Look
    where: str
    """The file and the feature, for messages."""


def look_fields(fields: Sequence[str]) -> list[str]:
    """Those that `Look.of` wants, in its order."""
    rules = (*_NAME_FIELDS, *_COLOUR_FIELDS)
    found = (one for rule in rules for one in fields if re.fullmatch(rule, one.strip().lower()))
    return list(dict.fromkeys(found))


def add_shapes(
    shapes: Sequence[Shape],
    crs: str | None,
    path: Path,
    builder: Builder,
    if_projected: str = "If it is projected, export it with its CRS, or in WGS84.",
) -> None:
    """With no `crs`, they are in degrees."""
    if crs and shapes:
        _reproject(shapes, crs, path, builder)

    def error(shape: Shape, _row: int, cause: str) -> InputError:
        return shape.look.error(shape.where, misfit(crs) if crs else cause)

    for shape in shapes:
        places, look = builder.valid(shape.places, partial(error, shape), if_projected), shape.look
        if shape.kind == "points":
            builder.points(places, look.name, look.marker)
        else:
            is_outline = shape.kind == "outline"
            colour = look.stroke or (look.fill if is_outline else None)
            builder.line(places, look.name, colour, is_outline, is_geodesic=False)


def add_unreferenced(
    shapes: Sequence[Shape], path: Path, builder: Builder, lack: str, fix: str
) -> None:
    """Shapes whose file states no CRS. They are drawn only if all could be degrees."""
    for shape in shapes:
        if (np.abs(shape.places) > (360, 90)).any():
            raise InputError(f"{path}: it has {lack}, and its coordinates are not degrees. {fix}")
    if shapes:
        builder.damaged(f"It has {lack}, so it is taken as WGS84.", path=path)
    add_shapes(shapes, None, path, builder)


def _reproject(shapes: Sequence[Shape], crs: str, path: Path, builder: Builder) -> None:
    """All at once, as setting up a transformation takes milliseconds."""
    with prefixed(path):
        places, is_doubtful = in_degrees(np.concatenate([shape.places for shape in shapes]), crs)
    if is_doubtful:
        builder.warn(
            f"Its coordinates are taken as {crs_name(crs)}. If they are degrees, remove its CRS."
        )
    ends = np.cumsum([len(shape.places) for shape in shapes])
    for shape, part in zip(shapes, np.split(places, ends[:-1]), strict=True):
        shape.places = part
