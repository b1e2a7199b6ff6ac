"""How densely each block is drawn, and how blocks of different density meet without cracks.

Strides are handled as their base-2 logarithms. A *morphed stride* counts `MORPH_STEPS` to each of
those, and lies between two strides: the vertices that the sparser one lacks have slid that part of
the way onto those that it keeps. So no change of stride makes the ground jump.
"""

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.blocks import SIDES, block_ids

MORPH_STEPS = 16

_EDGE_BITS = 7
_PRICE = 0.14
"""A triangle is worth this sum of squared errors over pixels, in units of the tolerance."""
_MORPH_SHARE = 0.12
"""A block morphs over this last share of the distance from which a sparser stride will do."""


def choose_strides(
    errors: Doubles, distance_m: Doubles, area_m2: Doubles, screen_error_px: float, focal_px: float
) -> Ints:
    """As morphed strides: the sparsest that strays no more than the tolerance, and whose triangles
    saved are worth the error that it spreads over the block's pixels.

    With one price for all blocks, the picture has the least square error for its triangles: faces
    turned to the eye get more of them, and plains seen edge-on fewer.
    """
    greatest_m, prices = errors[: len(errors) // 2], errors[len(errors) // 2 :]
    worth_m = np.sqrt(np.sqrt(prices * (area_m2 * (screen_error_px**2 / _PRICE))))
    allowed = distance_m * (screen_error_px / focal_px) / np.maximum(greatest_m, worth_m)
    shares = ((allowed - 1) / _MORPH_SHARE + 1).clip(0, 1)
    return np.asarray(shares.sum(axis=0) * MORPH_STEPS, np.int64)


def stitch(index: Ints, strides: Ints, rim: Ints, rim_strides: Ints) -> Ints:
    """The morphed strides of the west, east, south and north edge (4, n) of blocks, which are given
    by column, row and level. Both blocks along an edge use the sparser one's vertices.

    The blocks at the edge of a level are drawn just as their parents would be. Those are the `rim`,
    and the coarser level is stitched to them.
    """
    ids = block_ids(*np.concatenate([index, rim], axis=1))
    order = np.argsort(ids)
    ids, known = ids[order], np.concatenate([strides, rim_strides])[order]
    x, y = index[:2, None] + SIDES
    beside = np.array([block_ids(x, y, index[2]), block_ids(x >> 1, y >> 1, index[2] - 1)])
    places = np.minimum(np.searchsorted(ids, beside), len(ids) - 1)
    (is_own, is_coarser), (own, coarser) = ids.take(places) == beside, known.take(places)
    # The same stride counts twice as many of the finer cells.
    beyond = np.where(is_own, own, is_coarser * (coarser + MORPH_STEPS))
    return np.asarray(np.maximum(beyond, strides))


def packed(edge_strides: Ints, strides: Ints | int = 0) -> Ints:
    """Morphed strides as instances.glsl reads them: the edges', and the fraction of the block's."""
    edges = (edge_strides << _EDGE_BITS * np.arange(4)[:, None]).sum(axis=0)
    return np.asarray(edges | strides % MORPH_STEPS << 4 * _EDGE_BITS)
