"""What grid density and the imagery level's size cost: python benchmarks/sweep.py

It makes a full turn low over the Rocky Mountains, where the built-in Earth has both a DEM and
imagery of its own, and prints a Markdown table.
"""

import argparse
import tempfile
from pathlib import Path

import rasterio
from flying import QUICK_S, QUICK_SIZE, bench, print_header, print_row, write_flight

DEM = Path(__file__).parents[1] / "data" / "rocky_mountain_dem.tif"
DENSITIES_PX = ((11.0, 4.4), (5.5, 2.2), (3.0, 1.1))
"""The largest cell, and the error allowed for skipping samples."""
LEVEL_SIZES = (1024, 2048, 4096)


def figures(report: dict) -> list[str]:
    return [
        f"{report['frame_ms']['median']:.1f} / {report['frame_ms']['p99']:.1f} ms",
        f"{report['plan_ms']['median']:.2f} ms",
        f"{report['triangles']['median']:,.0f}",
        f"{report['peak_rss_mb']:.0f} MB",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", default="1280x720", help="of the picture")
    parser.add_argument("--levels", nargs="+", type=int, choices=LEVEL_SIZES, default=LEVEL_SIZES)
    parser.add_argument("--quick", action="store_true", help="only try that it runs")
    options = parser.parse_args()
    cases = [(*density, level) for level in options.levels for density in DENSITIES_PX]
    size, seconds = options.size, 4.0
    if options.quick:
        cases, size, seconds = cases[:1], QUICK_SIZE, QUICK_S
    with rasterio.open(DEM) as dem:
        place = dem.lnglat()

    print_header("Cell", "Error", "Level", "Frame, median / p99", "Planning", "Triangles", "Memory")
    with tempfile.TemporaryDirectory() as name:
        keyframes = [(seconds * n / 4, *place, 5000, 90 * n % 360, -20) for n in range(5)]
        flight = write_flight(Path(name) / "turn.json", keyframes)
        for cell_px, error_px, level in cases:
            detail = "--cell-px", cell_px, "--error-px", error_px, "--level-size", level
            cells = figures(bench(flight, *detail, "--size", size, "--warm", cache=Path(name)))
            print_row(f"{cell_px:g} px", f"{error_px:g} px", f"{level}²", *cells)


if __name__ == "__main__":
    main()
