"""ekm-viewer info"""

import json
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from itertools import groupby
from typing import Any

import click
import numpy as np

from ekm_viewer.api.globe import session_of
from ekm_viewer.base.errors import GraphicsError
from ekm_viewer.catalog.description import OverlayEntry
from ekm_viewer.cli.data_options import DataOptions, data_options
from ekm_viewer.cli.options import json_option
from ekm_viewer.layers.stack import Member
from ekm_viewer.overlays.features import Overlay
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.quality import choose_quality

_MAX_SHEETS_LISTED = 8


@click.command()
@data_options
@json_option
def info(data: DataOptions, as_json: bool) -> None:
    """Show how each source was understood, and the GL renderer."""
    with data.open() as globe:
        world = session_of(globe).world
    members, ellipsoid = world.members, world.ellipsoid
    overlays = [_overlay_record(*pair) for pair in world.overlays]
    renderer, quality, problem = None, None, None
    try:
        with closing(Graphics.headless()) as graphics:
            renderer, quality = graphics.renderer, choose_quality("auto", graphics).name
    except GraphicsError as error:
        problem = str(error)
    if as_json:
        result = {
            "sources": [_record(member) for member in members],
            "overlays": overlays,
            "ellipsoid": {"a": ellipsoid.a_m, "b": ellipsoid.b_m},
            "renderer": renderer,
            "quality": quality,
        }
        click.echo(json.dumps(result, indent=2))
        return
    has_own = bool(overlays) or not all(member.entry.built_in for member in members)
    for _, group in groupby(members, lambda member: id(member.entry)):
        sheets = list(group)
        if has_own and sheets[0].entry.built_in:
            continue
        for member in sheets[:_MAX_SHEETS_LISTED]:
            click.echo(_description(member))
        if (more := len(sheets) - _MAX_SHEETS_LISTED) > 0:
            click.echo(f"... and {more} more files; --json lists them all.\n")
    for record in overlays:
        click.echo(_overlay_description(record))
    if has_own and (under := [m.report.name for m in members if m.entry.built_in]):
        click.echo(f"Underneath: the built-in Earth ({', '.join(under)})")
    click.echo(f"Ellipsoid: a = {ellipsoid.a_m:.3f} m, b = {ellipsoid.b_m:.3f} m")
    click.echo(f"Renderer: {problem or f'{renderer}, with the {quality} preset'}")


def _record(member: Member) -> dict[str, Any]:
    entry = member.entry
    return asdict(member.report) | {
        "role": member.report.role.value,
        "datum": member.datum,
        "priority": entry.priority,
        "credit": entry.credit,
        "built_in": entry.built_in,
        "visible": entry.visible,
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
        "visible": entry.visible,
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


def _description(member: Member) -> str:
    report = member.report
    size = f", {report.size[0]} x {report.size[1]} pixels" if report.size else ""
    facts = [
        ("role", report.role.value + (" (synthetic)" if report.synthetic else "")),
        ("shown", "" if member.entry.visible else "no"),
        ("format", report.format + size),
        ("CRS", report.crs),
        ("extent", _extent(*report.extent)),
        ("resolution", f"{float(f'{report.resolution_m:.4g}'):g} m"),
        ("bands", report.bands),
        ("units", report.units),
        ("datum", member.datum),
        ("nodata", report.nodata),
        ("priority", "lowest" if member.entry.priority <= -1e9 else f"{member.entry.priority:g}"),
        ("credit", member.entry.credit),
        *(("assumed", text) for text in report.assumptions),
    ]
    return _listing(report.location or report.name, facts)


def _extent(west: float, south: float, east: float, north: float) -> str:
    return f"longitude {west:z.6f} to {east:z.6f}, latitude {south:z.6f} to {north:z.6f}"


def _listing(title: str, facts: Sequence[tuple[str, str | None]]) -> str:
    return f"{title}\n" + "".join(f"  {label:<11}{text}\n" for label, text in facts if text)
