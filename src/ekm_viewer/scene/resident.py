"""A clipmap's windows together with the texture that holds them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ekm_viewer.clipmap.stack import Need, Stack
from ekm_viewer.clipmap.window import Copy
from ekm_viewer.render.layers import LayerArray
from ekm_viewer.streaming.tiles import Kind, Tile, TileKey

_SPARE_LAYERS = 1
_MOST_SPARE_LAYERS = 3


@dataclass(eq=False)
class Resident:
    kind: Kind
    stack: Stack
    layers: LayerArray
    first_level: int = 0
    on_upload: Callable[[int, Copy, Tile], None] | None = None

    def follow(self, centre: tuple[float, float], finest: int, deepest: int) -> None:
        """Have the levels up to `finest` around a centre. No data nearby is finer than `deepest`.

        The texture grows and shrinks with the levels in use, a few layers at a time, since layers
        for every level of every partition would take gigabytes.
        """
        count = self.stack.layer(finest) + 1
        if not count <= self.layers.layers <= count + _MOST_SPARE_LAYERS:
            self._resize(count + min(_SPARE_LAYERS, max(deepest - finest, 0)))
        self.stack.follow(centre, range(self.first_level, finest + 1))

    def rest(self, layers: int) -> None:
        """Out of use: keep no more than that many of the coarsest layers."""
        self.stack.levels = range(0)
        if self.layers.layers > layers:
            self._resize(layers)

    def key(self, need: Need) -> TileKey:
        column, row = need.tile
        return TileKey(self.kind, self.stack.partition, need.level, column % (1 << need.level), row)

    def upload(self, need: Need, tile: Tile) -> int:
        """Returns the number of bytes."""
        sent = 0
        for copy in self.stack.windows[need.level].fill(need.tile):
            sent += self.layers.write(self.stack.layer(need.level), copy, tile.texels)
            if self.on_upload:
                self.on_upload(need.level, copy, tile)
        return sent

    def prefetch(self, is_cached: Callable[[TileKey], bool]) -> Iterable[Need]:
        """A tile is asked for until it has come once, so that a small cache cannot thrash."""
        for need in list(self.stack.ahead()):
            if is_cached(self.key(need)):
                self.stack.windows[need.level].ahead.remove(need.tile)
            else:
                yield need

    def _resize(self, layers: int) -> None:
        self.layers.resize(layers)
        self.stack.keep_layers(layers)
