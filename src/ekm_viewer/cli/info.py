"""ekm-viewer info"""

import json
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from typing import Any

import click
import numpy as np

from ekm_viewer.api.globe import session_of
from ekm_viewer.base.errors import GraphicsError
from ekm_viewer.catalog.description import OverlayEntry
from ekm_viewer.cli.data_options import DataOptions, data_options
from ekm_viewer.cli.options import json_option
from ekm_viewer.layers.layer import Layer
from ekm_viewer.overlays.features import Overlay
from ekm_viewer.providers.provider import Provider
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.quality import choose_quality

_MAX_SHEETS_LISTED = 8


@click.command()
@data_options
@json_option
def info(data: DataOptions, as_json: bool) -> None:
    """Show how each source was understood, and the GL renderer."""
    with data.open() as globe:
        stack = session_of(globe).stack
    sources, ellipsoid = stack.sources, stack.ellipsoid
    overlays = [_overlay_record(*pair) for pair in stack.overlays]
    renderer, quality, problem = None, None, None
    try:
        with closing(Graphics.headless()) as graphics:
            renderer, quality = graphics.renderer, choose_quality("auto", graphics).name
    except GraphicsError as error:
        problem = str(error)
    if as_json:
        result = {
            "sources": [_record(*pair) for pair in sources],
            "overlays": overlays,
            "ellipsoid": {"a": ellipsoid.a_m, "b": ellipsoid.b_m},
            "renderer": renderer,
            "quality": quality,
        }
        click.echo(json.dumps(result, indent=2))
        return
    has_own = bool(overlays) or bool(stack.own_layers)
    for layer in dict.fromkeys(layer for layer, _ in sources):
        if has_own and layer.entry.built_in:
            continue
        for provider in (sheets := layer.providers)[:_MAX_SHEETS_LISTED]:
            click.echo(_description(layer, provider))
        if (more := len(sheets) - _MAX_SHEETS_LISTED) > 0:
            click.echo(f"... and {more} more files; --json lists them all.\n")
    for record in overlays:
        click.echo(_overlay_description(record))
    if has_own and (under := [one.name for one, _ in sources if one.entry.built_in]):
        click.echo(f"Underneath: the built-in Earth ({', '.join(under)})")
    click.echo(f"Ellipsoid: a = {ellipsoid.a_m:.3f} m, b = {ellipsoid.b_m:.3f} m")
    click.echo(f"Renderer: {problem or f'{renderer}, with the {quality} preset'}")


def _record(layer: Layer, provider: Provider) -> dict[str, Any]:
    entry = layer.entry
    return asdict(provider.report) | {
        "role": provider.report.role.value,
        "datum": provider.datum,
        "priority": entry.priority,
        "credit": entry.credit,
        "built_in": entry.built_in,
        "visible": entry.style.visible,
    }


def _overlay_record(entry: OverlayEntry, overlay: Overlay) -> dict[str, Any]:
    points = [[point.lon_deg, point.lat_deg] for point in overlay.points]
    places = np.vstack([np.reshape(points, (-1, 2)), *(line.lon_lat_deg for line in overlay.lines)])
    outlines = sum(line.is_outline for line in overlay.lines)
    return {
        "location": str(entry.path),
        "format": overlay.format,
        "lines": len(overlay.lines) - outlines,
        "outlines": outlines,
        "points": len(overlay.points),
        "extent": [*places.min(axis=0).tolist(), *places.max(axis=0).tolist()],
        "warnings": overlay.warnings,
        "credit": entry.credit,
        "visible": entry.style.visible,
    }


def _overlay_description(record: dict[str, Any]) -> str:
    facts = [
        ("role", "overlay" + ("" if record["visible"] else " (hidden)")),
        ("format", record["format"]),
        ("extent", _extent(*record["extent"])),
        *((kind, str(record[kind] or "")) for kind in ("lines", "outlines", "points")),
        ("credit", record["credit"]),
        *(("warning", text) for text in record["warnings"]),
    ]
    return _listing(record["location"], facts)


def _description(layer: Layer, provider: Provider) -> str:
    report = provider.report
    size = f", {report.size[0]} x {report.size[1]} pixels" if report.size else ""
    facts = [
        ("role", report.role.value + (" (synthetic)" if report.synthetic else "")),
        ("shown", "" if layer.entry.style.visible else "no"),
        ("format", report.format + size),
        ("CRS", report.crs),
        ("extent", _extent(*report.extent)),
        ("resolution", f"{float(f'{report.resolution_m:.4g}'):g} m"),
        ("bands", report.bands),
        ("units", report.units),
        ("datum", provider.datum),
        ("nodata", report.nodata),
        ("priority", "lowest" if layer.entry.priority <= -1e9 else f"{layer.entry.priority:g}"),
        ("credit", layer.entry.credit),
        *(("assumed", text) for text in report.assumptions),
    ]
    return _listing(report.location or report.name, facts)


def _extent(west: float, south: float, east: float, north: float) -> str:
    return f"longitude {west:z.6f} to {east:z.6f}, latitude {south:z.6f} to {north:z.6f}"


def _listing(title: str, facts: Sequence[tuple[str, str | None]]) -> str:
    return f"{title}\n" + "".join(f"  {label:<11}{text}\n" for label, text in facts if text)
