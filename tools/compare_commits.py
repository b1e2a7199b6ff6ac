"""Draws the same views with two commits, and compares the pictures, the speed and the memory.

    .venv/bin/python tools/compare_commits.py 1bf9037            # against the working tree
    .venv/bin/python tools/compare_commits.py OLD NEW --rounds 0 # the pictures alone

Both commits run in this environment, through the public interface only. The exit status is 1 if
any picture differs; those are kept in the folder that --keep names.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
SIZE = (640, 360)
ELK, ROCKIES = "-107.1,38.92,4600,0,-15", "-105.68,40.02,14000,0,-24"
NORTH, SOUTH = "10,44.97,3500,0,-20", "-73,-51.03,2500,20,-15"
EVENING = datetime(2026, 6, 22, 1, tzinfo=UTC)
VIEWS = {
    "globe": ("-75,28,2e7,0,-90", {}, {}),
    "globe at night": ("-20,10,2e7,0,-90", {"time": EVENING}, {}),
    "north pole": ("0,90,7e6,0,-90", {"plain": True}, {}),
    "south pole": ("40,-88,9e5,10,-40", {}, {}),
    "180 degrees": ("179.9,-17,6e4,90,-25", {}, {}),
    "45 north": (NORTH, {}, {}),
    "south partition": (SOUTH, {}, {}),
    "photo and track": ("10,45,4000,30,-90", {"plain": True}, {}),
    "near the ground": ("-107.1126,38.9846,2agl,130,-5", {}, {}),
    "evening": (ELK, {"time": EVENING, "haze": 0.5}, {}),
    "height tint": (ELK, {"colour": "height", "contours_m": 100}, {}),
    "slope tint": (SOUTH, {"colour": "slope"}, {}),
    "exaggerated": (ROCKIES, {"exaggeration": 2.5}, {}),
    "levels": (NORTH, {"plain": True, "level_colours": True, "wireframe": True}, {}),
    **{
        f"{mesher}, {name}": (camera, style, {"mesher": mesher})
        for mesher in ("adaptive", "sectors", "patches")
        for name, camera, style in (
            ("45 north", NORTH, {}),
            ("south partition", SOUTH, {"colour": "height", "wireframe": True}),
        )
    },
    "medium preset": (ROCKIES, {}, {"quality": "medium"}),
    "high preset": (NORTH, {"plain": True}, {"quality": "high"}),
}
FLIGHTS = "descent", "poles", "descent --no-draw", "seam --no-draw"
FIGURES = "frame_ms", "plan_ms", "peak_rss_mb"


def write_sources(folder):
    sys.path.insert(0, str(ROOT / "tests"))
    from support import rasters

    folder.mkdir()
    rasters.mountains(folder / "north.tif", 10, 45)
    rasters.mountains(folder / "south.tif", -73, -51)
    rasters.marker(folder / "photo.tif", 10, 45, 4, 40, 512)
    rasters.gpx(folder / "walk.gpx", [(9.98, 44.98), (10.01, 45.01), (10.02, 44.99)])
    rasters.geojson(folder / "hut.geojson", ("Point", (10.005, 45.002)), name="Hut")


def draw(sources, folder):
    """It runs in a process of its own, with one commit's package on the path."""
    from ekm_viewer import Globe, Style

    folder.mkdir()
    for name, (camera, style, options) in VIEWS.items():
        with Globe(*sorted(sources.iterdir()), **options) as globe:
            picture = globe.render(camera, size=SIZE, style=Style(**style))
        Image.fromarray(picture).save(folder / f"{name}.png")


def environment_of(commit, folder):
    """With no commit, the working tree's. Each has a disk cache of its own."""
    folder.mkdir()
    if commit is not None:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    source = (ROOT if commit is None else folder) / "src"
    return {**os.environ, "PYTHONPATH": str(source), "EKM_CACHE_DIR": str(folder / "cache")}


def compare_pictures(environments, scratch, keep):
    """Returns whether all are equal."""
    write_sources(scratch / "sources")
    for side, environment in environments.items():
        command = [sys.executable, __file__, "--draw", scratch / "sources", scratch / f"{side}s"]
        subprocess.run(command, env=environment, check=True)
    are_equal = True
    for name in VIEWS:
        old, new = (
            np.asarray(Image.open(scratch / f"{side}s" / f"{name}.png")) for side in environments
        )
        change = np.abs(old.astype(int) - new).max(axis=2)
        verdict = f"{np.count_nonzero(change)} pixels differ, by up to {change.max()}"
        print(f"{name:<28}{verdict if change.any() else 'equal'}")
        if change.any():
            are_equal = False
            keep.mkdir(parents=True, exist_ok=True)
            Image.fromarray(np.vstack([old, new])).save(keep / f"{name}.png")
    return are_equal


def compare_flights(environments, rounds, duration_s):
    """The two take turns, so that a noisy machine slows both alike."""
    for flight in FLIGHTS:
        command = [sys.executable, "-m", "ekm_viewer", "bench", *flight.split(), "--json"]
        command += ["--duration", str(duration_s)]
        runs = {side: [] for side in environments}
        for number in range(rounds):
            for side in sorted(environments, reverse=number % 2 == 1):
                output = subprocess.check_output(command, env=environments[side])
                runs[side].append(json.loads(output))
        for figure in FIGURES:
            old, new = (
                median(r[figure]["median"] if figure.endswith("_ms") else r[figure] for r in own)
                for own in runs.values()
            )
            print(f"{flight:<20}{figure:<13}{old:9.2f}{new:9.2f}{new / old:7.2f}×")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("old")
    parser.add_argument("new", nargs="?", help="The default is the working tree.")
    parser.add_argument("--rounds", type=int, default=3, help="Of each flight, with each commit.")
    parser.add_argument("--duration", type=float, default=10, help="Seconds of each flight.")
    parser.add_argument("--keep", type=Path, default=ROOT / "build" / "differences")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        environments = {
            side: environment_of(getattr(options, side), scratch / side) for side in ("old", "new")
        }
        are_equal = compare_pictures(environments, scratch, options.keep)
        if options.rounds:
            compare_flights(environments, options.rounds, options.duration)
    return 0 if are_equal else 1


if __name__ == "__main__":
    sys.exit(draw(*map(Path, sys.argv[2:])) if sys.argv[1:2] == ["--draw"] else main())
