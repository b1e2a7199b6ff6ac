"""Making one pack: its finest tiles from the sources, and each coarser one from those within it."""

from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ekm_viewer.baking.job import Workspace
from ekm_viewer.baking.journal import Made, writing
from ekm_viewer.base.arrays import Array, Ints
from ekm_viewer.base.errors import InputError
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.catalog.description import Role
from ekm_viewer.geodesy.grid import TILE, Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.providers.baked.codec import (
    NO_RANGE,
    BakedTile,
    Range,
    decode,
    encode,
    joined_range,
)
from ekm_viewer.providers.baked.nodes import Node, assembled, parts
from ekm_viewer.providers.baked.pack import FOLDER, Pack, PackWriter
from ekm_viewer.providers.baked.tree import PackTree, Shelf
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.resample import HALVING_RIM, halved
from ekm_viewer.sampling.samples import Samples

_DECODED_BYTES = 64 << 20
"""A few rows of tiles, so that each is decoded once."""


@dataclass(frozen=True)
class PackTask:
    role: Role
    partition: Partition
    root: Node
    name: str
    footprints: tuple[int, ...]
    children: Mapping[Node, str | None]
    beside: Mapping[Node, str | None]
    """Finished packs. None is for one that turned out to hold nothing."""

    def __call__(self, workspace: Workspace) -> list[Made]:
        """A pack that is there already is kept, if it is whole."""
        file = f"{FOLDER}/{self.name}"
        path = workspace.folder / file
        with suppress(InputError):
            pack = Pack.at(path)
            if pack.packs == _filled(self.children):
                return [Made(file, self.name, sum(bool(pack.frame(node)) for node in pack.tiles))]
        with suppress(_NothingThereError):
            with writing(path) as output, closing(PackWriter(output)) as writer:
                Packer(self, workspace, writer).fill()
                if not (writer.tiles or _filled(self.children)):
                    raise _NothingThereError
                writer.finish(self.name, _filled(self.children))
            return [Made(file, self.name, len(writer.tiles), is_new=True)]
        return [Made(file, self.name, 0, is_new=True, exists=False)]


class _NothingThereError(Exception):
    """Drops the file that was begun."""


class LeafTiles:
    """Tiles as the viewer would make them from the sources, with nothing beneath."""

    def __init__(self, workspace: Workspace, role: Role, footprints: tuple[int, ...]) -> None:
        self._plan, self._step_m = workspace.plans[role], workspace.settings.step_m
        self._mosaic = self._plan.mosaic(footprints)

    def sample(self, patch: Patch) -> Samples | None:
        fade = self._plan.footprints.fade(patch)
        if fade is not None and not fade.any():
            return None
        samples = self._mosaic.composite(patch)
        return samples if samples is None or fade is None else samples.faded(fade)

    def encode(self, samples: Samples | None, is_leaf: bool, finer_m: Range) -> bytes | None:
        try:
            return encode(samples, self._step_m, is_leaf, finer_m) if samples else None
        except OverflowError:
            raise InputError(
                f"{self._mosaic.sheets[0].provider.report.location}: it, or a source next to it,"
                f" has heights that steps of {self._step_m:g} m cannot reach."
                " Check --nodata and --units, or raise --height-step."
            ) from None


