"""A partition's tiles as a quadtree, and patches that span several of them."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ekm_viewer.geodesy.grid import TILE, Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.sampling.samples import Samples


class Node(NamedTuple):
    level: int
    x: int
    y: int

    def __str__(self) -> str:
        return f"{self.level}/{self.x}/{self.y}"

    @classmethod
    def parse(cls, text: str) -> "Node":
        level, x, y = map(int, text.split("/"))
        return cls(level, x, y)

    def ancestor(self, level: int) -> "Node":
        return Node(level, self.x >> self.level - level, self.y >> self.level - level)

    def lineage(self) -> Iterator["Node"]:
        """From the root down to itself."""
        return map(self.ancestor, range(self.level + 1))

    def children(self) -> list["Node"]:
        return [
            Node(self.level + 1, 2 * self.x + i, 2 * self.y + j) for j in (0, 1) for i in (0, 1)
        ]

    def patch(self, partition: Partition, centred: bool) -> Patch:
        return Patch.of_tile(partition, *self, centred)


ROOT = Node(0, 0, 0)


def window_in_tile(part: Patch) -> tuple[slice, slice]:
    """Where one of the `parts` lies in its tile."""
    x, y = part.x % TILE, part.y % TILE
    return np.s_[y : y + part.rows, x : x + part.columns]


def parts(patch: Patch) -> Iterator[tuple[Node, Patch, tuple[slice, slice]]]:
    """Each tile under a patch, the part that lies in it, and where that goes. Columns wrap round,
    and rows beyond the grid are in no tile."""
    for row, y, to_y in _spans(patch.y, patch.rows, patch.centred):
        if not 0 <= row < 1 << patch.level:
            continue
        for column, x, to_x in _spans(patch.x, patch.columns, patch.centred):
            node = Node(patch.level, column % (1 << patch.level), row)
            size = to_x.stop - to_x.start, to_y.stop - to_y.start
            start = node.x * TILE + x, row * TILE + y
            yield (
                node,
                Patch(patch.partition, patch.level, *start, *size, patch.centred),
                (to_y, to_x),
            )


def assembled(patch: Patch, sample: Callable[[Node, Patch], Samples | None]) -> Samples | None:
    """A patch, from the part of it that lies in each tile."""
    found = [(samples, at) for node, part, at in parts(patch) if (samples := sample(node, part))]
    is_whole = sum(math.prod(one.values.shape[:2]) for one, _ in found) == math.prod(patch.shape)
    if not found or (is_whole and len(found) == 1):
        return found[0][0] if found else None
    first = found[0][0].values
    values = np.zeros(patch.shape + first.shape[2:], first.dtype)
    for samples, at in found:
        values[at] = samples.values
    if is_whole and all(samples.coverage is None for samples, _ in found):
        return Samples(values)
    coverage = np.zeros(patch.shape, np.float32)
    for samples, at in found:
        coverage[at] = samples.weights
    return Samples.of(values, coverage)


def _spans(start: int, count: int, centred: bool) -> Iterator[tuple[int, int, slice]]:
    """Along one axis: each tile, where its part starts in it, and where that goes."""
    at, end = start, start + count
    while at < end:
        tile, offset = divmod(at, TILE)
        stop = (tile + 1) * TILE
        stop = end if end <= stop + (not centred) else stop  # Heights have one more to a side.
        yield tile, offset, slice(at - start, stop - start)
        at = stop
