"""The results as Markdown. Every ratio is Cesium's figure over ekm-viewer's."""

from statistics import geometric_mean

NAMES = {"cesium": "CesiumJS", "ekm": "ekm-viewer"}
ERRORS = ("error_mean_px", "error_p95_px", "error_p99_px")
FIGURES = {
    "frame_ms": ("Frame, ms", "{:.1f}"),
    "triangles": ("Triangles", "{:,.0f}"),
    "load_s": ("Loaded from launch, s", "{:.2f}"),
    "page_load_s": ("From navigation, s", "{:.2f}"),
    "memory_mb": ("Peak PSS, MB", "{:.0f}"),
    "error_mean_px": ("Error, mean px", "{:.3f}"),
    "error_p95_px": ("p95", "{:.3f}"),
    "error_p99_px": ("p99", "{:.3f}"),
    "ground_share": ("Ground", "{:.1%}"),
}
RATIOS = {
    "frame_ms": "Frame",
    "load_s": "Loaded from launch",
    "page_load_s": "Cesium from navigation",
    "memory_mb": "Memory",
    "error_mean_px": "Error, mean",
    "error_p95_px": "p95",
    "error_p99_px": "p99",
}


def ratios(views: dict[str, dict]) -> dict[str, dict]:
    """For each view, and last their geometric mean. ekm-viewer always counts from launch."""
    rows = {
        name: {key: both["cesium"][key] / both["ekm"][key.removeprefix("page_")] for key in RATIOS}
        for name, both in views.items()
    }
    mean = {key: geometric_mean(row[key] for row in rows.values()) for key in RATIOS}
    return rows | {"geometric mean": mean}


def markdown(results: dict) -> str:
    parts = [listed(results["setup"])]
    rows = [
        [name, NAMES[program], *cells(found, FIGURES), found.get("options", "")]
        for name, programs in results["views"].items()
        for program, found in programs.items()
    ]
    titles = ["View", "Program", *(title for title, _ in FIGURES.values()), "Options"]
    parts.append(table(titles, rows))
    if "ratios" in results:
        parts.append("CesiumJS over ekm-viewer. Above 1, ekm-viewer is ahead.")
        parts.append(_ratio_table(results["ratios"]))
    return "\n\n".join(parts)


def _ratio_table(ratios: dict[str, dict]) -> str:
    rows = [[name, *(f"{row[key]:.2f}" for key in RATIOS)] for name, row in ratios.items()]
    return table(["View", *RATIOS.values()], rows)


def listed(setup: dict) -> str:
    return "\n".join(f"- {key}: {value}" for key, value in setup.items())


def cells(found: dict, figures: dict[str, tuple[str, str]]) -> list[str]:
    return [form.format(found[key]) if key in found else "" for key, (_, form) in figures.items()]


def table(titles: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [titles, ["---"] * len(titles), *rows])
