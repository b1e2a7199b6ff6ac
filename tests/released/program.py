"""A user's program, written against commit 1bf9037. It must go on working as it is.

It runs in a copy of the folder 1bf9037, and prints its results as JSON.
"""

import json
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

import ekm_viewer
from ekm_viewer import Camera, Globe, Heights, InputError, Profiler, Style

SIZE = (48, 32)
PLAIN = Style(plain=True)
PLACES = [9.99, 10.0, 10.004, 10.012], [20.0, 20.002, 19.993, 20.011]


def command(line):
    words = [sys.executable, "-m", "ekm_viewer", *line.split(), "--json"]
    return json.loads(subprocess.run(words, capture_output=True, check=True).stdout)


def looks(globe, camera=None):
    """The mean colour of each of 24 squares."""
    picture = globe.render(camera, size=SIZE, style=PLAIN)
    return picture.reshape(4, 8, 6, 8, 3).mean(axis=(1, 3)).round(1).tolist()


def heights(globe):
    found = globe.heights(*PLACES)
    assert isinstance(found, Heights)
    return {name: values.tolist() for name, values in vars(found).items()}


def files():
    options = {"heights": "dem.tif", "imagery": [Path("photo.tif")], "units": "ft", "base": False}
    with Globe("walk.gpx", datum="ellipsoid", quality="software", **options) as globe:
        camera = Camera(10, 20, 2500, heading_deg=30, pitch_deg=-90, fov_deg=40)
        evening = Style(time=datetime(2026, 6, 22, 1, tzinfo=UTC), contours_m=100, haze=0.5)
        lit = globe.render(camera, size=SIZE, style=evening)
        return {
            "heights": heights(globe),
            "colours": looks(globe, camera),
            "lit": [list(lit.shape), str(lit.dtype)],
            "position": globe.positions(camera, size=SIZE)[16, 24, :2].tolist(),
            "camera": vars(globe.camera("10,20,300agl,0,-10", fov_deg=50)),
        }


def collection():
    with Globe("collection.xml") as globe:
        flight = globe.flight("flight.json", fps=1)
        return {
            "heights": heights(globe),
            "colours": looks(globe),
            "camera": vars(globe.camera()),
            "flight": [vars(camera) for camera in flight],
            "info": command("info collection.xml") | {"renderer": "any", "quality": "any"},
        }


def baked():
    with Globe("baked") as globe:
        result = {"heights": heights(globe), "colours": looks(globe, "10,20,4000,0,-90")}
    again = command("bake noise.xml -o noise --max-resolution 2000 --workers 1")
    return result | {"baked again": again["maps"]}


def cube_map():
    faces = [f"cube/heights_{face}.tif" for face in range(6)]
    with Globe(heights=faces, imagery="cube/imagery_1.png", base=False) as globe:
        result = {"heights": heights(globe), "colours": looks(globe, "0,0,3000000,0,-90")}
    again = command("cubemap -o cube --size 16")
    return result | {"description": again | {"sha256": sorted(again["sha256"])}}


def commands():
    still = command("render dem.tif -o a.png --size 48x32 --camera 10,20,9000,0,-90")
    bench = command("bench flight.json dem.tif --no-base --size 48x32 --duration 0.1")
    return {
        "height": command("height dem.tif --at 10,20.002"),
        "render": still | {"triangles": still["triangles"] > 0},
        "bench": {
            key: dict.fromkeys(value) if isinstance(value, dict) else None
            for key, value in bench.items()
        },
        "cache": dict.fromkeys(command("cache")),
    }


def profile():
    with Profiler(prefix="profile") as profiler, profiler.frame(), profiler.span("work"):
        profiler.count("things", 3)
    return dict.fromkeys(Path("profile.csv").read_text().splitlines()[0].split(","))


def refusal():
    try:
        Globe("missing.tif")
    except InputError as error:
        return isinstance(error, ekm_viewer.EkmError) and "missing.tif" in str(error)


if __name__ == "__main__":
    parts = files, collection, baked, cube_map, commands, profile, refusal
    print(json.dumps({part.__name__: part() for part in parts}, default=np.generic.item))
