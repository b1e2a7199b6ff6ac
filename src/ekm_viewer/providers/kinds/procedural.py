"""Seeded fractal heights. They are synthetic, and say so wherever they are reported."""

import math
from dataclasses import dataclass
from xml.etree import ElementTree

import cv2
import numpy as np

from ekm_viewer.base.arrays import Doubles, Floats
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds, Entry, Role
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.geodesy.grid import FINEST_LEVEL, Patch, level_of, step_rad
from ekm_viewer.geodesy.sphere import Cap, rotation
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, SourceKind, common_fields
from ekm_viewer.providers.outline import Outline
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.report import Report
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples
from ekm_viewer.sampling.upsample import coarsened, upsampled

_TABLE = 256
_ROUGHNESS = 0.52
"""Each octave has half the wavelength of the last, and this share of its amplitude."""
_SAMPLES_PER_CELL = 32
"""An octave sampled this finely is interpolated from there on."""


@dataclass(frozen=True, kw_only=True, repr=False)
class ProceduralEntry(Entry):
    role: Role | None = Role.HEIGHTS
    priority: float = -1e9
    """Under all real data, so that it fills gaps."""
    seed: int = 0
    amplitude_m: float = 5000.0
    wavelength_m: float = 12000.0
    resolution_m: float = 30.0
    bounds: Bounds = WHOLE_GLOBE


class ProceduralProvider(Provider):
    """Value noise in three dimensions, so that it has no seam and no pole."""

    def __init__(self, entry: ProceduralEntry, radius_m: float) -> None:
        spacing_rad = max(entry.resolution_m / radius_m, step_rad(FINEST_LEVEL))
        self._outline = Outline(entry.bounds, entry.wavelength_m / 2 / radius_m)
        self._middle_m = entry.amplitude_m / 2
        # RandomState's numbers are frozen, so a seed means the same in every release of NumPy.
        random = np.random.RandomState(entry.seed % 2**32)
        self._table = random.uniform(-1, 1, (_TABLE, _TABLE)).astype(np.float32)
        first_rad = min(entry.wavelength_m / 2 / radius_m, 1.0)
        count = max(math.floor(math.log2(first_rad / spacing_rad)), 1)
        self._octaves = [
            (
                first_rad / 2**n,
                self._middle_m * (1 - _ROUGHNESS) * _ROUGHNESS**n,
                rotation(random.uniform(-3, 3, 3)),
            )
            for n in range(count)
        ]
        report = Report(
            name=f"procedural (synthetic, seed {entry.seed})",
            location="",
            format="fractal noise",
            role=Role.HEIGHTS,
            crs="longitude and latitude",
            extent=entry.bounds,
            resolution_m=spacing_rad * radius_m,
            units="m",
            synthetic=True,
        )
        super().__init__(report, Cap.of_bounds(*entry.bounds), spacing_rad, f"{entry} {radius_m}")

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        if (coverage := self._outline.coverage(patch)) is not None and not coverage.any():
            return None
        # Octaves that the patch is too coarse for would only alias.
        count = sum(cell_rad >= 2 * step_rad(patch.level) for cell_rad, _, _ in self._octaves)
        heights_m = self._sum(count, patch, context).values
        return Samples(heights_m) if coverage is None else Samples(heights_m).faded(coverage)

    def _sum(self, count: int, patch: Patch, context: ReadContext) -> Samples:
        """The sum of the first `count` octaves."""
        if not count:
            return Samples(np.full(patch.shape, self._middle_m, np.float32))
        level = math.ceil(level_of(self._octaves[max(count - 2, 0)][0] / _SAMPLES_PER_CELL))
        coarse = coarsened(patch, level)
        coarser = upsampled(self._sum(count - 1, coarse, context), coarse, patch, True, context)
        context.checkpoint()
        assert coarser is not None
        cell_rad, amplitude_m, turn = self._octaves[count - 1]
        columns, rows = (np.arange(n, dtype=np.float64) for n in (patch.columns, patch.rows))
        normals = patch.normals(columns, rows[:, None]).reshape(-1, 3)
        points = (turn / cell_rad @ normals.T).reshape(3, *patch.shape)
        return Samples(coarser.values + np.float32(amplitude_m) * self._noise(points))

    def _noise(self, points: Doubles) -> Floats:
        """Each plane of the lattice is the one table, shifted; a bilinear read does the rest."""
        cells = np.floor(points)
        t = (points - cells).astype(np.float32)
        t = t * t * (3 - 2 * t)
        x, y, z = cells.astype(np.int64)
        planes = [
            cv2.remap(
                self._table,
                ((x + 37 * plane) & (_TABLE - 1)).astype(np.float32) + t[0],
                ((y + 113 * plane) & (_TABLE - 1)).astype(np.float32) + t[1],
                cv2.INTER_LINEAR,
                borderMode=cv2.BORDER_WRAP,
            )
            for plane in (z, z + 1)
        ]
        return np.asarray(planes[0] + (planes[1] - planes[0]) * t[2], np.float32)


def _parse(element: Element, role: Role) -> Entry:
    element.allow(
        ["seed", "amplitude", "wavelength", "resolution", "bounds", *COMMON_ATTRIBUTES], []
    )
    if role is not Role.HEIGHTS:
        raise element.error('<Procedural> makes heights. Put it in a map of type="heights".')
    usual = ProceduralEntry()
    return ProceduralEntry(
        seed=element.optional("seed", lambda text: values.integer(text, 0, 2**32), usual.seed),
        amplitude_m=element.optional("amplitude", values.within(0.001, 1e5), usual.amplitude_m),
        wavelength_m=element.optional("wavelength", values.within(0.001, 1e9), usual.wavelength_m),
        resolution_m=element.optional("resolution", values.within(0.001, 1e9), usual.resolution_m),
        bounds=element.optional("bounds", values.bounds, usual.bounds),
        **common_fields(element, role, usual.priority),
    )


def _write(entry: ProceduralEntry, writer: Writer) -> ElementTree.Element:
    return writer.element(
        "Procedural",
        seed=entry.seed,
        amplitude=entry.amplitude_m,
        wavelength=entry.wavelength_m,
        resolution=entry.resolution_m,
        bounds=None if entry.bounds == WHOLE_GLOBE else entry.bounds,
    )


KIND = SourceKind(
    "Procedural",
    ProceduralEntry,
    _parse,
    _write,
    lambda entry, ellipsoid, _: [ProceduralProvider(entry, ellipsoid.a_m)],
)
