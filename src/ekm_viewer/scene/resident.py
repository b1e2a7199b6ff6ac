"""A clipmap's windows together with the texture that holds them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ekm_viewer.clipmap.mesh import MeshClipmap
from ekm_viewer.clipmap.stack import Need, Stack
from ekm_viewer.clipmap.window import Copy
from ekm_viewer.render.gl.clipmap_texture import ClipmapTexture
from ekm_viewer.streaming.tiles import Kind, Tile, TileKey

SHALLOW_LAYERS = 4
"""Enough for any view from orbit, so these are never given up."""
_MIN_GROWTH = 2


@dataclass(eq=False)
class Resident:
    kind: Kind
    stack: Stack
    layers: ClipmapTexture
    first_level: int
    deepest_level: int
    """No data in the partition is finer."""
    mesh: MeshClipmap | None = None
    """For heights: it is told of all that is uploaded."""
    _drafts: set[TileKey] = field(default_factory=set)
    _nearby_level: int = 0

    @property
    def coming_bytes(self) -> int:
        """Its size once it holds all the data nearby."""
        wanted = self._nearby_layers if self.stack.levels else 0
        return max(wanted, self.layers.layers) * self.layers.layer_bytes

    @property
    def _nearby_layers(self) -> int:
        return self.stack.layer(self._nearby_level) + 1

    def follow(self, centre: tuple[float, float], finest: int, nearby: int) -> None:
        """Have the levels up to `finest` around a centre. The data there goes down to `nearby`."""
        self._nearby_level = nearby
        self.stack.follow(centre, range(self.first_level, finest + 1))

    def pause(self) -> None:
        self.stack.levels, self._nearby_level = range(0), 0

    def release(self) -> None:
        if not self.stack.windows:
            return
        self.pause()
        self.stack.windows.clear()
        self._drafts.clear()
        self.layers.resize(0)

    def shrink(self) -> None:
        """Give up the layers that no data nearby could fill."""
        keep = max(self._nearby_layers, SHALLOW_LAYERS)
        if self.layers.layers > keep:
            for level in [k for k in self.stack.windows if self.stack.layer(k) >= keep]:
                del self.stack.windows[level]
            self._drafts = {key for key in self._drafts if key.level in self.stack.windows}
            self.layers.resize(keep)

    def key(self, need: Need) -> TileKey:
        column, row = need.tile
        return TileKey(self.kind, self.stack.partition, need.level, column % (1 << need.level), row)

    def upload(self, need: Need, tile: Tile) -> int:
        """Returns the number of bytes."""
        if self.stack.layer(need.level) >= self.layers.layers:
            self._grow()
        if tile.is_draft:
            self._drafts.add(self.key(need))
        return self._write(need.level, self.stack.windows[need.level].fill(need.tile), tile)

    def drafts(self) -> list[TileKey]:
        """The drafts in the levels that are followed."""
        if not self._drafts:
            return []
        self._drafts = {key for key in self._drafts if self._all_of(key)}
        return [key for key in self._drafts if key.level in self.stack.levels]

    def replace_draft(self, key: TileKey, tile: Tile) -> int:
        self._drafts.remove(key)
        if self.mesh:
            self.mesh.forget_rings()
        return self._write(key.level, self._all_of(key), tile)

    def _all_of(self, key: TileKey) -> list[Copy]:
        return self.stack.windows[key.level].all_of((key.x, key.y))

    def _write(self, level: int, copies: list[Copy], tile: Tile) -> int:
        sent = 0
        for copy in copies:
            sent += self.layers.write(self.stack.layer(level), copy, tile.texels)
            if self.mesh and tile.blocks is not None and tile.floors is not None:
                self.mesh.store(level, copy, tile.blocks, tile.floors)
        return sent

    def prefetch(self, is_cached: Callable[[TileKey], bool]) -> Iterable[Need]:
        """A tile is asked for until it has come once, so that a small cache cannot thrash."""
        for need in self.stack.ahead():
            if is_cached(self.key(need)):
                self.stack.windows[need.level].ahead.remove(need.tile)
            else:
                yield need

    def _grow(self) -> None:
        """Layers for every level of every partition would take gigabytes, and each growth costs a
        frame. So it grows at once to hold all the data nearby."""
        least = self.layers.layers + _MIN_GROWTH if self.layers.layers else 0
        depth = max(self._nearby_layers, least)
        self.layers.resize(min(depth, self.stack.layer(self.deepest_level) + 1))
