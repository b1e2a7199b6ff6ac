"""A chart of frame time and altitude along a flight."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import output
from ekm_viewer.benchmarking.bench import Sample
from ekm_viewer.profiler.export import check_writable

_ENDINGS = (".png", ".svg", ".pdf")
_BLUE, _GREY, _RED = "#1f66b0", "#707780", "#d1342b"


def check_plot(path: Path) -> None:
    """It imports nothing, which would count toward the flight's memory and start-up."""
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: this is no name for a plot. End it in {', '.join(_ENDINGS)}.")
    if find_spec("matplotlib") is None:
        raise InputError(
            f"{path}: a plot needs Matplotlib. Run pip install matplotlib (the extra `plot`)."
        )
    check_writable(path)


def write_plot(path: Path, samples: Sequence[Sample], title: str) -> None:
    from matplotlib.figure import Figure

    time_s = np.array([sample.time_s for sample in samples])
    frame_ms = np.array([sample.cost.frame_ms for sample in samples])
    alt_km = np.array([sample.camera.alt_m for sample in samples]) / 1e3
    lacking = np.array([not sample.full_detail for sample in samples])

    figure = Figure(figsize=(10, 6), dpi=110, layout="constrained")
    figure.suptitle(title, parse_math=False)
    costs, path_flown = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    costs.plot(time_s, frame_ms, color=_BLUE, linewidth=1, label="Frame")
    plan_ms = [sample.cost.plan_ms for sample in samples]
    costs.plot(time_s, plan_ms, color=_GREY, linewidth=1, label="Planning")
    path_flown.plot(time_s, alt_km, color=_BLUE)
    label = f"Lacked full detail: {lacking.sum()} of {len(samples)} frames"
    costs.plot(time_s[lacking], frame_ms[lacking], ".", color=_RED, label=label)
    path_flown.plot(time_s[lacking], alt_km[lacking], ".", color=_RED)
    costs.set(ylabel="Time, ms", ylim=(0, None))
    costs.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    path_flown.set(xlabel="Time along the flight, s", ylabel="Altitude, km")
    if 0 < 20 * alt_km.min() < alt_km.max():
        path_flown.set_yscale("log")
    for axes in (costs, path_flown):
        axes.grid(alpha=0.3)
    with output(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())
