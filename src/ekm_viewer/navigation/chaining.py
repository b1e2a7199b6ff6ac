"""Putting the parts of a track in order, end to end."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.sphere import angle_between

_TOUCH_M = 200.0
"""Ends this near touch, unless the parts are short; so do any within 2% of the longest."""
_PAUSE_M = 1000.0
"""A track may jump this far to its next segment, or a quarter of the longest."""
_SORTING_AXIS = np.array([0.48, 0.6, 0.64])


class Link(NamedTuple):
    part: int
    is_reversed: bool


def chain(paths: Sequence[Doubles], names: Sequence[str], radius_m: float) -> list[Link]:
    """The longest of the paths, which are normals (n, 3), and those that go on from its ends."""
    parts = _Parts(paths, names, radius_m)
    after, before = (list(parts.beyond(Link(parts.longest, back), back)) for back in (False, True))
    links = [*_turned(before), Link(parts.longest, False), *after]
    backward = sum(parts.lengths[link.part] * (1 if link.is_reversed else -1) for link in links)
    return _turned(links) if backward > 0 else links


def length_rad(normals: Doubles) -> float:
    return float(angle_between(normals[1:], normals[:-1]).sum())


def _turned(links: list[Link]) -> list[Link]:
    return [Link(part, not is_reversed) for part, is_reversed in reversed(links)]


class _Parts:
    def __init__(self, paths: Sequence[Doubles], names: Sequence[str], radius_m: float) -> None:
        self._paths, self._names = paths, names
        self.lengths = np.array([length_rad(path) for path in paths])
        self.longest = int(self.lengths.argmax())
        most = self.lengths[self.longest]
        self._touch = max(min(_TOUCH_M / radius_m, most / 4), most / 50)
        self._pause = max(_PAUSE_M / radius_m, most / 4)
        self._is_free = np.arange(len(paths)) != self.longest
        # Part n starts at end 2n, and stops at end 2n + 1.
        self._ends = np.concatenate([path[[0, -1]] for path in paths])
        self._is_loop = angle_between(self._ends[::2], self._ends[1::2]) < np.minimum(
            self._touch, self.lengths / 10
        )
        self._order = np.argsort(self._ends @ _SORTING_AXIS)
        self._sorted = self._ends[self._order] @ _SORTING_AXIS

    def beyond(self, link: Link, is_backward: bool) -> Iterator[Link]:
        """Takes parts for as long as one goes on from the last."""
        while following := self._next(link, is_backward):
            self._is_free[following.part] = False
            yield (link := following)

    def _next(self, link: Link, is_backward: bool) -> Link | None:
        """The nearest, with a bias to the file's own order and direction."""
        tip = self._path(link)[-1]
        listed = link.part + (-1 if link.is_reversed else 1)
        listed_end, ends = 2 * listed + link.is_reversed, self._near(tip)
        is_segment = (
            0 <= listed < len(self._paths)
            and self._names[listed] == self._names[link.part]
            and not self._belongs_elsewhere(listed_end, tip)
        )
        ends = np.append(ends, listed_end) if is_segment else ends
        ends = ends[self._is_free[ends // 2]]
        gaps, is_listed = angle_between(self._ends[ends], tip), ends == listed_end
        is_near = gaps <= np.where(is_listed & is_segment, self._pause, self._touch)
        ends, gaps, is_listed = ends[is_near], gaps[is_near], is_listed[is_near]
        parts, is_against = ends // 2, ends % 2 != is_backward
        costs = gaps * np.where(is_listed, 0.1, np.where(is_against, 2, 1))
        ranks = -self.lengths[parts], is_against, ~is_listed, ~self._is_loop[parts], costs
        for index in np.lexsort(ranks):
            found = Link(int(parts[index]), bool(ends[index] % 2))
            may_repeat = is_against[index] or self._is_loop[found.part]
            if (is_listed[index] and is_segment) or not (may_repeat and self._repeats(found, link)):
                return found
        return None

    def _near(self, place: Doubles) -> NDArray[np.intp]:
        """The ends that touch it, among others."""
        span = place @ _SORTING_AXIS + np.array([-1, 1]) * self._touch
        return self._order[slice(*np.searchsorted(self._sorted, span))]

    def _belongs_elsewhere(self, end: int, tip: Doubles) -> bool:
        """Whether a third part fits that end far better, so that the gap is no pause."""
        others = self._near(place := self._ends[end])
        gaps = angle_between(self._ends[others[others // 2 != end // 2]], place)
        return bool((gaps < min(self._touch, float(angle_between(tip, place)) / 20)).any())

    def _repeats(self, link: Link, before: Link) -> bool:
        """Whether it only goes over the same ground again, as a track's own route does."""
        length = self.lengths[link.part]
        own = _sampled(self._path(link), length, 9)
        passed = _sampled(self._path(before)[::-1], 1.5 * length, 64)
        return bool(angle_between(own[:, None], passed).min(axis=1).max() < length / 10)

    def _path(self, link: Link) -> Doubles:
        return self._paths[link.part][:: -1 if link.is_reversed else 1]


def _sampled(normals: Doubles, reach_rad: float, count: int) -> Doubles:
    """Evenly, from the start."""
    passed = np.concatenate([[0], np.cumsum(angle_between(normals[:-1], normals[1:]))])
    at = np.linspace(0, reach_rad, count)
    return np.column_stack([np.interp(at, passed, axis) for axis in normals.T])
