"""Heights that are spelt in the red, green and blue of a picture."""

import numpy as np

from ekm_viewer.base.arrays import Array, Bools, Floats
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Encoding

_MAX_RELIEF_M = 25_000
"""No planet has more. Taken for each other, the encodings give about -32 km and +830 km."""
_LOWEST_M = {Encoding.TERRARIUM: -_MAX_RELIEF_M, Encoding.TERRAIN_RGB: -9900}
"""Terrarium's usual fill of -32,767 m is -9,974 m in Terrain-RGB."""
_USUAL_REDS = {Encoding.TERRARIUM: (85, 163), Encoding.TERRAIN_RGB: (1, 2)}
"""Those of the Earth's heights, but for a red of 0, which pictures often have."""


def decode_heights(rgb: Array, encoding: Encoding) -> tuple[Floats, Bools]:
    """Metres from bytes (..., 3), and which are valid. Black is how both encodings mark a void."""
    code = rgb @ np.array([65536.0, 256.0, 1.0])
    heights_m = code / 256 - 32768 if encoding is Encoding.TERRARIUM else code / 10 - 10000
    return np.asarray(heights_m, np.float32), np.asarray(code > 0)


def check_encoding(
    rgb: Array, encoding: Encoding, name: object, opaque: Bools | None = None
) -> str | None:
    """Refuses colours (..., 3) that spell heights only in the other encoding. If they do in
    neither, it gives a warning. Any sample of a source's pixels will do, but not their means."""
    if (median_m := _median_m(rgb, encoding, opaque)) is None or abs(median_m) < _MAX_RELIEF_M:
        return None
    (other,) = set(Encoding) - {encoding}
    cause = f"{encoding.value}, its heights are about {median_m:,.0f} m, which is impossible"
    if fitting_encoding(rgb, opaque) is other:
        other_m = _median_m(rgb, other, opaque)
        raise InputError(
            f"{name}: as {cause}; as {other.value}, about {other_m:,.0f} m."
            f' Give --encoding {other.value}, or encoding="{other.value}" in a collection.'
        )
    return f"As {cause}, and {other.value} does not fit either. Check that it holds heights."


def fitting_encoding(rgb: Array, opaque: Bools | None = None) -> Encoding | None:
    """For colours (..., 3) that are known to be heights: the one that gives possible heights."""
    for encoding in Encoding:
        median_m = _median_m(rgb, encoding, opaque)
        if median_m is not None and _LOWEST_M[encoding] < median_m < _MAX_RELIEF_M:
            return encoding
    return None


def likely_encoding(rgb: Array, opaque: Bools | None = None) -> Encoding | None:
    """For a picture (rows, columns, 3) at its full resolution; None if it may well be imagery.

    Encoded heights have an almost constant red, under digits that keep wrapping round. Land in
    Terrain-RGB is told by its red alone, which is 1 or 2 in every pixel.
    """
    valid = np.asarray(rgb.any(axis=-1) & (True if opaque is None else opaque))
    across, down = valid[:, 1:] & valid[:, :-1], valid[1:] & valid[:-1]
    digits = rgb.astype(np.int16)
    steps = np.abs(np.concatenate([np.diff(digits, axis=1)[across], np.diff(digits, axis=0)[down]]))
    if not steps.any() or (steps[:, 0] > 1).mean() > 0.01:
        return None
    reds = digits[valid, 0]
    if np.isin(reds, (1, 2)).all() and (_median_m(rgb, Encoding.TERRAIN_RGB, valid) or 0) > -500:
        return Encoding.TERRAIN_RGB
    wraps = any(
        (steps[:, digit] > 128).sum() >= 32 and len(np.unique(digits[valid, digit])) >= 24
        for digit in (1, 2)
    )
    usual = (one for one, (low, high) in _USUAL_REDS.items() if low <= np.median(reds) <= high)
    return next(usual, None) if wraps else None


def _median_m(rgb: Array, encoding: Encoding, opaque: Bools | None) -> float | None:
    heights_m, valid = decode_heights(rgb, encoding)
    found = heights_m[valid if opaque is None else valid & opaque]
    return float(np.median(found)) if found.size else None
