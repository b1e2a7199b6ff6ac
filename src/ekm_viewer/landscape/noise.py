"""Fractal noise that is fixed to the ground. Each level adds an octave to its parent's."""

import math
from functools import cache

import cv2
import numpy as np

from ekm_viewer.base.arrays import Floats, Ints
from ekm_viewer.geodesy.grid import circle, step_rad
from ekm_viewer.geodesy.partition import BORDER_RAD, Partition
from ekm_viewer.landscape.address import SIDE, Address
from ekm_viewer.landscape.landscape import Landscape, kept, of_nothing
from ekm_viewer.landscape.planes import smoothstep
from ekm_viewer.sampling.context import ReadContext

_FIRST_LEVEL = 6
_AMPLITUDES = np.array([0.4, 0.3], np.float32)
_PERSISTENCE = np.array([0.88, 1.0], np.float32)
_PERIOD = 389
"""Of one octave, in texels. It is prime, so no two octaves repeat together."""
_SEAM_TEXELS = 12


@kept(of_nothing)
def noise(land: Landscape, address: Address, context: ReadContext) -> Floats:
    """Two fields (rows, columns, 2) that deviate by about 1: one of patches, and a rough one."""
    if address.level < _FIRST_LEVEL:
        return np.zeros((SIDE, SIDE, 2), np.float32)
    parent = address.parent
    return address.from_parent(_with_octave(land, parent, context))


@kept(of_nothing)
def _with_octave(land: Landscape, address: Address, context: ReadContext) -> Floats:
    gains = _AMPLITUDES * _PERSISTENCE ** max(address.level - _FIRST_LEVEL - 1, 0)
    octave = cv2.multiply(_octave(address), (*gains.tolist(), 0, 0))  # type: ignore[call-overload]
    return np.asarray(noise(land, address, context) + octave, np.float32)


def _octave(address: Address) -> Floats:
    """Toward its border a polar partition takes on the equatorial one's, so that no seam shows."""
    patch, level = address.texels, address.level
    own = _white(patch.x + np.arange(SIDE), patch.y + np.arange(SIDE), level)
    seam_rad = _SEAM_TEXELS * step_rad(level)
    inside_rad = -address.partition.outside_rad(math.asin(patch.cap.centre[2]))
    if address.partition is Partition.EQUATORIAL or inside_rad > patch.cap.radius_rad + seam_rad:
        return own
    lon_deg, lat_deg = patch.all_lon_lat_deg()
    middle_deg = lon_deg[SIDE // 2, SIDE // 2]
    lon_deg -= 360 * np.round((lon_deg - middle_deg) / 360)
    places = [(degrees / 360 + 0.5) * circle(level) - 0.5 for degrees in (lon_deg, lat_deg)]
    spans = [np.arange(int(one.min()) - 2, int(one.max()) + 4) for one in places]
    x, y = ((one - span[0]).astype(np.float32) for one, span in zip(places, spans, strict=True))
    other = cv2.remap(_white(spans[0], spans[1], level), x, y, cv2.INTER_CUBIC)
    share = smoothstep(0, seam_rad, np.radians(np.abs(lat_deg)) - BORDER_RAD)[..., None]
    return np.asarray(own * np.sqrt(share) + other * np.sqrt(1 - share), np.float32)


def _white(columns: Ints, rows: Ints, level: int) -> Floats:
    across, down = (columns % circle(level) + 101 * level) % _PERIOD, (rows + 57 * level) % _PERIOD
    return _table().take(down, 0).take(across, 1)


@cache
def _table() -> Floats:
    """From NumPy's legacy generator, whose stream is frozen: pictures must not change with it."""
    return np.random.RandomState(1).standard_normal((_PERIOD, _PERIOD, 2)).astype(np.float32)
