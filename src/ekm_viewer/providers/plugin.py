"""Kinds of source that other packages add. docs/data.md states the contract, which is public."""

import math
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import WHOLE_GLOBE, Entry, Role
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.geodesy.grid import Patch, step_rad
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, SourceKind, common_fields
from ekm_viewer.providers.outline import Outline
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.report import Report
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples, from_rgba, premultiplied

PLUGIN_GROUP = "ekm_viewer.sources"
_OPACITY = "layerOpacity"
"""A plug-in may have an attribute `opacity` of its own, as it could before layers had one."""
_TAKEN = {*COMMON_ATTRIBUTES, _OPACITY.lower()} - {"opacity"}
_FADE_PIXELS = 8


@dataclass(frozen=True, kw_only=True, repr=False)
class PluginEntry(Entry):
    kind: str
    """The name of the element, and of the entry point."""
    attributes: tuple[tuple[str, str], ...]
    folder: Path
    origin: str = field(compare=False)
    """The file and line, for messages."""


class PluginProvider(Provider):
    def __init__(self, entry: PluginEntry, radius_m: float) -> None:
        self._entry, self._radius_m = entry, radius_m
        role = entry.role or Role.HEIGHTS
        try:
            factory = entry_points(group=PLUGIN_GROUP)[entry.kind].load()
            self._plugin: Any = factory(dict(entry.attributes), role.value, entry.folder)
            bounds = values.bounds(",".join(map(str, getattr(self._plugin, "bounds", WHOLE_GLOBE))))
            resolution_m = values.positive(str(self._plugin.resolution_m))
        except Exception as error:
            raise self._failure(error) from error
        spacing_rad = min(resolution_m / radius_m, math.pi)
        self._outline = Outline(bounds, _FADE_PIXELS * spacing_rad)
        report = Report(
            name=entry.kind,
            location=entry.origin,
            format="plug-in",
            role=role,
            crs="longitude and latitude",
            extent=bounds,
            resolution_m=resolution_m,
            units="m" if role is Role.HEIGHTS else None,
            nodata="NaN" if role is Role.HEIGHTS else "alpha",
        )
        super().__init__(report, Cap.of_bounds(*bounds), spacing_rad, None)

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        if (inside := self._outline.coverage(patch)) is not None and not inside.any():
            return None
        lon_deg, lat_deg = (
            np.broadcast_to(angle, patch.shape) for angle in patch.all_lon_lat_deg()
        )
        is_heights = self.report.role is Role.HEIGHTS
        try:
            found = np.asarray(
                self._plugin.sample(lon_deg, lat_deg, step_rad(patch.level) * self._radius_m)
            )
            shape = patch.shape if is_heights else (*patch.shape, 4)
            if found.shape != shape or not (is_heights or found.dtype == np.uint8):
                raise ValueError(f"sample gave {found.dtype} {found.shape} where {shape} is needed")
            if is_heights:
                samples = premultiplied(
                    found.astype(np.float32), np.isfinite(found).astype(np.float32)
                )
            else:
                samples = from_rgba(found)
        except Exception as error:
            raise self._failure(error) from error
        return samples if inside is None else samples.faded(inside)

    def _failure(self, error: Exception) -> InputError:
        return InputError(
            f"{self._entry.origin}: the plug-in <{self._entry.kind}> failed"
            f" ({type(error).__name__}: {error}). Check its attributes, or update it."
        )


def _parse(kind: str, element: Element, role: Role) -> Entry:
    own = {name.lower(): element.get(name) or "" for name in element.attributes}
    folder = own.pop("relativeto", "").replace("\\", "/")
    return PluginEntry(
        kind=kind,
        attributes=tuple(item for item in own.items() if item[0] not in _TAKEN),
        folder=element.folder / folder,
        origin=element.where,
        **common_fields(element, role, opacity=_OPACITY),
    )


def _write(entry: PluginEntry, writer: Writer) -> ElementTree.Element:
    moved = entry.folder.resolve() != writer.folder.resolve()
    return writer.element(
        entry.kind, **dict(entry.attributes), relativeTo=entry.folder if moved else None
    )


def plugin_kind(name: str) -> SourceKind[PluginEntry]:
    return SourceKind(
        name,
        PluginEntry,
        partial(_parse, name),
        _write,
        lambda entry, ellipsoid, _: [PluginProvider(entry, ellipsoid.a_m)],
        opacity_attribute=_OPACITY,
    )
