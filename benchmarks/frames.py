"""A moving frame at 1280×720, beside another commit's: python benchmarks/frames.py COMMIT

Each commit has a process with the views loaded. They take turns frame by frame, so that a noisy
machine slows both alike.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import numpy as np
from flying import print_header, print_row

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tools"))

from compare_commits import environment_of

FRAMES = 60
VIEWS = {
    "From 2,000 km": ((10, 60, 2e6, 0, -80), (0, 0.02, 0, 0, 0)),
    "Down from 60 km": ((-107.1, 38.96, 60e3, 0, -80), (0, 2e-4, -20, 0, 0)),
    "Along 45° N": ((179.9, 45, 3000, 90, -15), (3e-4, 0, 0, 0, 0)),
    "The Rocky Mountains": ((-105.6, 40.25, 5000, 0, -25), (0, 1e-4, 0, 0, 0)),
    "Into the Elk Mountains": ((-107.1, 38.92, 5200, 0, -20), (0, 2e-4, -6, 0.1, 0)),
}
"""The first camera, and its change from frame to frame."""


def serve() -> None:
    """For each line that it reads, it draws the next frame, and prints its two times."""
    from ekm_viewer import Camera, Globe, Style
    from ekm_viewer.api.globe import session_of

    try:
        graphics = import_module("ekm_viewer.render.gl.context").Graphics.headless()
    except ImportError:  # The first release.
        graphics = import_module("ekm_viewer.render.context").Graphics.headless()
    with Globe() as globe, session_of(globe).live_loop(graphics, (1280, 720), Style()) as loop:
        for first, step in VIEWS.values():
            cameras = [Camera(*np.add(first, np.multiply(step, n)).tolist()) for n in range(FRAMES)]
            for camera in cameras:
                input()
                for ahead in cameras[::-10] + cameras[:1] if camera is cameras[0] else ():
                    loop.draw(loop.settle(ahead, False))
                started_s = time.perf_counter()
                frame = loop.prepare(camera, 1 / 25)
                plan_s = time.perf_counter() - started_s + loop.draw(frame)
                loop.renderer.finish()
                print(time.perf_counter() - started_s, plan_s, flush=True)


def frame_ms(process: subprocess.Popen) -> np.ndarray:
    print(file=process.stdin, flush=True)
    return np.array(process.stdout.readline().split(), float) * 1e3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    commit, pipes = (
        parser.parse_args().commit,
        {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE},
    )
    with tempfile.TemporaryDirectory() as folder, ExitStack() as owned:
        command = [sys.executable, __file__, "--serve"]
        both = [
            owned.enter_context(subprocess.Popen(command, env=environment, text=True, **pipes))
            for environment in map(environment_of, (commit, None), (Path(folder, n) for n in "ab"))
        ]
        print_header("View", "Frame, ms", "Of that, planning", "Ratio")
        for name in VIEWS:
            old, new = np.median([list(map(frame_ms, both)) for _ in range(FRAMES)], axis=0)
            pairs = (f"{then:.1f} / {now:.1f}" for then, now in zip(old, new, strict=True))
            print_row(name, *pairs, f"{new[0] / old[0]:.2f}")


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
