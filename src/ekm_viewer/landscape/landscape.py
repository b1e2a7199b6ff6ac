"""The layers and the style from which tiles are derived, and what those tiles share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.catalog.style import Style
from ekm_viewer.compositing.mosaic import Mosaic
from ekm_viewer.geodesy.grid import step_rad
from ekm_viewer.landscape.generation import Generation
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.demand import Omissions, will_do
from ekm_viewer.sampling.samples import Samples

_FIELDS_BYTES = 56 << 20
_LEAST_BYTES = 4096

F = TypeVar("F", bound=Callable[..., Any])


class _Kept(NamedTuple):
    value: Any
    nbytes: int
    omitted: Omissions


class _DraftError(Exception):
    """Carries a draft past the cache of exact fields."""


def new_fields() -> MemoryCache[Hashable, Any]:
    return MemoryCache(_FIELDS_BYTES)


@dataclass(frozen=True, eq=False)
class Landscape:
    stack: LayerStack
    style: Style = field(default_factory=Style)
    fields: MemoryCache[Hashable, Any] = field(default_factory=new_fields)
    """Results that several channels, or a tile and its descendants, have in common."""

    @property
    def generation(self) -> Generation:
        return Generation.of(self.stack, self.style)

    def step_m(self, level: int) -> float:
        return step_rad(level) * self.stack.ellipsoid.a_m


def kept(depends_on: Callable[[Landscape], tuple[Hashable, ...]]) -> Callable[[F], F]:
    """Caches a function of a landscape, some hashable arguments and last a read context.

    Its result holds arrays or samples, in tuples, and is never changed. A draft is kept apart, and
    serves only other drafts. What left out tiles of a server serves while those are not needed.
    """

    def decorated(function: F) -> F:
        @wraps(function)
        def cached(land: Landscape, *arguments: Any) -> Any:
            context: ReadContext = arguments[-1]
            key = function, *map(_identity, (*depends_on(land), *arguments[:-1]))
            draft_key = key, context.allows_gaps
            was_draft, omitted = context.is_draft, context.omitted

            def make() -> _Kept:
                context.is_draft, context.omitted = False, frozenset()
                value = function(land, *arguments)
                made = _Kept(value, _nbytes(value) + _LEAST_BYTES, context.omitted)
                if context.is_draft:
                    land.fields.put(draft_key, made)
                    raise _DraftError(made)
                context.is_draft = was_draft
                return made

            def serves(found: _Kept) -> bool:
                return will_do(found.omitted, context.demand)

            context.checkpoint()
            may_draft = context.allows_draft and key not in land.fields
            try:
                if may_draft and (found := land.fields.get(draft_key)) is not None:
                    context.is_draft = True
                # Whoever may leave gaps must not wait for a thread that waits for a server.
                elif context.allows_gaps:
                    if (found := land.fields.get(key)) is None or not serves(found):
                        land.fields.put(key, found := make())
                else:
                    found = land.fields.get_or_make(key, make, serves)
            except _DraftError as error:
                found = error.args[0]
            context.omitted = omitted | found.omitted
            return found.value

        return cast(F, cached)

    return decorated


def of_heights(land: Landscape) -> tuple[Hashable, ...]:
    return (land.stack.heights,)


def of_nothing(land: Landscape) -> tuple[Hashable, ...]:
    return ()


def _identity(part: Hashable) -> Hashable:
    """An edit gives new mosaics, most of them the same as the old."""
    return part.identity or part if isinstance(part, Mosaic) else part


def _nbytes(value: object) -> int:
    if isinstance(value, Samples):
        return value.nbytes
    if isinstance(value, np.ndarray):
        return value.nbytes * all(value.strides)  # A constant takes no room.
    return sum(map(_nbytes, value)) if isinstance(value, tuple) else 0
