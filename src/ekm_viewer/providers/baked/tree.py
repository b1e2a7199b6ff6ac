"""The tiles of one partition of a baked map, in the packs that hold them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.providers.baked.codec import BakedTile, decode
from ekm_viewer.providers.baked.nodes import Node, assembled, part_of
from ekm_viewer.providers.baked.pack import Pack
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
        return assembled(patch, self._part)

    def _part(self, node: Node, part: Patch) -> Samples | None:
        if (found := self._nearest(node)) is None:
            return None
        tile, stored = self._shelf.tile(*found), found[1]
        if stored == node:
            return part_of(tile.samples, node, part)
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
