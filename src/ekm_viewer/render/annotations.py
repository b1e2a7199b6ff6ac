"""What a frame shows of the built-in map: names and borders."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ekm_viewer.base.arrays import Array
from ekm_viewer.render.lettering import Lettering


class Name(NamedTuple):
    """A town's, or that of a line of the graticule."""

    column: float
    row: float
    text: str
    lettering: Lettering
    opacity: float


@dataclass(frozen=True)
class Annotations:
    names: Sequence[Name] = ()
    borders: Sequence[Array] = ()
    """For each part of the frame, the pieces that lie on its blocks."""
    border_opacity: float = 0.0
