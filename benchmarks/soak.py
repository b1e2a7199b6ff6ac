"""A long random flight with jumps, on small caches. Nothing may grow, and nothing go stale.

It prints a Markdown table, and exits with 1 if a count grew or the last picture is wrong.
"""

import argparse
import os
import random
import sys
import tempfile
import threading
import time
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import psutil

from ekm_viewer import Camera, Style
from ekm_viewer.catalog.description import Arguments
from ekm_viewer.collection.arguments import gather
from ekm_viewer.geodesy.sphere import lon_lat_deg
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.meshers.choice import MESHERS
from ekm_viewer.navigation.flight import Flight, Keyframe
from ekm_viewer.providers.stores import Stores
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.quality import choose_quality
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.scene.scene import Scene

SIZES = [(640, 360), (800, 450), (500, 500)]
STYLES = [Style(), Style(plain=True), Style(colour="height", contours_m=100), Style(wireframe=True)]
AWKWARD = [(0, 90), (0, -90), (180, 0), (-180, 45), (10, -45)]
CACHE_MB = {"tiles": 16, "chunks": 8, "disk": 6}
IDLE_RASTERS = 6
PARTS = 5
MEMORY_SLACK = 1.05
_GL_KINDS = "Texture Buffer VertexArray Framebuffer Renderbuffer Program Shader Query".split()  # noqa: SIM905


def gl_objects() -> int:
    """By asking the driver about every name, until a thousand in a row are unused."""
    from OpenGL import GL  # After the product has set PyOpenGL up.

    total = 0
    for kind in _GL_KINDS:
        is_one, name, last = getattr(GL, f"glIs{kind}"), 0, 0
        while (name := name + 1) < last + 1000:
            if is_one(name):
                total, last = total + 1, name
    return total


def counts(loop: FrameLoop, cache: Path) -> dict[str, float]:
    """A software renderer keeps the clipmaps' textures in our memory."""
    loop.streamer.request([])
    loop.streamer.wait(sys.maxsize, 60)  # A worker has files and arrays in hand.
    process = psutil.Process()
    held, textures = process.memory_info().rss, loop.clipmaps.texture_bytes
    return {
        "Memory, MB": held / 1e6,
        "Memory less textures, MB": (held - textures * loop.graphics.is_software) / 1e6,
        "Threads": max(process.num_threads(), threading.active_count()),
        "File handles": process.num_fds(),
        "GL objects": gl_objects(),
        "Disk cache, MB": sum(path.stat().st_size for path in cache.glob("*/*.zst")) / 1e6,
    }


def leg(chance: random.Random, places: list[tuple[float, float]]) -> Flight:
    """A few seconds round a place, at any height from low down to high orbit."""
    anywhere = chance.uniform(-180, 180), np.degrees(np.arcsin(chance.uniform(-1, 1)))
    lon, lat = chance.choice([chance.choice(places), chance.choice(AWKWARD), anywhere, places[0]])
    alt_m, keyframes = 4500 * 10 ** (3.7 * chance.random() ** 3), []
    for time_s in (0, chance.uniform(1, 3), chance.uniform(4, 7)):
        alt_m, spread = max(alt_m * 2 ** chance.uniform(-1, 1), 4500), min(alt_m / 1e5, 20)
        place = lon + chance.gauss(0, spread), min(max(lat + chance.gauss(0, spread), -90), 90)
        pitch = chance.uniform(-90, -10 if alt_m < 1e6 else -75)
        keyframes.append(Keyframe(time_s, Camera(*place, alt_m, chance.uniform(0, 360), pitch)))
    return Flight(keyframes)


def fly(loop: FrameLoop, flight: Flight) -> int:
    started, last_s, frames = time.monotonic(), -1e9, 0
    while (now_s := time.monotonic() - started) < flight.duration_s:
        loop.draw(loop.prepare(flight.camera_at(now_s), now_s - last_s))
        loop.renderer.finish()
        loop.streamer.check()
        last_s, frames = now_s, frames + 1
    return frames


