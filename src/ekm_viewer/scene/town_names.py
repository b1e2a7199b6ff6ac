"""Which towns a view names.

Each has a *reach*: the distance that its population warrants, cut short if a greater town is
nearer than that (its isolation). Its name comes when that reach is long enough in the picture.
"""

from functools import cache

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.providers.towns import Towns, towns
from ekm_viewer.render.lettering import Lettering
from ekm_viewer.scene.declutter import Candidate
from ekm_viewer.scene.sighting import sighted
from ekm_viewer.terrain.rays import RayCaster

_LETTERINGS = (
    Lettering(11, (226, 228, 226), 1.6),
    Lettering(12, (240, 240, 236), 2.0),
    Lettering(13, (255, 255, 252), 2.4, is_bold=True),
    Lettering(15, (255, 255, 252), 2.9, is_bold=True),
)
_POPULATIONS = (100e3, 700e3, 4e6)
"""From which the second, third and fourth of those are used."""
_REACH_OF_A_MILLION_M, _REACH_POWER = 600e3, 0.6
_ISOLATION_POWER = 0.65
_LEAST_POPULATION = 10e3
"""Some capitals have none on record."""
_SHOWS_PX, _FADE = 88.0, 0.1
"""The reach at which a name begins to show, and the share by which that grows until it is whole."""
_FORESHORTENING_POWER = 0.65
_LIFT_M = 500.0
"""The eye counts as this much higher, so that it has names from the ground too."""
_DISTRICT_M = 10e3
"""A name with a number, this near a greater town, is that of a district such as Lyon 03."""
_BATCH = 256


class TownNames:
    def __init__(self, towns: Towns) -> None:
        sizes = np.maximum(towns.populations, _LEAST_POPULATION) / 1e6
        most_m = _REACH_OF_A_MILLION_M * sizes**_REACH_POWER
        apart_m = WGS84.a_m * isolations_rad(towns.normals, most_m / WGS84.a_m)
        reaches_m = most_m * (apart_m / most_m) ** _ISOLATION_POWER
        is_numbered = np.array([any(map(str.isdigit, name)) for name in towns.names])
        kept = np.flatnonzero((apart_m > _DISTRICT_M) | ~is_numbered)
        order = kept[np.argsort(-reaches_m[kept], kind="stable")]
        self._names = [towns.names[index] for index in order.tolist()]
        self._ranks = np.searchsorted(_POPULATIONS, towns.populations[order])
        self._normals, self._reaches_m = towns.normals[order], reaches_m[order]
        self._ecef = WGS84.to_ecef(self._normals, 0.0)
        self._squares_m2 = (self._ecef**2).sum(axis=1)

    def candidates(self, rays: RayCaster, scale: float) -> list[Candidate]:
        """The farthest reaching first. Sizes are judged at sea level, so no tile changes them."""
        eye = rays.view.eye_ecef
        shows_m = self._reaches_m * (rays.view.focal_px / (_SHOWS_PX * scale))
        ranges_m2 = self._squares_m2 + (eye @ eye + _LIFT_M**2) - self._ecef @ (2 * eye)
        own = np.flatnonzero(ranges_m2 * (1 - _FADE) ** 2 < shows_m**2)
        ranges_m = np.sqrt(ranges_m2[own])
        rise_m = np.einsum("ij,ij->i", eye - self._ecef[own], self._normals[own]) + _LIFT_M
        foreshortening = (rise_m / ranges_m).clip(0, 1) ** _FORESHORTENING_POWER
        scores = (shows_m[own] * foreshortening / ranges_m - 1) / _FADE
        own, scores = own[scores > -1], scores[scores > -1]
        pixels, in_sight = sighted(rays, self._normals[own], scale)
        scores = np.minimum(scores, in_sight)
        columns = (values[scores > -1].tolist() for values in (own, pixels, scores))
        return [
            Candidate(pixel, self._names[index], _LETTERINGS[self._ranks[index]], score)
            for index, pixel, score in zip(*columns, strict=True)
        ]


@cache
def town_names() -> TownNames:
    return TownNames(towns())


def isolations_rad(normals: Doubles, most_rad: Doubles) -> Doubles:
    """From each place to the nearest before it, up to a limit of its own, which must not rise.

    Each batch has neighbours in rank and latitude, and so has only a narrow belt to search.
    """
    lats_rad, cosines = np.arcsin(normals[:, 2]), np.full(len(normals), -1.0)
    by_latitude, first = np.argsort(lats_rad), 1
    while first < len(normals):
        known = by_latitude[by_latitude < 2 * first]
        due, known_rad = known[known >= first], lats_rad[known]
        for batch in np.array_split(due, len(due) // _BATCH + 1):
            belt_rad = lats_rad[batch[[0, -1]]] + most_rad[first] * np.array([-1, 1])
            belt = known[slice(*np.searchsorted(known_rad, belt_rad))]
            products = normals[batch] @ normals[belt].T
            cosines[batch] = products.max(axis=1, where=belt < batch[:, None], initial=-1)
        first *= 2
    return np.asarray(np.minimum(np.arccos(cosines.clip(-1, 1)), most_rad))
