"""Kinds of source that other packages add. docs/data.md states the contract, which is public."""

import math
from importlib.metadata import entry_points
from typing import Any

import numpy as np

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import WHOLE_GLOBE, PluginEntry, Role
from ekm_viewer.catalog.entries import PLUGIN_GROUP
from ekm_viewer.geodesy.grid import Patch, step_rad
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.outline import Outline
from ekm_viewer.providers.report import Report
from ekm_viewer.sampling.samples import Samples, from_rgba, premultiplied

_FADE_PIXELS = 8


class PluginProvider:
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
        self.identity: str | None = None
        self.extent, self.reach_rad = Cap.of_bounds(*bounds), 0.0
        self.spacing_rad = min(resolution_m / radius_m, math.pi)
        self._outline = Outline(bounds, _FADE_PIXELS * self.spacing_rad)
        self.report = Report(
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

    def sample(self, patch: Patch) -> Samples | None:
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

    def void_fill(self, patch: Patch) -> Samples | None:
        return None

    def _failure(self, error: Exception) -> InputError:
        return InputError(
            f"{self._entry.origin}: the plug-in <{self._entry.kind}> failed"
            f" ({type(error).__name__}: {error}). Check its attributes, or update it."
        )
