"""Where ground colour is generated: where heights or land cover are far finer than the imagery."""

import math
from collections.abc import Sequence
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np

from ekm_viewer.base.arrays import Doubles, Floats
from ekm_viewer.base.digest import digest
from ekm_viewer.catalog.style import Style
from ekm_viewer.compositing.mosaic import Mosaic
from ekm_viewer.geodesy.grid import FINEST_LEVEL, Patch, resolving_level, step_rad
from ekm_viewer.geodesy.sphere import WHOLE_SPHERE, Cap, angle_between
from ekm_viewer.landscape.planes import smoothstep
from ekm_viewer.layers.layer import extents as extents_of
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.sampling.detail import Detail, Details
from ekm_viewer.sampling.upsample import interpolate

_FINER_LEVELS = {"auto": 4, "natural": 2}
_WORLD_MAP_M = 1000.0
"""`natural` replaces imagery that is as coarse as this, whatever the heights are."""
_SURROUND_PIXELS, _WIDEST_PIXEL_M = 6, 10e3
"""So far round a DEM does generated colour fade out, which hides where the DEM ends."""
_SURROUND_LEVEL, _EXTRA_LEVELS, _LAST_EXTRA_LEVEL = 11, 2, 14
"""Noise gives generated colour a little more detail than its guides have."""
_LATTICE_TEXELS = 16

_known: WeakKeyDictionary[LayerStack, dict[str, "Generation"]] = WeakKeyDictionary()


class Generation:
    def __init__(self, stack: LayerStack, colour: str) -> None:
        self._radius_m, self.is_forced = stack.ellipsoid.a_m, colour == "natural"
        self._finer_levels = _FINER_LEVELS.get(colour, math.inf)
        images = stack.imagery.details.all
        coarsest = min((one.level for one in images), default=0 if self.is_forced else FINEST_LEVEL)
        both = (*stack.heights.details.all, *stack.landcover.details.all)
        fine = [one for one in both if one.level >= coarsest + self._finer_levels]
        is_hidden = _are_hidden(fine, stack.imagery, self._finer_levels)
        self.guides = [one for one, hidden in zip(fine, is_hidden, strict=True) if not hidden]
        """The heights and the land cover that no imagery of matching detail hides."""
        self.hidden = digest([one.extent.centre.tolist() for one in compress(fine, is_hidden)])
        """Tells which are hidden."""
        widest_rad = _SURROUND_PIXELS * min(step_rad(coarsest), _WIDEST_PIXEL_M / self._radius_m)
        self._surrounds = Details([one._replace(reach_rad=widest_rad) for one in self.guides])
        self._widest_rad = widest_rad
        self.details = Details(
            [
                *(one._replace(level=_with_extra_levels(one.level)) for one in self.guides),
                *(d._replace(level=min(d.level, _SURROUND_LEVEL)) for d in self._surrounds.all),
                *[Detail(WHOLE_SPHERE, 0.0, 0.0, _SURROUND_LEVEL)] * self.is_forced,
            ]
        )

    @classmethod
    def of(cls, stack: LayerStack, style: Style) -> "Generation":
        colour = "imagery" if style.colour == "auto" and style.plain else style.colour
        if colour not in (known := _known.setdefault(stack, {})):
            known[colour] = cls(stack, colour)
        return known[colour]

    @property
    def is_anywhere(self) -> bool:
        return bool(self.details.all)

    def areas_near(self, area: Cap) -> list[Cap]:
        """Where it is generated."""
        if self.is_forced:
            return [WHOLE_SPHERE]
        caps = (one.extent for one in self._surrounds.near(area))
        return [Cap(cap.centre, cap.radius_rad + self._widest_rad) for cap in caps]

    def share(self, patch: Patch, imagery_rad: float) -> Floats | float:
        """How much of imagery with that spacing is replaced, once texels are small enough."""
        if self.is_forced and imagery_rad * self._radius_m >= _WORLD_MAP_M:
            return 1.0
        level = resolving_level(imagery_rad) + self._finer_levels
        caps = [one.extent for one in self._surrounds.near(patch.cap) if one.level >= level]
        if not caps:
            return 0.0
        places = np.arange(0.0, patch.columns + _LATTICE_TEXELS, _LATTICE_TEXELS)
        centres = np.array([cap.centre for cap in caps])
        apart_rad = angle_between(patch.normals(places, places[:, None])[..., None, :], centres)
        beyond_rad = (apart_rad - [cap.radius_rad for cap in caps]).min(axis=-1)
        width_rad = min(_SURROUND_PIXELS * imagery_rad, self._widest_rad)
        shares = smoothstep(width_rad, 0, beyond_rad).astype(np.float32)
        if shares.min() == shares.max():
            return float(shares.min())
        texels = np.arange(patch.columns) / _LATTICE_TEXELS
        return np.asarray(interpolate(shares, texels, texels), np.float32)


def generated_under(stack: LayerStack, style: Style) -> list[str]:
    """The names of the layers that guide it: the user's, or if there are none, the built-in."""
    if (generation := Generation.of(stack, style)).is_forced:
        return ["the whole globe"]
    extents = {one.extent for one in generation.guides}
    layers = stack.own_layers or stack.layers
    return [
        one.name
        for one in layers
        if one.is_shown and extents.intersection(extents_of(one.providers))
    ]


def _with_extra_levels(level: int) -> int:
    return max(level, min(level + _EXTRA_LEVELS, _LAST_EXTRA_LEVEL))


def _are_hidden(guides: Sequence[Detail], imagery: Mosaic, finer_levels: float) -> list[bool]:
    if not guides:
        return []
    opaque = imagery.only([sheet for sheet in imagery.sheets if sheet.opacity == 1]).details
    shown = (
        opaque.finest_levels(_probes(guides).reshape(-1, 3)).reshape(len(guides), -1).min(axis=1)
    )
    return [one.level < level + finer_levels for one, level in zip(guides, shown, strict=True)]


def _probes(details: Sequence[Detail]) -> Doubles:
    """The middle of each, and four places near its rim (n, 5, 3)."""
    centres = np.array([one.extent.centre for one in details])
    out_rad = 0.85 * np.array([one.extent.radius_rad for one in details])[:, None, None]
    east = np.cross([1e-9, 0.0, 1.0], centres)
    east /= np.linalg.norm(east, axis=1, keepdims=True)
    ways = np.stack([east, -east, north := np.cross(centres, east), -north], axis=1)
    around = centres[:, None] * np.cos(out_rad) + ways * np.sin(out_rad)
    return np.concatenate([centres[:, None], around], axis=1)