class Packer:
    """Coarser tiles are made from finer ones as they were stored. So the result is the same
    whether those were made just now, by another worker, or in an earlier bake."""

    def __init__(self, task: PackTask, workspace: Workspace, writer: PackWriter) -> None:
        self._task, self._plan, self._writer = task, workspace.plans[task.role], writer
        self._leaves = LeafTiles(workspace, task.role, task.footprints)
        self._step_m = workspace.settings.step_m if task.role is Role.HEIGHTS else None
        self._finished = {**task.children, **task.beside}
        shelf = Shelf(
            lambda name: Pack.at(workspace.folder / FOLDER / name), self._step_m, _DECODED_BYTES
        )
        self._packs = PackTree(_filled(self._finished), shelf)
        self._tried: set[Node] = set()
        self._decoded: MemoryCache[Node, BakedTile] = MemoryCache(_DECODED_BYTES)

    def fill(self) -> None:
        task = self._task
        levels, _ = self._plan.grow(task.partition, task.root, task.footprints)
        for tiles in reversed(levels):
            for node, depth in zip(tiles.nodes, tiles.depths.tolist(), strict=True):
                patch = node.patch(task.partition, centred=task.role is Role.IMAGERY)
                samples = self._reduced(node, patch) if depth else self._leaves.sample(patch)
                finer = filter(None, map(self._tile, node.children() if depth else ()))
                finer_m = joined_range(NO_RANGE, *(tile.range_m for tile in finer))
                if frame := self._leaves.encode(samples, not depth, finer_m):
                    self._writer.add(node, frame)
                self._tried.add(node)

    def _tile(self, node: Node) -> BakedTile | None:
        if node not in self._writer.tiles:
            return self._packs.tile(node)
        return self._decoded.get_or_make(
            node, lambda: decode(self._writer.frame(node), self._step_m)
        )

    def _part(self, node: Node, part: Patch) -> Samples | None:
        """Filters reach a little beyond the finished tiles, and that thin strip is made here."""
        if (tile := self._tile(node)) or node in self._tried:
            return tile.samples(part) if tile else None
        which, wanted = self._touching(node)
        if not which.size or wanted.max() <= node.level:
            return self._leaves.sample(part) if which.size else None
        is_empty = any(ancestor in self._finished for ancestor in node.lineage())
        return None if is_empty else self._reduced(node, part)

    def _reduced(self, node: Node, patch: Patch) -> Samples | None:
        return self._reduced_colours(patch) if patch.centred else self._reduced_heights(node, patch)

    def _reduced_colours(self, patch: Patch) -> Samples | None:
        """The filter reaches into the finished tiles around. Where there are none, the tile's own
        edge is mirrored, which is far cheaper than making a strip of theirs at every level."""
        own = Patch(
            patch.partition, patch.level + 1, 2 * patch.x, 2 * patch.y, 2 * TILE, 2 * TILE, True
        )
        if (samples := assembled(own, self._part)) is None:
            return None
        rim = HALVING_RIM
        padded = samples.mapped(
            lambda plane: cv2.copyMakeBorder(plane, rim, rim, rim, rim, cv2.BORDER_REFLECT)
        )
        values, coverage = padded.values, padded.weights
        side = 2 * (TILE + rim)
        for node, part, at in parts(
            replace(own, x=own.x - rim, y=own.y - rim, columns=side, rows=side)
        ):
            if min(part.shape) == rim and (tile := self._tile(node)):
                beside = tile.samples(part)
                values[at], coverage[at] = beside.values, beside.weights
        # What is halved lies on the corners of the finer texels: each is the mean of four.
        return halved(Samples.of(values, coverage).mapped(lambda p: cv2.blur(p, (2, 2))[1:, 1:]))

    def _reduced_heights(self, node: Node, patch: Patch) -> Samples | None:
        """A height is the finer one at its place, so that it lies on the DEM. Only where the level
        is coarser than the DEM must it be filtered."""
        share = self._plan.footprints.finer(patch, self._touching(node)[0])
        rim = int(np.any(share))
        columns, rows = (2 * (n + rim) - 1 for n in (patch.columns, patch.rows))
        x, y = 2 * patch.x - rim, 2 * patch.y - rim
        finer = replace(patch, level=patch.level + 1, x=x, y=y, columns=columns, rows=rows)
        if (samples := assembled(finer, self._part)) is None:
            return None
        picked = samples.mapped(lambda plane: plane[rim::2, rim::2][: patch.rows, : patch.columns])
        if isinstance(share, float):
            return samples.mapped(_tent) if share else picked
        return blend.mixed(samples.mapped(_tent), picked, share) if rim else picked

    def _touching(self, node: Node) -> tuple[Ints, Ints]:
        """The footprints that touch a tile, and the level that each wants."""
        which = np.array(self._task.footprints)
        x, y = (np.full_like(which, index) for index in node[1:])
        wanted = self._plan.footprints.levels(self._task.partition, node.level, x, y, which)
        return which[wanted >= 0], wanted[wanted >= 0]


def _tent(plane: Array) -> Array:
    plane = (plane[:-2:2] + plane[2::2]) * 0.25 + plane[1:-1:2] * 0.5
    return np.asarray((plane[:, :-2:2] + plane[:, 2::2]) * 0.25 + plane[:, 1:-1:2] * 0.5)


def _filled(packs: Mapping[Node, str | None]) -> dict[Node, str]:
    return {node: name for node, name in packs.items() if name}
