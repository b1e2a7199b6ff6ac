"""A partition's tiles as a quadtree, and patches that span several of them."""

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


def part_of(tile: Samples, node: Node, part: Patch) -> Samples:
    x, y = part.x - node.x * TILE, part.y - node.y * TILE
    if part.shape == tile.values.shape[:2]:
        return tile
    return tile.mapped(lambda plane: plane[y : y + part.rows, x : x + part.columns])


def assembled(patch: Patch, sample: Callable[[Node, Patch], Samples | None]) -> Samples | None:
    """A patch, from the part of it that lies in each tile."""
    found, count = [], 0
    for row, y, to_y in _spans(patch.y, patch.rows, patch.centred):
        for column, x, to_x in _spans(patch.x, patch.columns, patch.centred):
            node, count = Node(patch.level, column % (1 << patch.level), row), count + 1
            size = to_x.stop - to_x.start, to_y.stop - to_y.start
            start = node.x * TILE + x, row * TILE + y
            part = Patch(patch.partition, patch.level, *start, *size, patch.centred)
            if 0 <= row < 1 << patch.level and (samples := sample(node, part)):
                found.append((samples, (to_y, to_x)))
    if not found or count == 1:
        return found[0][0] if found else None
    first = found[0][0].values
    values = np.zeros(patch.shape + first.shape[2:], first.dtype)
    for samples, at in found:
        values[at] = samples.values
    if len(found) == count and all(samples.coverage is None for samples, _ in found):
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
