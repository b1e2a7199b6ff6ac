"""Small pictures that are made once, and drawn in many frames."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence

import moderngl
from PIL import Image

from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.gl.sprites import Sprite, Sprites

_KEPT = 600


class CachedSprites:
    def __init__(self, graphics: Graphics) -> None:
        self._gl, self._sprites = graphics.gl, Sprites(graphics.gl)
        self._largest = graphics.max_texture_size
        self._textures: OrderedDict[Hashable, moderngl.Texture] = OrderedDict()

    def texture(self, make: Callable[..., Image.Image], *arguments: Hashable) -> moderngl.Texture:
        """Of an RGBA image. It lasts at least until the next `draw` is done."""
        if (key := (make, arguments)) not in self._textures:
            image = make(*arguments)
            image = image.crop((0, 0, min(image.width, self._largest), image.height))
            self._textures[key] = self._gl.texture(image.size, 4, image.tobytes())
        self._textures.move_to_end(key)
        return self._textures[key]

    def draw(self, sprites: Sequence[Sprite], size: tuple[int, int]) -> None:
        self._sprites.draw_all(sprites, size)
        while len(self._textures) > max(_KEPT, len(sprites)):
            self._textures.popitem(last=False)[1].release()

    def release(self) -> None:
        self._sprites.release()
        for texture in self._textures.values():
            texture.release()
