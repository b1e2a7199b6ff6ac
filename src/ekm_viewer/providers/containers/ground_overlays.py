"""The ground overlays of a KML document and of those that it links to, within one folder.

GDAL's KMLSuperoverlay driver would follow links to the network, and ignores rotation.
"""

import math
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.paths import in_any_case, is_url, shown
from ekm_viewer.overlays.tree import Tree, child_text, number_or_nan


class Picture(NamedTuple):
    path: Path
    corners_deg: Doubles
    """Longitudes and latitudes, counter-clockwise from the picture's lower left."""
    opacity: float
    draw_order: float
    visible: bool
    pyramid: int | None
    """The tiles of one super-overlay have the same number."""


class _Scope(NamedTuple):
    """What a feature takes from those around it, and from the link that led to it."""

    visible: bool = True
    has_region: bool = False
    branch: int = 0


@dataclass
class GroundOverlays:
    document: Path
    boundary: Path
    """No file outside this folder is read."""
    pictures: list[Picture] = field(default_factory=list)
    documents: dict[Path, None] = field(default_factory=dict)
    """All that were read, in their order."""
    problems: list[str] = field(default_factory=list)
    has_placemarks: bool = False

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.problems:
            return ()
        more = f" So are {len(self.problems) - 1} more." if len(self.problems) > 1 else ""
        return (f"{self.problems[0]}{more}",)


def read_ground_overlays(document: Path, boundary: Path) -> GroundOverlays:
    """Hidden pictures are left out, unless all are hidden."""
    found, nbytes = GroundOverlays(document, boundary), 0
    waiting = deque([(document, _Scope())])
    while waiting:
        path, scope = waiting.popleft()
        if path in found.documents:
            continue
        found.documents[path] = None
        limits.ARCHIVE_FILES.check(len(found.documents), document)
        data = read_bytes(path, limits.OVERLAY_BYTES)
        limits.OVERLAY_BYTES.check(nbytes := nbytes + len(data), document)
        for element, own in _features(Tree(data, path).root, scope):
            if element.tag == "placemark":
                found.has_placemarks = True
            elif element.tag == "groundoverlay":
                _add_picture(element, own, path, found)
            elif linked := _linked_document(element, path, found):
                branch = len(waiting) + 1 if path == document else own.branch
                waiting.append((linked, own._replace(branch=branch)))
    found.pictures = [one for one in found.pictures if one.visible] or found.pictures
    return found


def read_documents(paths: Iterable[Path], boundary: Path) -> list[GroundOverlays]:
    """For each that no earlier one links to."""
    found, read = [], set[Path]()
    for path in outer_documents(paths):
        if path not in read:
            found.append(read_ground_overlays(path, boundary))
            read.update(found[-1].documents)
    return found


def outer_documents(paths: Iterable[Path]) -> list[Path]:
    """In an order in which a document comes before those that it links to, as a rule."""
    return sorted(paths, key=lambda path: (len(path.parts), path.name.lower() != "doc.kml", path))


def _features(element: Element, scope: _Scope) -> Iterator[tuple[Element, _Scope]]:
    scope = scope._replace(
        visible=scope.visible and child_text(element, "visibility").lower() not in ("0", "false"),
        has_region=scope.has_region or element.find("region") is not None,
    )
    if element.tag in ("placemark", "groundoverlay", "networklink"):
        yield element, scope
    elif element.tag in ("kml", "document", "folder"):
        for child in element:
            yield from _features(child, scope)


def _add_picture(element: Element, scope: _Scope, document: Path, found: GroundOverlays) -> None:
    href = child_text(element, "icon/href")
    if not href or not (path := _target(href, document, found)):
        return
    corners_deg = _quad(element) if element.find("latlonquad") is not None else _box(element)
    if corners_deg is None or not _has_area(corners_deg):
        found.problems.append(f"'{path.name}' has no valid <LatLonBox>, and is left out.")
        return
    colour = re.fullmatch(r"#?([0-9a-f]{2})[0-9a-f]{6}", child_text(element, "color").lower())
    opacity = int(colour[1], 16) / 255 if colour else 1.0
    order = float(np.nan_to_num(number_or_nan(child_text(element, "draworder"))))
    pyramid = scope.branch if scope.has_region else None
    found.pictures.append(Picture(path, corners_deg, opacity, order, scope.visible, pyramid))
    limits.ARCHIVE_FILES.check(len(found.pictures), found.document)


