"""A chart of frame time against pixel error, with a curve for each mesher."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle, groupby
from pathlib import Path

from ekm_viewer.base.files import output
from ekm_viewer.benchmarking.comparison import Result
from ekm_viewer.meshers.choice import MESHERS

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_LOOKS = dict(zip(MESHERS, cycle(zip(_COLOURS, "o^sDvP", strict=True))))
_DASHES = ("-", "--", ":", "-.")
_COLUMNS = 3
_MIN_PX = 0.001


def write_comparison(
    path: Path, panels: Sequence[tuple[str, Sequence[Result]]], title: str
) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    rows, columns = math.ceil(len(panels) / _COLUMNS), min(len(panels), _COLUMNS)
    size = max(3.7 * columns, 8), max(3.1 * rows + 0.8, 5)
    figure = Figure(figsize=size, dpi=100, layout="constrained")
    figure.suptitle(title, parse_math=False)
    figure.supylabel("Frame time, ms", fontsize="medium")
    for number, (name, results) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        seen: list[str] = []
        for (kind, label), group in groupby(results, partial(_curve, results)):
            own = list(group)
            axes.loglog(
                [max(result.error_p99_px or 0, _MIN_PX) for result in own],
                [result.frame_ms for result in own],
                _DASHES[seen.count(kind) % len(_DASHES)],
                color=_LOOKS[kind][0],
                marker=_LOOKS[kind][1],
                markersize=5,
                label=label,
            )
            seen.append(kind)
        axes.set_title(name, fontsize="medium", parse_math=False)
        axes.set_xlabel("Error at the 99th percentile, px")
        for axis in (axes.xaxis, axes.yaxis):
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=min(len(seen), 4), frameon=False)
    with output(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())


def _curve(results: Sequence[Result], result: Result) -> tuple[str, str]:
    """Its mesher, and a label with the parameters, but for the detail, that set it apart."""
    mesher = result.mesher
    rivals = [other.mesher.settings for other in results if other.mesher.name == mesher.name]
    apart = [
        f"{name}={value}"
        for name, value in list(mesher.settings.items())[1:]
        if any(rival[name] != value for rival in rivals)
    ]
    return mesher.name, " ".join([mesher.name, *apart])
