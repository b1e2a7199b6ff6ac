"""Keeping names apart, by a rule that is continuous in the camera, so that none flickers.

Each name has a *score*. From 0 to 1 the name fades in. From −1 to 0 it is about to, and those in
its way fade out meanwhile: they are gone just as it begins to come.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.clipmap.view import Rect
from ekm_viewer.render.annotations import Name
from ekm_viewer.render.lettering import Lettering, name_box

_FADE_PX = 5.0
"""A name fades over this gap from another, or from the picture's edge."""
_STEPS_PER_PX = 16
"""Places are rounded to these, so that they are the same in float32 in every crop."""


class Candidate(NamedTuple):
    pixel: Sequence[float]
    text: str
    lettering: Lettering
    score: float


def decluttered(
    candidates: Sequence[Candidate], taken: Doubles, size: tuple[int, int], crop: Rect, scale: float
) -> list[Name]:
    """Each gives way to those before it, and to the boxes (n, 4) that are `taken`.

    It does so even if that one is itself crowded out, or off the edge. Then a pan changes no name
    but at the edges, and a zoom changes each only once.

    The candidates are in the whole picture, which has that `size`; all else is in its `crop`.
    """
    if not candidates:
        return []
    pixels = np.rint(np.array([one.pixel for one in candidates]) * _STEPS_PER_PX) / _STEPS_PER_PX
    boxes = np.tile(pixels, 2) + [name_box(one.text, one.lettering, scale) for one in candidates]
    scores, fade_px = np.array([one.score for one in candidates]), _FADE_PX * scale
    inside_px = np.hstack([boxes[:, :2], size - boxes[:, 2:]]).min(axis=1)
    opacities = np.minimum(scores, inside_px / fade_px).clip(0, 1)
    own, taken = np.flatnonzero(opacities), taken + np.tile(crop[:2], 2)
    (left, top, right, bottom), others = boxes[own].T[..., None], np.vstack([taken, boxes]).T
    gaps_px = np.maximum(
        np.maximum(others[0] - right, left - others[2]),
        np.maximum(others[1] - bottom, top - others[3]),
    )
    room = np.maximum(gaps_px / fade_px, -np.append(np.ones(len(taken)), scores))
    is_before = np.arange(-len(taken), len(boxes)) < own[:, None]
    opacities[own] = np.minimum(opacities[own], room.min(axis=1, where=is_before, initial=1))
    return [  # Eased, so that few in a still are faint.
        Name(column, row, one.text, one.lettering, opacity * (2 - opacity))
        for one, (column, row), opacity in zip(
            candidates, (pixels - crop[:2]).tolist(), opacities.tolist(), strict=True
        )
        if opacity > 0
    ]
