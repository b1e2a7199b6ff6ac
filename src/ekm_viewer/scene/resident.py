"""A clipmap's windows together with the texture that holds them."""

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass

from ekm_viewer.clipmap.clipmap import Clipmap, Need, Priority
from ekm_viewer.clipmap.mesh import MeshClipmap
from ekm_viewer.clipmap.window import TileIndex
from ekm_viewer.render.gl.clipmap_texture import ClipmapTexture
from ekm_viewer.streaming.channels import Channel, TileKey
from ekm_viewer.streaming.tile import Tile

SHALLOW_LAYERS = 4
"""Enough for any view from orbit, so these are never given up."""
_MIN_GROWTH = 2


@dataclass(eq=False)
class Resident:
    channel: Channel
    clipmap: Clipmap
    texture: ClipmapTexture
    first_level: int
    mesh: MeshClipmap | None = None
    """For heights: it is told of all that is uploaded."""
    deepest_level: int = 0
    """No data in the partition is finer."""
    revision: int = 0
    """Rises whenever texels in view are replaced."""
    _nearby_level: int = 0

    @property
    def coming_bytes(self) -> int:
        """Its size once it holds all the data nearby."""
        wanted = self._nearby_layers if self.clipmap.levels else 0
        return max(wanted, self.texture.layers) * self.texture.layer_bytes

    @property
    def _nearby_layers(self) -> int:
        return self.clipmap.layer(self._nearby_level) + 1

    def follow(self, centre: tuple[float, float], finest: int, nearby: int) -> None:
        """Have the levels up to `finest` around a centre. The data there goes down to `nearby`."""
        self._nearby_level = nearby
        self.clipmap.follow(centre, range(self.first_level, finest + 1))

    def pause(self) -> None:
        self.clipmap.levels, self._nearby_level = range(0), 0

    def release(self) -> None:
        if not self.clipmap.windows:
            return
        self.pause()
        self.clipmap.windows.clear()
        self.texture.resize(0)

    def shrink(self) -> None:
        """Give up the layers that no data nearby could fill."""
        keep = max(
            min(self._nearby_layers, self.clipmap.layer(self.deepest_level) + 1), SHALLOW_LAYERS
        )
        if self.texture.layers > keep:
            for level in [k for k in self.clipmap.windows if self.clipmap.layer(k) >= keep]:
                del self.clipmap.windows[level]
            self.texture.resize(keep)

    def key(self, need: Need) -> TileKey:
        _, level, _, (x, y) = need
        return TileKey(self.channel, self.clipmap.partition, level, x % (1 << level), y)

    def keys(self) -> Iterator[tuple[TileKey, TileIndex]]:
        """The keys of all the tiles in its windows."""
        for level, window in self.clipmap.windows.items():
            yield from ((self.key(Need(Priority.LATER, level, 0, t)), t) for t in window.tiles())

    def invalidate(self, stale: Container[TileKey]) -> None:
        for key, tile in self.keys():
            if key in stale:
                self.clipmap.windows[key.level].invalidate(tile)
        if self.mesh:
            self.mesh.doubt_rings()

    def outdated(self, need: Need) -> bool | None:
        """True if it holds a draft, False if stale data, and else None."""
        return self.clipmap.windows[need.level].outdated.get(need.tile)

    def gains_from(self, need: Need, tile: Tile) -> bool:
        is_missing = need.tile in self.clipmap.windows[need.level].missing
        return is_missing or not (tile.is_draft and self.outdated(need))

    def discard_stale(self, need: Need) -> bool:
        """Coarser data then shows in its place. Returns whether there was any to discard."""
        if discards := self.outdated(need) is False and need.level > self.first_level:
            self.clipmap.windows[need.level].discard(need.tile)
        return discards

    def upload(self, need: Need, tile: Tile) -> int:
        """Returns the number of bytes."""
        layer, sent = self.clipmap.layer(need.level), 0
        if layer >= self.texture.layers:
            self._grow()
        self.revision += need.priority <= Priority.REPLACE and self.outdated(need) is not None
        for copy in self.clipmap.windows[need.level].fill(need.tile, tile.is_draft):
            sent += self.texture.write(layer, copy, tile.texels)
            if self.mesh and tile.blocks is not None and tile.floors is not None:
                self.mesh.store(need.level, copy, tile.blocks, tile.floors)
        return sent

    def prefetch(self, cached: Callable[[TileKey], Tile | None]) -> Iterable[Need]:
        """A tile is asked for until it has come once, so that a small cache cannot thrash."""
        for need in self.clipmap.ahead():
            if cached(self.key(need)):
                self.clipmap.windows[need.level].ahead.remove(need.tile)
            else:
                yield need

    def _grow(self) -> None:
        """Layers for every level of every partition would take gigabytes, and each growth costs a
        frame. So it grows at once to hold all the data nearby."""
        least = self.texture.layers + _MIN_GROWTH if self.texture.layers else 0
        depth = max(self._nearby_layers, least)
        self.texture.resize(min(depth, self.clipmap.layer(self.deepest_level) + 1))