def _linked_document(element: Element, document: Path, found: GroundOverlays) -> Path | None:
    href = child_text(element, "link/href") or child_text(element, "url/href")
    path = _target(href, document, found) if href else None
    if path and path.is_dir():  # A KMZ within an archive is unpacked to a folder.
        return next(iter(outer_documents(path.rglob("*.[kK][mM][lL]"))), None)
    if path and path.suffix.lower() == ".kmz":
        found.problems.append(f"The linked '{path.name}' is left out. Name it too.")
        return None
    return path


def _target(href: str, document: Path, found: GroundOverlays) -> Path | None:
    """Google Earth writes the full path of a picture, so its bare name is tried too."""
    if is_url(href):
        found.problems.append(f"{shown(href)} is on the network, and is left out.")
        return None
    text = href.replace("\\", "/").removeprefix("file://")
    names = [text, unquote(text), unquote(text).rpartition("/")[2]]
    boundary = found.boundary.resolve()
    for folder in (document.parent, found.document.parent):
        for name in names:
            with suppress(OSError, RuntimeError, ValueError):
                path = Path(os.path.normpath(folder.absolute() / name))
                # It is compared before the disk is asked, since on Windows it may name a server.
                if not path.is_relative_to(os.path.normpath(found.boundary.absolute())):
                    continue
                path = in_any_case(path)
                is_there = path.is_file() or (path.is_dir() and path.suffix.lower() == ".kmz")
                if is_there and path.resolve().is_relative_to(boundary):
                    return path
    found.problems.append(f"'{href[:200]}' is not within its folder or archive, and is left out.")
    return None


def _box(element: Element) -> Doubles | None:
    """It turns counter-clockwise about its middle, and keeps its shape on the ground."""
    west, south, east, north, rotation_deg = (
        number_or_nan(child_text(element, f"latlonbox/{name}").replace(",", "."))
        for name in ("west", "south", "east", "north", "rotation")
    )
    if not all(map(math.isfinite, (west, south, east, north))):
        return None
    east += 360 if east < west else 0
    south, north = sorted((south, north))
    corners = np.array([(west, south), (east, south), (east, north), (west, north)])
    if not (rotation_deg and math.isfinite(rotation_deg)):
        return corners
    middle, angle = corners.mean(axis=0), math.radians(rotation_deg)
    scale = np.array([math.cos(math.radians(middle[1])), 1])
    turn = np.array([(math.cos(angle), math.sin(angle)), (-math.sin(angle), math.cos(angle))])
    turned: Doubles = middle + ((corners - middle) * scale) @ turn / scale
    return turned


def _quad(element: Element) -> Doubles | None:
    text = re.sub(r"\s*,\s*", ",", child_text(element, "latlonquad/coordinates")[:2000])
    places = [[*map(number_or_nan, place.split(",")), math.nan][:2] for place in text.split()]
    if len(places) not in (4, 5) or not np.isfinite(places).all():
        return None
    corners = np.array(places[:4])
    if np.ptp(corners[:, 0]) < 360:
        corners[:, 0] -= 360 * np.round((corners[:, 0] - corners[0, 0]) / 360)
    return corners


def _has_area(corners_deg: Doubles) -> bool:
    (a, b), (c, d) = corners_deg[2:] - corners_deg[:2]
    return bool((np.abs(corners_deg) <= (720, 91)).all() and a * d != b * c)


def nothing_to_show(found: GroundOverlays, where: object) -> InputError:
    cause = found.problems[0] if found.problems else "It has no <GroundOverlay> with a picture."
    return InputError(f"{where}: it gives no imagery. {cause} Save it as a KMZ, with its pictures.")
