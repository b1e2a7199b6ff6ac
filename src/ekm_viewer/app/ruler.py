"""Measuring along the points that the user clicks."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ekm_viewer.app.tasks import BackgroundTasks
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.clipmap.drape import Drape
from ekm_viewer.geodesy.geodesic import geodesic
from ekm_viewer.geodesy.grid import level_of
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.overlays.features import Line, Point
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.scene.vectors import VectorLayer
from ekm_viewer.terrain.height_sampler import HeightSampler
from ekm_viewer.terrain.query import query_streamer

LonLat = tuple[float, float]

_COLOUR = (255, 255, 255)
_SAMPLES = 400
_SAMPLES_PER_CELL = 1 / 8


@dataclass(frozen=True, eq=False)
class Measurement:
    length_m: float
    """Along geodesics on the ellipsoid."""
    azimuth_deg: float
    """The azimuth of the last leg, at its start."""
    lon_lat_deg: Doubles
    along_m: Doubles
    heights_m: Doubles
    """The profile, above sea level. At the clicked points it has the finest detail."""

    @property
    def rise_m(self) -> float:
        return float(self.heights_m[-1] - self.heights_m[0])

    @property
    def climb_and_descent_m(self) -> tuple[float, float]:
        steps_m = np.diff(self.heights_m)
        return float(steps_m.clip(0).sum()), float((-steps_m).clip(0).sum())


def measure(stack: LayerStack, places: list[LonLat]) -> Measurement:
    """It waits for the heights."""
    pairs = list(pairwise(places))
    lengths_m = [geodesic(stack.ellipsoid, *pair, 2).length_m for pair in pairs]
    spacing_m = max(sum(lengths_m) / _SAMPLES, 1e-3)
    counts = [math.ceil(length_m / spacing_m) + 1 for length_m in lengths_m]
    legs = [
        geodesic(stack.ellipsoid, *pair, max(n, 2)) for pair, n in zip(pairs, counts, strict=True)
    ]
    points = np.vstack([places[0], *(leg.lon_lat_deg[1:] for leg in legs)])
    clicked = np.cumsum([0, *(len(leg.lon_lat_deg) - 1 for leg in legs)])
    along_m = np.interp(np.arange(len(points)), clicked, np.cumsum([0, *lengths_m]))

    sampler = HeightSampler(query_streamer(stack))
    level = math.ceil(level_of(spacing_m * _SAMPLES_PER_CELL / stack.ellipsoid.a_m))
    heights_m = sampler.sample_heights(points[:, 0], points[:, 1], level).orthometric_m
    heights_m[clicked] = sampler.sample_heights(
        points[clicked, 0], points[clicked, 1]
    ).orthometric_m
    return Measurement(sum(lengths_m), legs[-1].azimuth_deg, points, along_m, heights_m)


class Ruler:
    def __init__(self, loop: FrameLoop, tasks: BackgroundTasks) -> None:
        self._loop, self._tasks = loop, tasks
        self.is_on = False
        self.places: list[LonLat] = []
        self.measurement: Measurement | None = None

    def toggle(self) -> None:
        self.is_on = not self.is_on
        self.clear()

    def add(self, place: LonLat) -> None:
        self.set([*self.places, place])

    def undo(self) -> None:
        self.set(self.places[:-1])

    def clear(self) -> None:
        if self.places:  # Or the scene would count as changed.
            self.set([])

    def set(self, places: list[LonLat]) -> None:
        self.places, stack = places, self._loop.scene.stack

        def take(measurement: Measurement) -> None:
            if self.places is places:
                self._show(measurement)

        self._show(self.measurement if len(places) > 1 else None)
        if len(places) > 1:
            self._tasks.run(lambda: measure(stack, places), take)

    def _show(self, measurement: Measurement | None) -> None:
        self.measurement = measurement
        drapes = {Drape([(Line(measurement.lon_lat_deg), _COLOUR)]): 1.0} if measurement else {}
        points = [(Point(*place), _COLOUR, 1.0) for place in self.places]
        self._loop.change(sketch=VectorLayer(drapes, points))
