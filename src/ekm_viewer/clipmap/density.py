"""How densely each block is drawn, and how blocks of different density meet without cracks.

Strides are handled as their base-2 logarithms.
"""

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints

_BITS = 3
_PRICE = 0.14
"""A triangle is worth this sum of squared errors over pixels, in units of the tolerance."""


def choose_strides(
    errors: Doubles, distance_m: Doubles, area_m2: Doubles, screen_error_px: float, focal_px: float
) -> Ints:
    """The sparsest stride that strays no more than the tolerance, and whose triangles saved are
    worth the error that it spreads over the block's pixels.

    With one price for all blocks, the picture has the least square error for its triangles: faces
    turned to the eye get more of them, and plains seen edge-on fewer.
    """
    pixel_m = distance_m / focal_px
    greatest_m, prices = errors[: len(errors) // 2], errors[len(errors) // 2 :]
    close_enough = greatest_m <= pixel_m * screen_error_px
    worth_it = prices * area_m2 <= (pixel_m * pixel_m * screen_error_px) ** 2 * _PRICE
    return np.asarray((close_enough & worth_it).sum(axis=0))


def stitch(
    log2_strides: Ints, slots: Ints, neighbours: Ints, slots_per_level: int
) -> tuple[Ints, Ints]:
    """The log2 strides to draw with, and each block's four log2 strides of the edges, packed from
    the lowest bit up.

    Both blocks along an edge use the sparser one's vertices. At the edge of a level, the finer
    block follows the coarser one, which so needs to know nothing of what lies in its hole.
    """
    unseen = -2
    table = np.full((int(slots.max()) // slots_per_level + 1) * slots_per_level, unseen, np.int8)
    table[slots] = log2_strides
    coarser = neighbours // slots_per_level != slots // slots_per_level
    beyond = table[neighbours] + 1  # The same stride counts twice as many of the finer cells.
    follows = coarser & (beyond > 0)
    log2_strides = np.where(follows, np.minimum(beyond, log2_strides), log2_strides).min(axis=0)
    table[slots] = log2_strides
    edges = np.maximum(np.where(coarser, beyond, table[neighbours]), log2_strides)
    return log2_strides, packed(edges)


def packed(edge_log2_strides: Ints) -> Ints:
    """Those of the west, east, south and north edge (4, n), as instances.glsl reads them."""
    return np.asarray((edge_log2_strides << _BITS * np.arange(4)[:, None]).sum(axis=0))
