"""The speed targets, as a Markdown table: python benchmarks/targets.py [--only NAME...]

Two things that are compared run in turn, three times each, and the best median of each counts: a
shared machine only ever adds time.
"""

import argparse
import math
import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import large
import rasterio
from flying import QUICK_S, QUICK_SIZE, bench, print_header, print_row, write_flight
from rasterio.transform import Affine

from ekm_viewer.benchmarking.flights import BUILT_IN_FLIGHTS

HD, FULL_HD = "1280x720", "1920x1080"
METRES_PER_DEG = 111_200

Row = tuple[str, str, str, bool]
"""What was measured, the result, the target, and whether that is met."""


@dataclass(frozen=True)
class Run:
    folder: Path
    samples: Path | None
    quick: bool

    @property
    def sierra(self) -> Path:
        path = (self.samples or Path()) / "sierra_nevada_90m.tif"
        if not path.exists():
            raise FileNotFoundError(f"no {path.name}; name its folder with --samples")
        return path

    def flights(self, *names: str) -> dict[str, list[Path]]:
        """Built-in flights, with the sources that each is made for."""
        chosen = ["spin"] if self.quick else names
        return {name: [self.sierra] if name == "mach2" else [] for name in chosen}

    def fly(self, *arguments: object, size: str = HD, cache: str | None = None) -> dict:
        brief = ["--size", QUICK_SIZE, "--duration", QUICK_S] if self.quick else ["--size", size]
        return bench(*arguments, *brief, cache=self.folder / cache if cache else None)

    def in_turn(self, *rivals: Callable[[], dict]) -> list[list[dict]]:
        reports: list[list[dict]] = [[], []]
        for index in (0, 1) if self.quick else (0, 1, 1, 0, 0, 1):
            reports[index].append(rivals[index]())
        return reports


def plan(run: Run) -> Iterator[Row]:
    """At a GPU's 60 frames a second, without drawing; and once with it, which adds calls."""
    cases = [(name, *own, "--no-draw") for name, own in run.flights(*BUILT_IN_FLIGHTS).items()]
    for name, *more in [*cases, ("spin",)]:
        median_ms = run.fly(name, *more, size=FULL_HD)["plan_ms"]["median"]
        what = f"`plan_ms` median, `{name}`{'' if more else ' drawn'}"
        yield what, f"{median_ms:.2f} ms", "≤ 1.5 ms", median_ms <= 1.5


def streaming(run: Run) -> Iterator[Row]:
    for name, sources in run.flights("descent", "mach2").items():
        report = run.fly(name, *sources, "--loaded")
        times_ms = report["frame_ms"]["p99"], report["loaded_frame_ms"]["p99"]
        yield ratio(f"Frame p99, streaming against loaded, `{name}`", *times_ms, 1.5)


def mach2(run: Run) -> Iterator[Row]:
    share = run.fly("mach2", run.sierra, "--no-draw", size=FULL_HD)["full_detail_share"]
    yield "Frames at full detail, `mach2`, cold", f"{share:.1%}", "≥ 99%", share >= 0.99


def fastest(run: Run) -> Iterator[Row]:
    """From the target, the speed doubles or halves until it brackets the limit, then bisects."""
    with rasterio.open(run.sierra) as dem:
        (lon, lat), alt_m = dem.lnglat(), float(dem.read(1).max()) + 1000
        km_per_deg = METRES_PER_DEG * math.cos(math.radians(lat)) / 1e3
        longest_km = 0.85 * (dem.bounds.right - dem.bounds.left) * km_per_deg
    kept, lost, speed = 0.0, math.inf, 20.0
    for _ in range(1 if run.quick else 5):
        seconds = QUICK_S if run.quick else min(longest_km / speed, 5.0)
        half_deg = speed * seconds / km_per_deg / 2
        ends = [(0, lon - half_deg), (seconds, lon + half_deg)]
        path = write_flight(run.folder / "fast.json", [(*end, lat, alt_m, 90, -10) for end in ends])
        report = run.fly(path, run.sierra, "--warm", "--no-draw", size=FULL_HD, cache="fast")
        kept, lost = (speed, lost) if report["full_detail_share"] >= 0.95 else (kept, speed)
        speed = 2 * kept if lost == math.inf else math.sqrt(kept * lost) or lost / 2
    result = f"{kept:.3g} km/s" if kept else "none"
    result += f" (not {lost:.3g} km/s)" if lost < math.inf else " or more"
    yield "Fastest flight with 95% full detail, warm", result, "≥ 20 km/s", kept >= 20


