"""How densely each block is drawn, and how blocks of different density meet without cracks.

Strides are handled as their base-2 logarithms, here called *ranks*.
"""

import numpy as np

from ekm_viewer.arrays import Doubles, Ints

_BITS = 3
_PRICE = 0.14
"""A triangle is worth this sum of squared errors over pixels, in units of the tolerance."""


def choose_ranks(
    errors: Doubles, distance_m: Doubles, area_m2: Doubles, tolerance_px: float, focal_px: float
) -> Ints:
    """The sparsest stride that strays no more than the tolerance, and whose triangles saved are
    worth the error that it spreads over the block's pixels.

    With one price for all blocks, the picture has the least square error for its triangles: faces
    turned to the eye get more of them, and plains seen edge-on fewer.
    """
    pixel_m = distance_m / focal_px
    greatest_m, prices = errors[: len(errors) // 2], errors[len(errors) // 2 :]
    close_enough = greatest_m <= pixel_m * tolerance_px
    worth_it = prices * area_m2 <= (pixel_m * pixel_m * tolerance_px) ** 2 * _PRICE
    return np.asarray((close_enough & worth_it).sum(axis=0))


def stitch(ranks: Ints, slots: Ints, neighbours: Ints, slots_per_level: int) -> tuple[Ints, Ints]:
    """The ranks to draw with, and each block's four edge ranks, packed from the lowest bit up.

    Both blocks along an edge use the sparser one's vertices. At the edge of a level, the finer
    block follows the coarser one, which so needs to know nothing of what lies in its hole.
    """
    unseen = -2
    table = np.full((int(slots.max()) // slots_per_level + 1) * slots_per_level, unseen, np.int8)
    table[slots] = ranks
    coarser = neighbours // slots_per_level != slots // slots_per_level
    beyond = table[neighbours] + 1  # The same stride counts twice as many of the finer cells.
    follows = coarser & (beyond > 0)
    ranks = np.where(follows, np.minimum(beyond, ranks), ranks).min(axis=0)
    table[slots] = ranks
    edges = np.maximum(np.where(coarser, beyond, table[neighbours]), ranks)
    return ranks, packed(edges)


def packed(edge_ranks: Ints) -> Ints:
    """Those of the west, east, south and north edge (4, n), as instances.glsl reads them."""
    return np.asarray((edge_ranks << _BITS * np.arange(4)[:, None]).sum(axis=0))
