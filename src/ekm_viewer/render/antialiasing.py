"""Adaptive supersampling: which pixels take more than one sample, and where those lie.

Textures, contours and lines are filtered over the pixel by their shaders, so one sample serves all
but the pixels that a silhouette may cross. Rows count from the bottom here, as OpenGL's do.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ekm_viewer.base.arrays import Doubles, Floats, Ints
from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.view import Rect
from ekm_viewer.render.quality import Quality

Jitter = tuple[float, float]
"""How far right of a pixel's centre a sample is, and how far up, in pixels."""
CENTRE: Jitter = (0.0, 0.0)

SILHOUETTE_PX = 6.0
"""The least step in depth that counts as a silhouette, in widths of a pixel at that depth."""
_MASKED_COST, _EDGE_COST = 0.25, 2.0
"""Against a pixel of a whole picture: one that fails the depth test, and one shaded on its own."""


def samples_across(style: Style, quality: Quality) -> int:
    """By default, more than the preset's MSAA gives a moving frame."""
    return style.antialias or max(math.isqrt(quality.samples) + 1, 2)


def sample_pattern(across: int) -> list[Jitter]:
    """A rotated grid with no two samples in a row or a column (n rooks), so that an edge near
    either axis gets as many levels as there are samples. The nearest to the centre comes first."""
    places = range(1 - across, across, 2)
    scale = 2 * across**2
    pattern = [((across * i + j) / scale, (across * j - i) / scale) for i in places for j in places]
    return sorted(pattern, key=lambda jitter: math.hypot(*jitter))


def silhouettes(nearness: Floats, least_step: float) -> NDArray[np.bool_]:
    """The pixels on both sides of each step in depth of more than a share of that depth.

    `nearness` is in proportion to 1 / depth, and 0 for sky. Over a plane it is linear in the
    picture, so its second differences vanish however flat the view of the plane is.
    """
    found = np.zeros(nearness.shape, bool)
    for values, marks in ((nearness, found), (nearness.T, found.T)):
        if len(values) > 2:
            slopes = values[1:] - values[:-1]
            bends = slopes[1:] - slopes[:-1]
            inner = np.abs(bends, out=bends) > np.float32(least_step) * values[1:-1]
            marks[1:-1] |= inner
            marks[0] |= inner[0]
            marks[-1] |= inner[-1]
    return found


def spans_of(mask: NDArray[np.bool_], first_row: int) -> Ints:
    """Its runs along rows, in order, as (n, 3): first column, end column and row."""
    changes = np.diff(mask, axis=1, prepend=False, append=False)
    rows, columns = np.divmod(np.flatnonzero(changes), changes.shape[1])
    return np.column_stack([columns[::2], columns[1::2], first_row + rows[::2]])


def bands(size: tuple[int, int], max_px: float) -> list[Rect]:
    """Rows of a picture, in equal parts of about so many pixels at most."""
    rows = _split(np.full(size[1], float(size[0])), max_px)
    return [Rect(0, low, size[0], high) for low, high in rows]


def span_bands(spans: Ints, max_px: float) -> list[tuple[Rect, Ints]]:
    """Spans in groups with their bounds. A sample of each costs about so many pixels at most."""
    if not len(spans):
        return []
    starts, ends, rows = spans.T
    lengths = np.bincount(rows - rows[0], ends - starts)
    costs_px = _EDGE_COST * lengths + _MASKED_COST * (ends.max() - starts.min())
    groups = (
        spans[slice(*np.searchsorted(rows - rows[0], own))] for own in _split(costs_px, max_px)
    )
    return [(_bounds(group), group) for group in groups if len(group)]


def _bounds(spans: Ints) -> Rect:
    (left, _, low), (_, right, high) = spans.min(axis=0).tolist(), spans.max(axis=0).tolist()
    return Rect(left, low, right, high + 1)


def _split(costs: Doubles, most: float) -> list[tuple[int, int]]:
    totals = np.cumsum(costs)
    count = max(math.ceil(totals[-1] / most), 1)
    cuts = np.searchsorted(totals, totals[-1] * np.arange(1, count) / count, "right")
    return list(pairwise(sorted({0, *cuts.tolist(), len(costs)})))
