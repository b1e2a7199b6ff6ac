"""Requests and time to a loaded view, from a tile server with latency. See README.md."""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import ekm
import report
from browser import PAGE, Browser, browsing
from fidelity import expected_picture, fidelity
from prepare import CESIUM_VERSION, DEFAULT_WORK, install_cesium, require
from reference import oracle
from run import side_by_side, summary
from server import serving
from tile_server import TileServer
from views import SIZE, View
from world import GROUND_M, MAX_ZOOMS, World

LON_DEG, ABOVE_GROUND_M = -121.76, 2000
PITCHES_DEG = {"down": -90, "oblique": -20}
FLIGHT_S = 0.1
NAMES = {"cesium": "CesiumJS", "render": "ekm-viewer render", "bench": "ekm-viewer bench"}
FIGURES = {
    "requests": ("Requests", "{:.0f}"),
    "heights": ("Heights", "{:.0f}"),
    "imagery": ("Imagery", "{:.0f}"),
    "repeats": ("Repeats", "{:.0f}"),
    "megabytes": ("MB", "{:.1f}"),
    "connections": ("Connections", "{:.0f}"),
    "load_s": ("Loaded from launch, s", "{:.2f}"),
    "page_load_s": ("From navigation, s", "{:.2f}"),
    "tile_load_s": ("From first request, s", "{:.2f}"),
    "sharpness": ("Sharpness", "{:.2f}"),
    "error_levels": ("RMS error", "{:.1f}"),
}

Program = Callable[[View, Path], dict]
"""Loads a view cold and gives its figures. It may save its picture."""


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--latitudes", type=float, nargs="+", metavar="DEG", default=[0, 35, 46.85])
    add("--views", nargs="+", choices=PITCHES_DEG, default=list(PITCHES_DEG))
    add("--latency-ms", type=float, metavar="MS", default=100, help="of every tile request")
    add("--rounds", type=int, metavar="N", default=1, help="report the median of N launches")
    add("--only", choices=report.NAMES, help="run one program")
    add("--lit", action="store_true", help="run ekm-viewer in its default style, not --plain")
    add("--height-samples", type=int, choices=(65, 129, 256), default=65, help="Cesium's, a side")
    add("--cesium-error", type=float, metavar="PX", default=2, help="its screen-space error")
    add("--json", type=Path, metavar="FILE", help="also write the results, with every round")
    add("--work", type=Path, metavar="DIR", default=DEFAULT_WORK, help="default: %(default)s")
    options = parser.parse_args()
    if options.rounds < 1 or options.latency_ms < 0 or max(map(abs, options.latitudes)) > 80:
        parser.error("it needs a round or more, no negative latency, and latitudes within 80°")
    options.work = options.work.resolve()
    return options


def run_cesium(
    browser: Browser, server: TileServer, options: argparse.Namespace, view: View, picture: Path
) -> dict:
    tiles = {key: {"url": server.template(key), "maxZoom": z} for key, z in MAX_ZOOMS.items()}
    tiles["heights"]["samples"], tiles["errorPx"] = options.height_samples, options.cesium_error
    launch_s = time.time()
    found = browser.load(view, tiles, picture)
    loaded_s = found.pop("navigation_epoch_s") + found["page_load_s"]
    return found | server.tally(launch_s, loaded_s)


def run_ekm(
    command: str, server: TileServer, options: argparse.Namespace, view: View, picture: Path
) -> dict:
    # It counts the tiles' heights from the geoid, and Cesium from the ellipsoid.
    view = view._replace(alt_m=view.alt_m + oracle.geoid(view.lon_deg, view.lat_deg).item())
    common = [
        *("--heights", server.template("heights"), "--encoding", "terrarium"),
        *("--imagery", server.template("imagery"), "--size", "{}x{}".format(*SIZE), "--json"),
        *["--plain"] * (not options.lit),
    ]
    with tempfile.TemporaryDirectory() as folder:
        if command == "render":
            own = [*ekm.camera_options(view), "-o", str(picture)]
        else:
            own = [str(ekm.still_flight(view, FLIGHT_S, Path(folder)))]
        done = ekm.run([command, *own, *common], options.work)
    if command == "render":
        return server.tally(done.launch_epoch_s, done.exit_epoch_s)
    loaded_s = done.launch_epoch_s + done.report["first_view_s"]
    return {"renderer": done.report["renderer"]} | server.tally(done.launch_epoch_s, loaded_s)


