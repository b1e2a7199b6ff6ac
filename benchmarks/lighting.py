"""What shadows, water and generated colour cost: python benchmarks/lighting.py COMMIT [DEM]

A lit frame is set against a --plain one, which take turns in one process. The first picture is set
against that of another commit, which take turns too, each on an empty cache.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from flying import print_header, print_row
from frames import VIEWS, environment_of

from ekm_viewer import Camera, Globe, Style
from ekm_viewer.api.globe import session_of
from ekm_viewer.render.gl.context import Graphics

SIZE, FRAMES, STILLS, LAUNCHES = (1280, 720), 21, 3, 5
STYLES = Style(plain=True), Style()


def seconds(call, *arguments, **options) -> float:
    started_s = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - started_s


def frames(sources: list[str]) -> None:
    def draw(loop, camera):
        loop.draw(loop.prepare(camera, 1 / 25))
        loop.renderer.finish()

    print_header("View", "Moving, plain / lit, ms", "Ratio", "Of a film, ms", "Ratio")
    with ExitStack() as owned:
        globe = owned.enter_context(Globe(*sources))
        graphics = owned.enter_context(closing(Graphics.headless()))
        owned.enter_context(graphics.current())
        loops = [
            owned.enter_context(session_of(globe).live_loop(graphics, SIZE, s)) for s in STYLES
        ]
        cameras = {name: Camera(*first) for name, (first, _) in VIEWS.items()}
        cameras |= {"The DEM's first view": globe.camera(size=SIZE)} if sources else {}
        for name, camera in cameras.items():
            with graphics.current():
                for loop in loops:
                    loop.draw(loop.settle(camera, False))
                moving = [[seconds(draw, loop, camera) for loop in loops] for _ in range(FRAMES)]
            stills = [
                [seconds(globe.render, camera, size=SIZE, style=style) for style in STYLES]
                for _ in range(STILLS + 1)
            ]
            cells = []
            for plain_ms, lit_ms in (1e3 * np.median(one[1:], axis=0) for one in (moving, stills)):
                cells += f"{plain_ms:.0f} / {lit_ms:.0f}", f"{lit_ms / plain_ms:.2f}"
            print_row(name, *cells)


def launch(environment: dict[str, str], *arguments: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "ekm_viewer", *arguments, "--json", "--cache-dir", folder]
        started_s = time.perf_counter()
        result = json.loads(subprocess.check_output(command, env=environment, cwd=folder))
        return result | {"whole_s": time.perf_counter() - started_s}


def first_pictures(commit: str, sources: list[str]) -> None:
    print_header("From launch", f"{commit} / now, s", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        both = [
            environment_of(one, Path(folder, name)) for one, name in ((commit, "a"), (None, "b"))
        ]
        flight = "bench", "descent", "--duration", "0.1"
        runs = {
            "The first frame": (flight, "first_frame_s"),
            "`render` of the globe": (("render", "-o", "a.png"), "whole_s"),
        }
        if sources:
            camera = launch(both[1], "render", *sources, "-o", "a.png", "--size", "160x90")[
                "camera"
            ]
            same_view = "--camera=" + ",".join(map(str, camera))
            runs["`render` of the DEM"] = ("render", *sources, same_view, "-o", "a.png"), "whole_s"
        for name, (arguments, key) in runs.items():
            times_s = [[launch(one, *arguments)[key] for one in both] for _ in range(LAUNCHES + 1)]
            old_s, new_s = np.median(times_s[1:], axis=0)
            print_row(name, f"{old_s:.2f} / {new_s:.2f}", f"{new_s / old_s:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("dem", nargs="?", type=Path)
    arguments = parser.parse_args()
    sources = [str(arguments.dem.resolve())] if arguments.dem else []
    frames(sources)
    print()
    first_pictures(arguments.commit, sources)


if __name__ == "__main__":
    main()
