"""Pictures of ground overlays as GDAL virtual rasters (VRT) of red, green, blue and alpha."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import RasterioError

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.signatures import HEAD_BYTES, foreign_cause
from ekm_viewer.providers.containers.ground_overlays import Picture

_DRIVERS = {
    b"\x89PNG": "PNG",
    b"\xff\xd8\xff": "JPEG",
    b"II": "GTiff",
    b"MM": "GTiff",
    b"GIF8": "GIF",
    b"BM": "BMP",
    b"RIFF": "WEBP",
}
"""These formats cannot name other files, or servers."""
_CHANNELS = ("Red", "Green", "Blue", "Alpha")


class _Pixels(NamedTuple):
    size: tuple[int, int]
    bands: tuple[int | None, ...]
    """The band of each channel. An opaque picture has none for alpha."""
    has_palette: bool
    scale: float


def sheets(pictures: Sequence[Picture]) -> list[list[Picture]]:
    """The pictures of each raster, from the top one down. A super-overlay's tiles make one."""
    pyramids: dict[int, list[Picture]] = defaultdict(list)
    found = []
    for picture in reversed(pictures):
        if picture.pyramid is None:
            found.append([picture])
        else:
            pyramids[picture.pyramid].append(picture)
    for tiles in map(_uncovered, pyramids.values()):
        is_level = len({tile.path for tile in tiles}) > 1 and all(map(_is_upright, tiles))
        found += [tiles] if is_level else [[tile] for tile in tiles]
    return sorted(found, key=lambda sheet: -sheet[0].draw_order)


def write_mosaic(
    pictures: Sequence[Picture], name: str, check: Callable[[], None], folder: Path
) -> None:
    """`pictures` is one of `sheets`."""
    pixels, target = [], folder / name
    for picture in pictures:
        check()
        pixels.append(_pixels(picture.path))
    if len(pictures) == 1:
        corners_deg, size = pictures[0].corners_deg, pixels[0].size
        windows = np.array([(0, 0, *size)])
    else:
        boxes = _boxes(pictures)
        pixel_deg = ((boxes[:, 2:] - boxes[:, :2]) / [one.size for one in pixels]).min(axis=0)
        (west, south), (east, north) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        corners_deg = np.array([(west, south), (east, south), (east, north), (west, north)])
        edges = (boxes[:, [0, 3, 2, 1]] - (west, north) * 2) / np.tile(pixel_deg * (1, -1), 2)
        limits.MOSAIC_SIDE.check(int(edges.max()), target)
        edges = np.rint(edges).astype(np.int64)
        windows = np.hstack([edges[:, :2], np.maximum(edges[:, 2:] - edges[:, :2], 1)])
        size = int(edges[:, 2].max()), int(edges[:, 3].max())
    root = Element("VRTDataset", rasterXSize=str(size[0]), rasterYSize=str(size[1]))
    _place(root, corners_deg, size)
    for channel, colour in enumerate(_CHANNELS):
        band = SubElement(root, "VRTRasterBand", dataType="Byte", band=str(channel + 1))
        SubElement(band, "ColorInterp").text = colour
        for picture, own, window in reversed(list(zip(pictures, pixels, windows, strict=True))):
            band.append(_source(picture, own, channel, window.tolist()))
    target.write_bytes(tostring(root, "utf-8"))


def _boxes(pictures: Sequence[Picture]) -> Doubles:
    """West, south, east and north of each, on the side of 180° that the first is on."""
    corners = np.array([picture.corners_deg for picture in pictures])
    boxes = np.hstack([corners.min(axis=1), corners.max(axis=1)])
    turned = boxes + np.where(boxes[:, :1] < 0, (360, 0, 360, 0), 0)
    return turned if np.ptp(turned[:, ::2]) < np.ptp(boxes[:, ::2]) - 1 else boxes


def _is_upright(picture: Picture) -> bool:
    (west, south), (east, bottom), (right, north), (left, top) = picture.corners_deg.tolist()
    return (west, south, east, north) == (left, bottom, right, top) and south < north


