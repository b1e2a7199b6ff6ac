"""Where the sources of one role lie, and so to which level each tile must be made."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ekm_viewer.baking.settings import Settings
from ekm_viewer.base.arrays import Bools, Doubles, Floats, Ints
from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds, Role
from ekm_viewer.compositing.mosaic import (
    COLOUR_OVERSAMPLING,
    HEIGHT_OVERSAMPLING,
    Mosaic,
    geoid_level,
)
from ekm_viewer.geodesy.grid import FINEST_LEVEL, TILE, Patch, resolving_level, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap, angle_between, angles, normal_at
from ekm_viewer.providers.provider import Provider, fill_reach_rad
from ekm_viewer.sampling.detail import Detail, nearness

OVERLAP_RAD = math.radians(5)
"""How far data goes on beyond a partition's border, as in the published method."""
_OVERLAP_STEPS = 160
"""A tile farther beyond the border has no children that the viewer asks for."""
_OVERLAP_LEVELS = 2
"""Out there, tiles only feed coarser ones. They are made this many levels above the data's own."""
_FILL_STEPS = 128
"""The slope around a DEM is smooth, so a tile this far from the data needs no finer ones..."""
_STEPS_ACROSS_FILL = 512
"""...once the slope is this many of its steps wide."""
_FADE_STEPS = 4
_PROBES = 16
"""Across a tile."""
_MARGIN_STEPS = _FADE_STEPS + 2
_MARGIN_PIXELS = 8
"""Filters and feathers reach beyond a tile, and beyond the data."""


