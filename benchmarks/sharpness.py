"""Picture error at full size, flicker, and the time of a still: python benchmarks/sharpness.py

tests/support/waves.py defines the measures. With --against COMMIT, flicker and time stand beside
that commit's.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from flying import print_header, print_row
from PIL import Image

from ekm_viewer import Camera, Globe, Style
from ekm_viewer.app.viewer import Viewer
from ekm_viewer.catalog.description import Arguments, Datum
from ekm_viewer.collection.arguments import gather
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.providers.stores import Stores
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.quality import choose_quality
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.scene.scene import Scene

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = str(ROOT / "tests"), str(ROOT / "tools")

from compare_commits import environment_of  # noqa: E402
from support import oracle  # noqa: E402
from support.waves import Waves, flicker, picture_error  # noqa: E402

PLAIN, HD, FULL_HD, UHD = Style(plain=True), (1280, 720), (1920, 1080), (3840, 2160)
PLACES = [(10, 0, 30, 1.1), (-70, 44.9, 90, 0.3), (180, -45, 200, 0.8), (0, 90, 0, 0.5)]
"""Longitude, latitude, heading, and the source's pixel in metres."""
SIDE_PX, FLIGHT_FRAMES, FLIGHT_STEP_PX = 10_000, 6, 0.3
ELK, ROCKIES = (oracle.DATA / f"{name}_dem.tif" for name in ("elk_mountains", "rocky_mountain"))
STILLS = {
    "The globe": [],
    "Elk Mountains, from 300 m": [ELK, "--camera", "-107.1,38.95,300agl,40,-10"],
    "Rocky Mountains, DEM and photo": [ROCKIES, oracle.DATA / "rocky_mountain_rgb.tif"],
}

Draw = Callable[[Camera], np.ndarray]


def live_loop(owned: ExitStack, files: tuple[Path, Path], preset: str, size: tuple[int, int]):
    graphics = owned.enter_context(closing(Graphics.headless()))
    arguments = Arguments(list(map(str, files)), datum=Datum.ELLIPSOID, base=False)
    stack = open_stack(gather(arguments), Stores(files[0].parent / "cache"))
    scene = Scene(stack=owned.enter_context(closing(stack)), size=size, style=PLAIN)
    loop = FrameLoop(graphics, choose_quality(preset, graphics), scene, is_live=True)
    return owned.enter_context(closing(loop))


def still(owned: ExitStack, files: tuple[Path, Path], size: tuple[int, int]) -> Draw:
    globe = Globe(*files, datum="ellipsoid", base=False, cache_dir=files[0].parent / "cache")
    return partial(owned.enter_context(globe).render, size=size, style=PLAIN)


def at_rest(owned: ExitStack, files: tuple[Path, Path], size: tuple[int, int]) -> Draw:
    viewer = Viewer(live_loop(owned, files, "software", size), Camera(0, 0, 1e7))
    owned.callback(viewer.close)

    def draw(camera: Camera) -> np.ndarray:
        viewer.pilot.jump_to(camera)
        return viewer.settle()

    return draw


def moving(preset: str, owned: ExitStack, files: tuple[Path, Path], size: tuple[int, int]) -> Draw:
    """What the window shows of a camera that moves, once its tiles have come."""
    loop = live_loop(owned, files, preset, size)

    def draw(camera: Camera) -> np.ndarray:
        loop.draw(loop.settle(camera, still=False))
        return loop.renderer.picture()

    return draw


ROWS = {
    "A still, 1280×720": (still, HD, "0.10, 0.20"),
    "A still, 1920×1080": (still, FULL_HD, "0.10, 0.20"),
    "A still, 3840×2160": (still, UHD, "0.10, 0.20"),
    "The window at rest, `software`": (at_rest, FULL_HD, "0.15, 0.30"),
    "Moving, `software`": (partial(moving, "software"), FULL_HD, "none"),
    "Moving, `medium`": (partial(moving, "medium"), FULL_HD, "0.18, 0.25"),
    "Moving, `high`": (partial(moving, "high"), FULL_HD, "0.18, 0.25"),
}


