"""What adding, fading and removing one image costs, against the first load of the same view.

    .venv/bin/python benchmarks/layers.py

Two images of 2.5 m cover most of the Elk Mountains' DEM. A first load has all three layers and
cold caches. It is the processor time of all threads until a still has its view, or the window's
loop has all round the viewer too. It leaves out starting up, compiling shaders and drawing, which
would flatter the shares.
"""

import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from itertools import product
from pathlib import Path
from statistics import median

import cv2
import numpy as np
import rasterio

from ekm_viewer.base import resources
from ekm_viewer.catalog.description import Arguments
from ekm_viewer.catalog.style import Style
from ekm_viewer.collection.arguments import gather
from ekm_viewer.layers.dropping import open_dropped
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.providers.stores import Stores
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.quality import choose_quality
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.scene.scene import Scene
from ekm_viewer.streaming.producer import TileProducer

DEM = resources.EGM96.with_name("elk_mountains_dem.tif")
SIZE, ROUNDS, TARGET = (1280, 720), 3, 0.5
VIEWS = {"down": Camera(-107.1, 38.966, 7500), "oblique": Camera(-107.1, 38.925, 5600, 0, -28)}
EDITS = "Add one", "Add another", "Fade it", "Remove it", "Remove the first"
made: Counter[str] = Counter()


def write_photo(path: Path, seed: int, margin_px: int) -> Path:
    with rasterio.open(DEM) as dem:
        rows, columns = (4 * side - 2 * margin_px for side in dem.shape)
        corner = (
            dem.transform
            * dem.transform.scale(0.25)
            * dem.transform.translation(margin_px, margin_px)
        )
        profile = {"crs": dem.crs, "transform": corner, "width": columns, "height": rows}
    noise = np.random.default_rng(seed).normal(size=(rows, columns, 3)).astype(np.float32)
    colours = (128 + 200 * cv2.GaussianBlur(noise, (0, 0), 2)).clip(0, 255).astype(np.uint8)
    with rasterio.open(path, "w", "GTiff", count=3, dtype="uint8", tiled=True, **profile) as file:
        file.write(colours.transpose(2, 0, 1))
    return path


def costs_s(
    graphics: Graphics, photos: list[Path], camera: Camera, style: Style, is_live: bool
) -> dict[str, float]:
    """Each edit is made in a loop that has never read the image which it adds."""
    result, heights = {}, 0

    def timed(name: str, edit: Callable[[LayerStack], LayerStack]) -> int:
        made.clear()
        started_s = time.process_time()
        loop.change(stack=edit(loop.scene.stack))
        loop.settle(camera, still=not is_live)
        result[name] = time.process_time() - started_s
        return made["heights"] + made["surface"]

    def adding(photo: Path) -> Callable[[LayerStack], LayerStack]:
        return lambda stack: open_dropped(stack, [str(photo)]).onto(stack)

    edits = (
        adding(photos[0]),
        adding(photos[1]),
        lambda stack: stack.restyled(stack.layers[-1].id, opacity=0.5),
        *[lambda stack: stack.without(stack.layers[-1].id)] * 2,
    )
    for sources in ([DEM, *photos[::-1]], [DEM]):
        with tempfile.TemporaryDirectory() as cache:
            stack = open_stack(gather(Arguments(list(map(str, sources)))), Stores(Path(cache)))
            scene = Scene(stack=stack, size=SIZE, style=style)
            quality = choose_quality("auto", graphics)
            with (
                closing(stack),
                closing(FrameLoop(graphics, quality, scene, is_live=is_live)) as loop,
            ):
                if sources[1:]:
                    timed("first load", lambda stack: stack)
                else:
                    loop.settle(camera, still=not is_live)
                    heights = sum(map(timed, EDITS, edits))
    return result | {"heights": heights}


def main() -> None:
    make = TileProducer.make
    TileProducer.make = lambda *given: made.update([given[1].channel.name]) or make(*given)
    print(f"| View | First load, s | {' | '.join(EDITS)} | Heights remade |")
    print("| --- " * (len(EDITS) + 3) + "|")
    with tempfile.TemporaryDirectory() as folder, closing(Graphics.headless()) as graphics:
        photos = [write_photo(Path(folder, f"{n}.tif"), n, 100 + 150 * n) for n in range(2)]
        for (name, camera), plain, is_live in product(VIEWS.items(), (False, True), (True, False)):
            style = Style(plain=plain)
            runs = [costs_s(graphics, photos, camera, style, is_live) for _ in range(ROUNDS)]
            shares = (median(r[edit] / r["first load"] for r in runs) for edit in EDITS)
            cells = [
                f"{name}, {'plain' if plain else 'lit'}, {'window' if is_live else 'still'}",
                f"{median(run['first load'] for run in runs):.2f}",
                *(f"{share:.2f}{' (missed)' * (share > TARGET)}" for share in shares),
                f"{sum(run['heights'] for run in runs)}",
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
