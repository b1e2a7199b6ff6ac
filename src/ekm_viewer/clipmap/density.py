"""How densely each block is drawn, and how blocks of different density meet without cracks.

Strides are handled as their base-2 logarithms, here called *ranks*.
"""

import numpy as np

from ekm_viewer.arrays import Doubles, Ints

_BITS = 3


def choose_ranks(error_m: Doubles, distance_m: Doubles, tolerance_rad: float) -> Ints:
    """The sparsest stride whose error looks no larger than the tolerance."""
    return np.asarray((error_m <= distance_m * tolerance_rad).sum(axis=0))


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
    return ranks, (edges << _BITS * np.arange(4)[:, None]).sum(axis=0)