def print_errors(folder: Path, places: list[tuple[float, ...]]) -> None:
    worst = {name: np.zeros(2) for name in ROWS}
    for lon, lat, heading, pixel_m in places:
        waves = Waves(lon, lat, SIDE_PX, pixel_m)
        files, ideals = waves.write(folder), {}
        for name, (opened, size, _) in ROWS.items():
            cameras = Camera(*waves.down(size, heading)), Camera(*waves.oblique(heading))
            if size not in ideals:
                ideals[size] = [waves.ideal(camera, size) for camera in cameras]
            with ExitStack() as owned:
                errors = list(
                    map(picture_error, map(opened(owned, files, size), cameras), ideals[size])
                )
            worst[name] = np.maximum(worst[name], errors)
    print_header("Picture error", "Down", "Oblique", "Targets")
    for name, errors in worst.items():
        print_row(name, *(f"{error:.3f}" for error in errors), ROWS[name][2])


def render(environment: dict[str, str], output: Path, *arguments: object) -> float:
    """With an empty disk cache. Returns the seconds from launch to exit."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "ekm_viewer", "render", *map(str, arguments)]
        command += ["-o", str(output), "--cache-dir", cache]
        started_s = time.perf_counter()
        subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started_s


def print_flicker(files: tuple[Path, Path], waves: Waves, old: dict[str, str] | None) -> None:
    lon, lat, *rest = waves.oblique(30)
    steps_m = np.arange(FLIGHT_FRAMES) * FLIGHT_STEP_PX
    paths = [
        [Camera(*oracle.GEOD.fwd(lon, lat, bearing, step_m)[:2], *rest) for step_m in steps_m]
        for bearing in (50, 120)
    ]
    ideals = [[waves.ideal(camera, HD) for camera in path] for path in paths]

    def by_commit(camera: Camera) -> np.ndarray:
        place = ",".join(map(str, list(vars(camera).values())[:5]))
        options = "--plain", "--no-base", "--datum", "ellipsoid", "--size", "1280x720"
        render(old, output := files[0].with_name("old.png"), *files, *options, "--camera", place)
        return np.asarray(Image.open(output))

    print_header("Flicker in grey levels, 1280×720", "Ahead", "Sideways")
    rows = {
        "A film": still,
        **{f"Moving, `{one}`": partial(moving, one) for one in ("software", "medium")},
    }
    for name, opened in (
        rows | ({"The other commit": lambda *_: by_commit} if old else {})
    ).items():
        with ExitStack() as owned:
            draw = opened(owned, files, HD)
            pictures = [list(map(draw, path)) for path in paths]
        print_row(name, *(f"{level:.2f}" for level in map(flicker, pictures, ideals)))


def print_times(files: tuple[Path, Path], waves: Waves, old: dict[str, str], rounds: int) -> None:
    """The two take turns, so that a noisy machine slows both alike."""
    views = {"down": waves.down(FULL_HD, 30), "oblique": waves.oblique(30)}
    cases = STILLS | {
        f"The waves, {name}": [*files, "--datum", "ellipsoid", "--camera", ",".join(map(str, view))]
        for name, view in views.items()
    }
    print_header("`render`, 1920×1080", "The other commit, s", "Now, s", "Ratio")
    for name, arguments in cases.items():
        command = files[0].with_name("still.png"), *arguments, "--size", "1920x1080"
        pairs = [[render(one, *command) for one in (old, dict(os.environ))] for _ in range(rounds)]
        then_s, now_s = map(median, zip(*pairs, strict=True))
        print_row(name, f"{then_s:.1f}", f"{now_s:.1f}", f"{now_s / then_s:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--places", type=int, default=len(PLACES), help="how many, from 0 to 4")
    parser.add_argument("--rounds", type=int, default=3, help="of each timed still")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, waves = Path(name), Waves(10, 20, SIDE_PX)
        if options.places:
            print_errors(folder, PLACES[: options.places])
        old = options.against and environment_of(options.against, folder / "old")
        print_flicker(files := waves.write(folder), waves, old)
        if old:
            print_times(files, waves, old, options.rounds)


if __name__ == "__main__":
    main()
