"""The tiles of one partition of a baked map, in the packs that hold them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.providers.baked.codec import BakedTile, decode
from ekm_viewer.providers.baked.nodes import Node, assembled, parts, window_in_tile
from ekm_viewer.providers.baked.pack import Pack
from ekm_viewer.sampling.bc1 import BC1_BLOCK, in_blocks
from ekm_viewer.sampling.samples import Samples
from ekm_viewer.sampling.upsample import coarsened, upsampled

_PACK_BYTES = 64 << 20


class Shelf:
    """The packs of one map that are open, and the tiles that were last decoded."""

    def __init__(
        self, open_pack: Callable[[str], Pack], step_m: float | None, tile_bytes: int
    ) -> None:
        self._open_pack, self._step_m = open_pack, step_m
        self._packs: MemoryCache[str, Pack] = MemoryCache(_PACK_BYTES)
        self._tiles: MemoryCache[tuple[str, Node], BakedTile] = MemoryCache(tile_bytes)

    def pack(self, name: str) -> Pack:
        return self._packs.get_or_make(name, partial(self._open_pack, name))

    def tile(self, name: str, node: Node) -> BakedTile:
        def read() -> BakedTile:
            pack = self.pack(name)
            try:
                return decode(pack.frame(node), self._step_m)
            except ValueError as error:
                raise pack.damaged(error) from None

        return self._tiles.get_or_make((name, node), read)


class PackTree:
    def __init__(self, roots: Mapping[Node, str], shelf: Shelf) -> None:
        self._roots, self._shelf = roots, shelf

    def tile(self, node: Node) -> BakedTile | None:
        """Only if it is stored."""
        found = self._nearest(node)
        return self._shelf.tile(*found) if found and found[1] == node else None

    def sample(self, patch: Patch) -> Samples | None:
        nearest = [self._nearest(node) for node, _, _ in parts(patch)]
        levels = {found[1].level if found else patch.level for found in nearest}
        is_past = len(levels) == 1 and min(levels) < patch.level
        # Past the leaves, it is upsampled in one piece and not in up to nine.
        if is_past and all(found and self._shelf.tile(*found).is_leaf for found in nearest):
            coarse = coarsened(patch, min(levels))
            return upsampled(self.sample(coarse), coarse, patch)
        return assembled(patch, self._part)

    def blocks(self, patch: Patch) -> tuple[Bytes, Floats | None] | None:
        """As `Provider.stored_blocks` gives them."""
        found = [(tile, part, at) for node, part, at in parts(patch) if (tile := self.tile(node))]
        if not found:
            return None
        blocks = np.zeros((patch.rows // BC1_BLOCK, patch.columns // BC1_BLOCK, 8), np.uint8)
        coverage = np.zeros(patch.shape, np.float32)
        for tile, part, at in found:
            own = window_in_tile(part)
            blocks[in_blocks(at)] = tile.texels[in_blocks(own)]
            coverage[at] = 1 if tile.coverage is None else tile.coverage[own]
        return blocks, None if coverage.min() == 1 else coverage

    def _part(self, node: Node, part: Patch) -> Samples | None:
        if (found := self._nearest(node)) is None:
            return None
        tile, stored = self._shelf.tile(*found), found[1]
        if stored == node:
            return tile.samples(part)
        coarse = coarsened(part, stored.level)
        return upsampled(self.sample(coarse), coarse, part) if tile.is_leaf else None

    def nodes(self) -> Iterator[Node]:
        """The nodes of all stored tiles."""
        names = list(self._roots.values())
        while names:
            pack = self._shelf.pack(names.pop())
            names += pack.packs.values()
            yield from pack.tiles

    def _nearest(self, node: Node) -> tuple[str, Node] | None:
        """The finest stored tile that holds a node, with its pack."""
        packs, name, pack, found = self._roots, "", None, None
        for ancestor in node.lineage():
            if ancestor in packs:
                name = packs[ancestor]
                pack = self._shelf.pack(name)
                packs = pack.packs
            if pack is not None and ancestor in pack.tiles:
                found = name, ancestor
        return found