def compile_shaders(loop: FrameLoop, looks: list[tuple[str, Style]]) -> None:
    """Each is compiled once and kept. Some differ with the number of partitions in view, and
    with the height."""
    size = loop.scene.size
    loop.change(size=(160, 90))
    places = (Camera(0, lat_deg, alt_m) for lat_deg in (0, 45) for alt_m in (1e3, 1e5))
    for camera in (*places, Camera(0, 0, 2e7)):
        for mesher, style in looks:
            loop.change(style=style)
            loop.choose_mesher(mesher)
            loop.draw(loop.settle(camera))
            loop.draw(loop.prepare(camera))  # A camera that moves has shaders of its own.
    loop.change(size=size)


def picture(loop: FrameLoop, camera: Camera) -> np.ndarray:
    loop.change(size=SIZES[0], style=Style())
    loop.choose_mesher("clipmap")
    loop.draw(loop.settle(camera))
    return loop.renderer.picture().astype(int)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*")
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="Only try that it runs.")
    options = parser.parse_args()
    chance = random.Random(options.seed)
    part_s = 1 if options.quick else options.minutes * 60 / PARTS
    os.environ["EKM_CACHE_MB"] = str(CACHE_MB["disk"])
    collection, rows, frames, jumps = gather(Arguments(options.sources)), [], 0, 0
    with tempfile.TemporaryDirectory() as scratch, closing(Graphics.headless()) as graphics:
        usual, cache = choose_quality("auto", graphics), Path(scratch, "soaked")
        small = replace(usual, cache_bytes=CACHE_MB["tiles"] << 20)
        with (
            closing(open_stack(collection, Stores(cache))) as stack,
            closing(
                FrameLoop(graphics, small, Scene(stack=stack, size=SIZES[0], style=Style()))
            ) as loop,
        ):
            for chunks in (stack.stores.chunks, stack.stores.small_chunks):
                chunks.budget_bytes = CACHE_MB["chunks"] << 20
            stack.stores.datasets.max_idle = IDLE_RASTERS
            details = sorted(stack.heights.details.all, key=lambda detail: detail.spacing_rad)
            places = [lon_lat_deg(detail.extent.centre) for detail in details]
            meshers = [name for name in MESHERS if graphics.has_tessellation or name != "adaptive"]
            looks = list(product(meshers, STYLES))
            compile_shaders(loop, looks)
            for _ in range(PARTS):
                seen, until_s = [], time.monotonic() + part_s
                while time.monotonic() < until_s:
                    size, (mesher, style) = chance.choice(SIZES), chance.choice(looks)
                    loop.change(size=size, style=style)
                    loop.choose_mesher(mesher)
                    frames, jumps = frames + fly(loop, leg(chance, places)), jumps + 1
                    seen.append(counts(loop, cache))
                rows.append({name: max(one[name] for one in seen) for name in seen[0]})
            last = Camera(*places[0], 6000, 20, -25)
            soaked = picture(loop, last)
        with (
            closing(open_stack(collection, Stores(Path(scratch, "fresh")))) as stack,
            closing(
                FrameLoop(graphics, usual, Scene(stack=stack, size=SIZES[0], style=Style()))
            ) as loop,
        ):
            difference = int(np.abs(picture(loop, last) - soaked).max())

    print("| The most in each fifth |" + "".join(f" {n + 1} |" for n in range(PARTS)) + " Flat |")
    print("| --- " * (PARTS + 2) + "|")
    all_flat = True
    for name in rows[0]:
        values = [row[name] for row in rows]
        bound = max(values[:-2]) * (MEMORY_SLACK if name.startswith("Memory") else 1)
        is_flat = max(values[-2:]) <= (CACHE_MB["disk"] if name.startswith("Disk") else bound)
        all_flat &= is_flat
        cells = "".join(f" {value:.0f} |" for value in values)
        print(f"| {name} |{cells} {'yes' if is_flat else '**no**'} |")
    print(f"\n{frames:,} frames and {jumps} jumps.")
    print(f"The last picture differs from a fresh one by at most {difference} of 255.")
    raise SystemExit(0 if options.quick or (all_flat and not difference) else 1)


if __name__ == "__main__":
    main()