class Footprints:
    """A footprint is where a cap and a box of longitudes and latitudes overlap. Arrays run over
    them, in the order of the mosaic's sheets."""

    def __init__(self, mosaic: Mosaic, role: Role, settings: Settings, radius_m: float) -> None:
        self._bounds = settings.bounds
        self._slope_rad = fill_reach_rad(role, 0.0, radius_m)
        found = [
            (sheet, one, cap)
            for sheet in mosaic.sheets
            for one in mosaic.details_of(sheet)
            for cap in sheet.provider.pieces() or [one.extent]
        ]
        self.sheets, self._details = [row[0] for row in found], [row[1] for row in found]
        self._caps = [row[2] for row in found]
        self._centres = np.array([cap.centre for cap in self._caps])
        self._radii_rad = np.array([cap.radius_rad for cap in self._caps])
        boxes = {sheet: _box(sheet.provider) for sheet in mosaic.sheets}
        self._boxes_deg = np.array([boxes[sheet][0] for sheet in self.sheets])
        self._doubts_rad = np.array([boxes[sheet][1] for sheet in self.sheets])
        self._slacks_rad = _MARGIN_PIXELS * np.array([one.spacing_rad for one in self._details])
        self._reaches_rad = 1.1 * np.array([one.reach_rad for one in self._details])

        from_bounds = box_gap_rad(self._centres, self._bounds) - self._radii_rad - self._slacks_rad
        self.shows: Bools = from_bounds <= self._slope_rad + self._reaches_rad
        """Whether each is near enough to the bounds to add anything."""

        asked = resolving_level((settings.resolution_m or 1e-9) / radius_m)
        # A sheet that is smaller than a sample would be left out, and thousands of them too.
        limit = _level(self._radii_rad).clip(asked, FINEST_LEVEL)
        extra = HEIGHT_OVERSAMPLING if role is Role.HEIGHTS else COLOUR_OVERSAMPLING
        own = np.array([one.level for one in self._details])
        geoids = [
            geoid_level(grid) if (grid := sheet.provider.geoid) else 0 for sheet in self.sheets
        ]
        self.own_levels: Ints = np.minimum(own, limit)
        self.finest_levels: Ints = np.minimum(np.maximum(own + extra, geoids), limit)
        self.fill_levels: Ints = np.minimum(
            _level(np.array(self._slope_rad / _STEPS_ACROSS_FILL)), self.finest_levels
        )

    def levels(self, partition: Partition, level: int, x: Ints, y: Ints, which: Ints) -> Ints:
        """For pairs of a tile and a footprint: no tile within that one need be finer than this.
        It is −1 if the source adds nothing to the tile."""
        step = step_rad(level)
        phi, theta = ((index + 0.5) * TILE * step - math.pi for index in (x, y))
        half_rad = (TILE / 2 + _MARGIN_STEPS) * step
        middles = partition.to_normal(phi, theta)
        from_data = self._gaps_rad(middles, which) - half_rad * math.sqrt(2)
        from_bounds = box_gap_rad(middles, self._bounds) - half_rad * math.sqrt(2)
        nearest = (np.maximum(np.abs(angle) - half_rad, 0) for angle in (phi, theta))
        beyond = np.maximum(partition.grid_outside_rad(*nearest), self._beyond(partition, which))

        touches = (from_data <= self._reaches_rad[which]) & (from_bounds <= self._slope_rad)
        away = _level(np.maximum(from_data, from_bounds) / _FILL_STEPS)
        least = np.maximum(self.own_levels[which] - _OVERLAP_LEVELS, 0)
        wanted = np.minimum(
            np.maximum(away, self.fill_levels[which]),
            np.maximum(_level(beyond / _OVERLAP_STEPS), least),
        )
        wanted = np.minimum(wanted, self.finest_levels[which])
        return np.where(touches & self.shows[which] & (beyond <= OVERLAP_RAD), wanted, -1)

    def finer(self, patch: Patch, which: Ints) -> Floats | float:
        """The share of each sample at which the data is finer than the patch; one number for all,
        if the footprints that touch it agree."""
        is_finer = self.own_levels[which] > patch.level
        if is_finer.all() or not is_finer.any():
            return float(is_finer.any())
        width_rad = 2 * step_rad(patch.level)
        return nearness(patch, ((self._caps[i], width_rad) for i in which[is_finer]))

    def holds(self, cap: Cap) -> bool:
        """Whether the bounds take in all of a cap."""
        return bool(box_gap_rad(cap.centre, self._bounds) < -cap.radius_rad)

    def may_show(self, partition: Partition, level: int, x: Ints, y: Ints) -> Bools:
        """For tiles: false only where `fade` leaves nothing."""
        step, along = step_rad(level), np.linspace(0, 1, _PROBES + 1)
        phi, theta = np.broadcast_arrays(
            (x[:, None, None] + along) * TILE * step - math.pi,
            (y[:, None, None] + along[:, None]) * TILE * step - math.pi,
        )
        gap_rad = box_gap_rad(partition.to_normal(phi, theta), self._bounds).min(axis=(1, 2))
        width_rad = max(self._slope_rad, _FADE_STEPS * step)
        return np.asarray(gap_rad < width_rad + TILE / _PROBES * step * math.sqrt(0.5))

    def fade(self, patch: Patch) -> Floats | None:
        """Beyond the bounds, data fades out as it does beyond its own edge. None within them."""
        if self.holds(patch.cap):
            return None
        width_rad = max(self._slope_rad, _FADE_STEPS * step_rad(patch.level))
        gap_rad = box_gap_rad(normal_at(*patch.all_lon_lat_deg()), self._bounds)
        near = np.clip(1.25 - 1.25 * gap_rad / width_rad, 0, 1)
        return np.asarray(near * near * (3 - 2 * near), np.float32)

    def details(self, which: Sequence[int]) -> list[Detail]:
        """As the viewer is to know them."""
        within = Cap.of_bounds(*self._bounds)
        whole = {id(self._details[i]): (self._details[i], int(self.own_levels[i])) for i in which}
        return [
            Detail(
                min(one.extent, within, key=lambda cap: cap.radius_rad),
                max(one.reach_rad, 0.0 if self.holds(one.extent) else self._slope_rad),
                one.spacing_rad if level == one.level else step_rad(level),
                level,
            )
            for one, level in whole.values()
        ]

    def bounds(self, which: Sequence[int]) -> Bounds:
        """Roughly, for people to read."""
        left, bottom, right, top = self._bounds
        boxes = np.array([self.sheets[i].provider.report.extent for i in which])
        is_cut, middles = right - left < 360, boxes[:, ::2].mean(axis=1)
        boxes[:, ::2] += 360 * np.round(((left + right) / 2 - middles[:, None]) / 360) * is_cut
        (west, south), (east, north) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        if east - west >= 360:
            west, east = left, right
        elif is_cut:
            west, east = max(west, left), min(east, right)
        return float(west), float(max(south, bottom)), float(east), float(min(north, top))

    def rough_tiles(self) -> float:
        """An overestimate, but one that needs no plan."""
        radii_rad = np.minimum(self._radii_rad, Cap.of_bounds(*self._bounds).radius_rad)
        areas = self.shows * 4 * math.pi * np.sin(radii_rad / 2) ** 2
        return float((areas * 4.0**self.finest_levels).sum() / math.tau**2)

    def _gaps_rad(self, normals: Doubles, which: Ints) -> Doubles:
        from_cap = angle_between(normals, self._centres[which]) - self._radii_rad[which]
        from_box = box_gap_rad(normals, self._boxes_deg[which].T) - self._doubts_rad[which]
        return np.asarray(np.maximum(from_cap, from_box) - self._slacks_rad[which])

    def _beyond(self, partition: Partition, which: Ints) -> Doubles:
        """How far each footprint, at the least, lies outside a partition."""
        middles = partition.grid_outside_rad(*partition.to_grid(self._centres[which]))
        sizes_rad = self._radii_rad[which] + self._reaches_rad[which] + self._slacks_rad[which]
        return np.asarray(middles - sizes_rad)


def box_gap_rad(normals: Doubles, box_deg: ArrayLike) -> Doubles:
    """At least how far places are outside west, south, east and north; negative inside."""
    west, south, east, north = np.radians(box_deg)
    lon, lat = angles(normals)
    past = np.abs((lon - (west + east) / 2 + math.pi) % math.tau - math.pi) - (east - west) / 2
    across = np.arcsin(np.cos(lat) * np.sin(np.clip(past, -math.pi / 2, math.pi / 2)))
    sides = (
        np.where(east - west < math.tau - 1e-9, across, -np.inf),
        np.where(south > -math.pi / 2, south - lat, -np.inf),
        np.where(north < math.pi / 2, lat - north, -np.inf),
    )
    return np.asarray(np.maximum.reduce(sides))


def _box(provider: Provider) -> tuple[Bounds, float]:
    """Its box, and by how much that may be too small: a raster's is from 16 cells a side."""
    if not provider.has_true_bounds:
        return WHOLE_GLOBE, 0.0
    box, radius_rad = provider.report.extent, provider.extent.radius_rad
    return box, radius_rad / 16 + max(radius_rad - Cap.of_bounds(*box).radius_rad, 0)


def _level(step: Doubles) -> Ints:
    """The coarsest whose step is no larger."""
    return np.ceil(np.log2(step_rad(0) / np.maximum(step, 1e-12))).astype(np.int64)