def _uncovered(tiles: list[Picture]) -> list[Picture]:
    """From small to large, without those that smaller ones hide."""
    boxes = _boxes(tiles)
    middles, areas = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    eastward = np.argsort(middles[:, 0])
    longitudes, shown_areas, kept = middles[eastward, 0], np.zeros(len(tiles)), []
    for index in np.argsort(areas, kind="stable").tolist():
        west, south, east, north = boxes[index]
        near = eastward[np.searchsorted(longitudes, west) : np.searchsorted(longitudes, east)]
        within = near[(middles[near, 1] > south) & (middles[near, 1] < north)]
        if shown_areas[within].sum() < 0.98 * areas[index]:
            shown_areas[index] = areas[index] - shown_areas[within].sum()
            kept.append(tiles[index])
    return kept


def _pixels(path: Path) -> _Pixels:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    driver = next((name for start, name in _DRIVERS.items() if head.startswith(start)), None)
    if driver is None:
        cause = "it is not a PNG, JPEG, TIFF, GIF, BMP or WebP picture. Save it as one of those."
        raise InputError(f"{path}: {foreign_cause(head, path.name) or cause}")
    try:
        with rasterio.open(path, driver=driver) as dataset:
            size, kinds = (dataset.width, dataset.height), dataset.colorinterp
            scale = 1 / 257 if dataset.dtypes[0] == "uint16" else 1
    except RasterioError:
        raise InputError(f"{path}: the picture is damaged. Copy or download it again.") from None
    if kinds[0] is ColorInterp.palette:
        return _Pixels(size, (1, 1, 1, 1), True, 1)
    alpha = kinds.index(ColorInterp.alpha) + 1 if ColorInterp.alpha in kinds else None
    return _Pixels(size, (1, 2, 3, alpha) if len(kinds) >= 3 else (1, 1, 1, alpha), False, scale)


def _place(root: Element, corners_deg: Doubles, size: tuple[int, int]) -> None:
    lower_left, lower_right, upper_right, upper_left = corners_deg
    across, down = upper_right - upper_left, lower_left - upper_left
    twist = lower_right - lower_left - across
    if np.abs(twist).max() < 0.01 * min(np.hypot(*across) / size[0], np.hypot(*down) / size[1]):
        SubElement(root, "SRS").text = "EPSG:4326"
        terms = np.column_stack([upper_left, across / size[0], down / size[1]])
        SubElement(root, "GeoTransform").text = ",".join(map(repr, terms.ravel().tolist()))
        return
    points = SubElement(root, "GCPList", Projection="EPSG:4326")
    for u, v in (np.indices((5, 5)).reshape(2, -1).T / 4).tolist():
        lon, lat = (upper_left + u * across + v * down + u * v * twist).tolist()
        place = {"Pixel": u * size[0], "Line": v * size[1], "X": lon, "Y": lat}
        SubElement(points, "GCP", {name: repr(value) for name, value in place.items()})


def _source(picture: Picture, pixels: _Pixels, channel: int, window: list[int]) -> Element:
    source, band = Element("ComplexSource", resampling="bilinear"), pixels.bands[channel]
    opacity = picture.opacity if _CHANNELS[channel] == "Alpha" else 1
    SubElement(source, "SourceFilename").text = str(picture.path)
    SubElement(source, "SourceBand").text = str(band or 1)
    for tag, rectangle in (("SrcRect", [0, 0, *pixels.size]), ("DstRect", window)):
        names = ("xOff", "yOff", "xSize", "ySize")
        SubElement(source, tag, dict(zip(names, map(str, rectangle), strict=True)))
    if pixels.has_palette:
        source.set("resampling", "nearest")
        SubElement(source, "ColorTableComponent").text = str(channel + 1)
    SubElement(source, "ScaleRatio").text = repr(opacity * pixels.scale if band else 0)
    SubElement(source, "ScaleOffset").text = repr(0 if band else opacity * 255)
    return source