def border(run: Run) -> Iterator[Row]:
    """The DEM is laid out in metres, so it has one shape at both places. Both are open sea."""
    with rasterio.open(run.sierra) as dem:
        heights = dem.read(1, out_shape=(64, 64) if run.quick else None)
    rows, columns = heights.shape
    corner = Affine(90, 0, -45 * columns, 0, -90, 45 * rows)

    def at(lat: float) -> Callable[[], dict]:
        path = run.folder / f"at_{lat}.tif"
        crs = f"+proj=aeqd +lon_0=-150 +lat_0={lat} +datum=WGS84"
        shape = {"width": columns, "height": rows, "count": 1, "dtype": heights.dtype}
        with rasterio.open(path, "w", transform=corner, crs=crs, tiled=True, **shape) as file:
            file.write(heights, 1)
        step_deg = 5000 / METRES_PER_DEG / math.cos(math.radians(lat))
        keyframes = [(2 * n, -150 + (n - 1) * step_deg, lat, 5000, 90, -15) for n in range(3)]
        flight = write_flight(path.with_suffix(".json"), keyframes)
        return lambda: run.fly(flight, path, "--warm", cache="border")

    times_ms = map(frame_ms, run.in_turn(at(45), at(0)))
    yield ratio("Frame median, on 45° against the equator", *times_ms, 1.15)


def data(run: Run) -> Iterator[Row]:
    """The small DEM is the middle of the large one, and the views stay within it."""
    side, pixel_deg = 256 if run.quick else 4096, 3e-4
    margin = round(side * (math.sqrt(10) - 1) / 2)
    lon, lat = 10 + side / 2 * pixel_deg, 21 - side / 2 * pixel_deg
    keyframes = [(t, lon - 0.02 + t / 100, lat, 4000, 90, -30) for t in (0, 4)]
    flight = write_flight(run.folder / "data.json", keyframes)

    def over(margin: int) -> Callable[[], dict]:
        path = run.folder / f"hills_{margin}.tif"
        large.write(path, -margin, -margin, side + 2 * margin, pixel_deg)
        return lambda: run.fly(flight, path, "--warm", cache="data")

    reports = run.in_turn(over(margin), over(0))
    yield ratio("Frame median, ten times the data", *map(frame_ms, reports), 1.1)
    more_mb, less_mb = (max(report["peak_rss_mb"] for report in own) for own in reports)
    yield ratio("Peak memory, ten times the data", more_mb, less_mb, 1.1, "MB")
    yield "Peak memory with that data", f"{more_mb:.0f} MB", "< 1000 MB", more_mb < 1000


def light(run: Run) -> Iterator[Row]:
    """As flown, which includes the streaming of normals; and the same views loaded."""
    for name, sources in run.flights(*BUILT_IN_FLIGHTS).items():
        shorter = ["--duration", 20] if name in ("poles", "mach2") else []
        lit, plain = (run.fly(name, *sources, *shorter, "--loaded", *p) for p in ([], ["--plain"]))
        for key, how in (("frame_ms", "flown"), ("loaded_frame_ms", "loaded")):
            times_ms = lit[key]["median"], plain[key]["median"]
            yield ratio(f"Frame median, lit against `--plain`, `{name}` {how}", *times_ms, 1.5)


def frame_ms(reports: list[dict]) -> float:
    return min(report["frame_ms"]["median"] for report in reports)


def ratio(name: str, value: float, base: float, most: float, unit: str = "ms") -> Row:
    result = f"{value / base:.2f}× ({value:.1f} against {base:.1f} {unit})"
    return name, result, f"≤ {most}×", value <= most * base


def main() -> None:
    every = (plan, streaming, mach2, fastest, border, data, light)
    measures = {measure.__name__: measure for measure in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=measures, default=list(measures))
    parser.add_argument("--quick", action="store_true", help="only try that everything runs")
    parser.add_argument(
        "--samples",
        type=Path,
        default=os.environ.get("EKM_SAMPLE_DATA"),
        help="the folder of sierra_nevada_90m.tif; also EKM_SAMPLE_DATA",
    )
    options = parser.parse_args()
    print_header("Measure", "Result", "Target", "Verdict")
    for name in options.only:
        with tempfile.TemporaryDirectory() as folder:
            try:
                for *cells, is_met in measures[name](
                    Run(Path(folder), options.samples, options.quick)
                ):
                    print_row(*cells, "trial" if options.quick else "met" if is_met else "missed")
            except FileNotFoundError as error:
                print_row(f"`{name}`", error, "", "not measured")


if __name__ == "__main__":
    main()
