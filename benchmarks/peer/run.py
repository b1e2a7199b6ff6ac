"""ekm-viewer against CesiumJS, on the same data, cameras and rasteriser. See README.md."""

import argparse
import json
import statistics
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import report
from accuracy import pixel_errors
from browser import Browser, open_browser
from ekm import Ekm
from grids import FINEST_LEVEL
from matching import MEASURES, matching_options
from PIL import Image
from prepare import CESIUM_VERSION, DEFAULT_WORK, install_cesium, prepare_data, require
from views import SIZE, VIEWS


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Options after -- go to ekm-viewer's bench and render."
    )
    add = parser.add_argument
    add("--views", nargs="+", choices=VIEWS, default=VIEWS, metavar="NAME", help=", ".join(VIEWS))
    add("--json", type=Path, metavar="FILE", help="also write the results, with every round")
    add("--work", type=Path, metavar="DIR", default=DEFAULT_WORK, help="default: %(default)s")
    add("--rounds", type=int, metavar="N", default=1, help="report the median of N launches")
    add("--only", choices=report.NAMES, help="run one program")
    add("--draw-while-loading", action="store_true", help="let both draw as in a window")
    add("--match", choices=MEASURES, help="set ekm-viewer to Cesium's error, view by view")
    levels = range(FINEST_LEVEL, FINEST_LEVEL + 3)
    add("--height-level", type=int, choices=levels, default=levels[0], help="Cesium's finest")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    options = parser.parse_args(sys.argv[1:split])
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    options.ekm_options, options.work = sys.argv[split + 1 :], options.work.resolve()
    return options


def compare(
    name: str, browser: Browser | None, ekm: Ekm | None, dem: Path, options: argparse.Namespace
) -> dict[str, dict]:
    view = VIEWS[name]
    pictures = {key: options.work / "pictures" / f"{name}-{key}.png" for key in report.NAMES}
    drawn = {}
    if browser:
        drawn["cesium"] = browser.capture(view, pictures["cesium"])
    if browser and ekm and options.match:
        ekm = ekm.but(matching_options(view, drawn["cesium"], dem, options.match) or [])
    if ekm:
        drawn["ekm"], triangles = ekm.capture(view, pictures["ekm"])
    if browser and ekm:
        side_by_side(list(pictures.values()), pictures["ekm"].with_stem(name))
    rounds = {program: [] for program in drawn}
    for _ in range(options.rounds):  # In turns, so that a slow minute falls on both.
        if browser:
            rounds["cesium"].append(browser.measure(view, options.draw_while_loading))
        if ekm:
            rounds["ekm"].append(ekm.measure(view, options.draw_while_loading))
    results = pixel_errors(view, drawn, dem)
    for program, runs in rounds.items():
        results[program] |= summary(runs, report.FIGURES)
    if ekm:
        results["ekm"]["options"] = " ".join(ekm.options)
    if ekm and triangles != results["ekm"]["triangles"]:
        print(f"Warning: the error is of another mesh, of {triangles} triangles.", file=sys.stderr)
    return results


def summary(runs: list[dict], keys: Iterable[str]) -> dict:
    for run in runs:
        if "renderer" in run and "llvmpipe" not in run["renderer"]:
            sys.exit(f"Drawn with {run['renderer']}. Set LIBGL_ALWAYS_SOFTWARE=1 for llvmpipe.")
    figures = [key for key in keys if key in runs[0]]
    return {key: statistics.median(run[key] for run in runs) for key in figures} | {"rounds": runs}


def side_by_side(pictures: list[Path], path: Path) -> None:
    sheet = Image.new("RGB", (SIZE[0] * len(pictures), SIZE[1]))
    for index, picture in enumerate(pictures):
        with Image.open(picture) as image:
            sheet.paste(image, (SIZE[0] * index, 0))
    sheet.save(path)


def main() -> None:
    options = parse()
    if options.only != "ekm":
        require("chromium", "Xvfb")
    data = prepare_data(options.work, options.height_level)
    (options.work / "pictures").mkdir(exist_ok=True)
    setup, views, browser, ekm = {"Rounds": options.rounds}, {}, None, None
    with ExitStack() as stack:
        if options.only != "ekm":
            cesium, log = install_cesium(options.work), options.work / "chromium.log"
            browser = stack.enter_context(open_browser(cesium, data, log))
            probe = browser.probe()
            setup |= {
                "Peer": f"CesiumJS {CESIUM_VERSION} in {probe['browser']} on {probe['renderer']}",
                "Both draw while loading": "yes" if options.draw_while_loading else "no",
                "Cesium's finest level of heights": options.height_level,
                "Cesium's tiling, not counted": f"{data.tiling_s:.0f} s",
                "Chromium with an empty page": f"{probe['empty_page_mb']:.0f} MB",
            }
        if options.only != "cesium":
            ekm = Ekm(data, options.ekm_options, options.work)
            setup["ekm-viewer's options"] = " ".join(["--plain", *options.ekm_options])
        for name in options.views:
            print(f"Measuring {name}", file=sys.stderr)
            views[name] = compare(name, browser, ekm, data.dem, options)
    results = {"setup": setup, "views": views}
    if not options.only:
        results["ratios"] = report.ratios(views)
    print(report.markdown(results))
    if options.json:
        options.json.write_text(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
