"""Three published claims about meshers, measured anew. docs/meshers.md has the results.

python benchmarks/claims.py [adaptive|sectors|strips]... [--quick]

If the folder that EKM_SAMPLE_DATA names has sierra_nevada_90m.tif, `adaptive` uses that too.
"""

import argparse
import math
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import rasterio
from flying import print_header, print_row

from ekm_viewer import Camera, Globe, Style
from ekm_viewer.api.globe import session_of
from ekm_viewer.benchmarking.comparison import at_details, measure, overall
from ekm_viewer.benchmarking.flights import built_in_flight
from ekm_viewer.benchmarking.shots import Shot, flight_shots, zoomed_deg
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.scene.frame_loop import FrameLoop

MAP_STEP_DEG = 360 / 16384
"""Of the published height map."""
SIERRA = "sierra_nevada_90m.tif"
RANGES = {"Himalaya": (86.9, 28.0), "Andes": (-70.0, -32.7), "Alps": (7.7, 44.0)}
PITCHES_DEG = (-90, -45, -24)
"""From 400 km, the horizon is at −19.8°."""


@contextmanager
def opened(size: tuple[int, int], *sources: Path) -> Iterator[FrameLoop]:
    with (
        Globe(*sources) as globe,
        closing(Graphics.headless()) as graphics,
        session_of(globe).live_loop(graphics, size, Style(plain=True)) as loop,
    ):
        yield loop


def from_orbit(lon_deg: float, lat_deg: float, pitch_deg: float) -> Camera:
    """From 400 km at 4× zoom, looking north at a place."""
    off_nadir = math.radians(90 + pitch_deg)
    away_rad = math.asin(6771 / 6371 * math.sin(off_nadir)) - off_nadir
    return Camera(lon_deg, lat_deg - math.degrees(away_rad), 400e3, 0, pitch_deg, zoomed_deg(60, 4))


def uniform_triangles(loop: FrameLoop, camera: Camera, step_deg: float) -> float:
    """Two for each cell of a longitude/latitude map that is in the frustum and faces the eye.
    That is a uniform mesh with perfect culling, which is the hardest to beat."""
    view, counted_deg = loop.settle(camera).view, 0.01
    lons = np.radians(camera.lon_deg + np.arange(-8, 8, counted_deg))
    lats = np.radians(camera.lat_deg + np.arange(-2, 21, counted_deg))[:, None]
    parts = np.cos(lats) * np.cos(lons), np.cos(lats) * np.sin(lons), np.sin(lats)
    normals = np.stack(np.broadcast_arrays(*parts), axis=-1)
    from_eye = view.ellipsoid.to_ecef(normals, 0.0) - view.eye_ecef
    faces = (from_eye * normals).sum(axis=-1) < 0
    seen = faces & ((from_eye @ view.planes.T) > 0).all(axis=-1)
    return 2 * float(seen.sum()) * (counted_deg / step_deg) ** 2


def adaptive(quick: bool) -> None:
    settings = [
        f"adaptive:error={px},edges={way}" for way in ("projected", "side") for px in (2, 1)
    ]
    print_header("Heights", "Pitch", "Uniform", *(text.partition(":")[2] for text in settings))
    maps = [("Built in", [], MAP_STEP_DEG, list(RANGES.values()), PITCHES_DEG)]
    if (dem := Path(os.environ.get("EKM_SAMPLE_DATA", "")) / SIERRA).exists():
        with rasterio.open(dem) as dataset:  # The flattest view would reach beyond it.
            maps.append(("90 m", [dem], dataset.res[0], [dataset.lnglat()], PITCHES_DEG[:2]))
    for name, sources, step_deg, places, pitches_deg in maps:
        with opened((320, 180) if quick else (1920, 1080), *sources) as loop:
            meshers = at_details(loop, settings, [1])
            for pitch_deg in pitches_deg[: 1 if quick else None]:
                cameras = [from_orbit(*place, pitch_deg) for place in places]
                uniform = np.mean([uniform_triangles(loop, one, step_deg) for one in cameras])
                results = overall([measure(loop, meshers, Shot("", one), 1) for one in cameras])
                cells = (
                    f"{uniform / one.triangles:.0f}× ({one.error_p99_px:.1f} px)" for one in results
                )
                print_row(name, f"{pitch_deg}°", f"{uniform:,.0f}", *cells)


def sectors(quick: bool) -> None:
    """On the flight over both poles, with triangles of one size."""
    with opened((160, 90) if quick else (1280, 720)) as loop:
        meshers = at_details(loop, [f"sectors:side=16,triangles={4**n}" for n in range(8)], [1])
        shots = flight_shots(built_in_flight("poles", 60), 1 if quick else 10)
        results = overall([measure(loop, meshers, shot, 1 if quick else 3) for shot in shots])
    print_header("Triangles a sector", "Frame, ms", "CPU, ms", "Triangles", "Error p99, px")
    for one in results:
        times = f"{one.frame_ms:.0f}", f"{one.cpu_ms:.1f}"
        size = int(one.mesher.settings["triangles"])
        print_row(f"{size:,}", *times, f"{one.triangles:,}", f"{one.error_p99_px:.2f}")


def strips(quick: bool) -> None:
    shot, sizes = Shot("", Camera(-107.1, 38.92, 4600, 0, -15)), (16, 32, 64, 128)
    settings = [f"patches:size={size},strip={way}" for size in sizes for way in ("patch", "row")]
    with opened((160, 90) if quick else (1280, 720)) as loop:
        results = measure(loop, at_details(loop, settings, [1]), shot, 1 if quick else 15)
    print_header("Cells a side", "Triangles", "One strip, ms", "A strip a row, ms", "Ratio")
    for size, whole, rows in zip(sizes, results[::2], results[1::2], strict=True):
        times = f"{whole.frame_ms:.0f}", f"{rows.frame_ms:.0f}"
        print_row(size, f"{whole.triangles:,}", *times, f"{rows.frame_ms / whole.frame_ms:.2f}×")


def main() -> None:
    claims = {"adaptive": adaptive, "sectors": sectors, "strips": strips}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claims", nargs="*", help=f"any of {', '.join(claims)}; all by default")
    parser.add_argument("--quick", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    if unknown := set(options.claims) - set(claims):
        parser.error(f"no claim is named {unknown.pop()}. Use any of: {', '.join(claims)}.")
    for name in options.claims or claims:
        claims[name](options.quick)
        print()


if __name__ == "__main__":
    main()