def compare(
    name: str, view: View, programs: dict[str, Program], world: World, options: argparse.Namespace
) -> dict[str, dict]:
    pictures = {key: options.work / "pictures" / f"network-{name}-{key}.png" for key in programs}
    rounds = {key: [] for key in programs}
    for _ in range(options.rounds):  # In turns, so that a slow minute falls on all.
        for key, program in programs.items():
            rounds[key].append(program(view, pictures[key]))
    results = {key: summary(runs, FIGURES) for key, runs in rounds.items()}
    drawn, expected = [key for key in programs if key != "bench"], expected_picture(world, view)
    for key in drawn:
        if key == "cesium" or not options.lit:  # Light and haze are not in the source.
            results[key] |= fidelity(pictures[key], expected)
    if not options.only:
        both = [pictures[key] for key in drawn]
        side_by_side(both, both[0].with_name(f"network-{name}.png"))
    return results


def markdown(results: dict) -> str:
    figures, zooms = [], []
    for name, programs in results["views"].items():
        for key, found in programs.items():
            figures.append([name, NAMES[key], *report.cells(found, FIGURES)])
            counts = (one.items() for one in found["rounds"][0]["zooms"].values())
            zooms.append([name, NAMES[key], *(" ".join(f"{z}:{n}" for z, n in c) for c in counts)])
    return "\n\n".join(
        [
            report.listed(results["setup"]),
            report.table(["View", "Program", *(title for title, _ in FIGURES.values())], figures),
            "Requests of the first round, as zoom:count.",
            report.table(["View", "Program", "Heights", "Imagery"], zooms),
        ]
    )


def main() -> None:
    options = parse()
    setup = {"Rounds": options.rounds, "Latency": f"{options.latency_ms:g} ms"}
    folders, programs, views, world = {"page": PAGE}, {}, {}, World()
    if options.only != "ekm":
        require("chromium", "Xvfb")
        folders["cesium"] = install_cesium(options.work)
    (options.work / "pictures").mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        server = stack.enter_context(serving(TileServer(folders, world, options.latency_ms / 1e3)))
        if options.only != "ekm":
            browser = stack.enter_context(browsing(server, options.work / "chromium.log"))
            probe = browser.probe()
            setup["Peer"] = (
                f"CesiumJS {CESIUM_VERSION} in {probe['browser']} on {probe['renderer']}"
            )
            programs["cesium"] = partial(run_cesium, browser, server, options)
            setup["Cesium's heights along a tile"] = options.height_samples
            setup["Cesium's screen-space error"] = options.cesium_error
        if options.only != "cesium":
            setup["ekm-viewer's style"] = "lit" if options.lit else "plain"
            programs |= {one: partial(run_ekm, one, server, options) for one in ("render", "bench")}
            # As the probe does for Chromium, this brings it off the disk. It compiles it too.
            with tempfile.TemporaryDirectory() as folder:
                ekm.run(["render", "--size=64x64", "--json", f"-o{folder}/a.png"], options.work)
        for lat_deg in options.latitudes:
            for key in options.views:
                print(f"Measuring {(name := f'{lat_deg:g}-{key}')}", file=sys.stderr)
                view = View(LON_DEG, lat_deg, GROUND_M + ABOVE_GROUND_M, 0, PITCHES_DEG[key])
                views[name] = compare(name, view, programs, world, options)
    results = {"setup": setup, "views": views}
    print(markdown(results))
    if options.json:
        options.json.write_text(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
