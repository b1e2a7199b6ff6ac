"""The contract of a provider: what it covers, and its samples over a patch."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator

from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.paths import is_url
from ekm_viewer.catalog.watch import Watch
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.report import Report
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.detail import Detail
from ekm_viewer.sampling.samples import Samples

_FILL_M = 3000
"""Wide enough to take up the hundreds of metres by which a world DEM misses a mountain."""
_FILL_PIXELS = 8

Download = Callable[[], object]
"""It asks a service for one tile. Several threads call them."""


class StalePlanError(Exception):
    """A tile has shown its service to be other than was assumed, so reads must be planned anew."""


class Provider(ABC):
    """An open source, or one sheet of one. It says what data there is, and never how that looks.

    A kind supplies `sample`; the rest are capabilities that it may add. Several threads call it.
    """

    reach_rad = 0.0
    """How far from its data its `void_fill` extends."""
    body: Ellipsoid | None = None
    is_ellipsoidal: bool | None = None
    """The body that it is of, and what its heights count from, if it states those itself."""
    datum: str | None = None
    geoid: "Provider | None" = None
    """What its heights do count from, which opening settles. None is the ellipsoid."""
    number = 0
    """Opening sets it too. It rises in the order in which sources were named."""
    is_composited = False
    """Whether its samples are finished: merged, feathered, upsampled and above the ellipsoid."""
    series: tuple[str, float] | None = None
    """The map of which it is a copy at one spacing. The coarsest that is fine enough is read."""
    credit = ""
    """The attribution that it states itself. It serves unless its entry has one."""
    home: Partition | None = None
    """Among equals, a map that was made for a partition comes first there."""

    def __init__(
        self,
        report: Report,
        extent: Cap,
        spacing_rad: float,
        identity: str | None,
        watch: Watch | None = None,
    ) -> None:
        """The identity changes whenever the samples would; it is None if that cannot be known."""
        self.report, self.extent, self.spacing_rad = report, extent, spacing_rad
        self.identity, self.watch = identity, watch or Watch()

    @abstractmethod
    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        """The data itself, or None if the patch holds none."""

    def void_fill(self, patch: Patch, context: ReadContext) -> Samples | None:
        """Heights for the gaps in and around the data, which meet its rim and then fade out.
        Toward a pole, a map of the world has colours too, and both go farther than `reach_rad`."""
        return None

    def smooth(self, patch: Patch, context: ReadContext) -> Samples | None:
        """If it is composited: its heights with the facets rounded off, for shading."""
        return self.sample(patch, context)

    def stored_blocks(self, patch: Patch) -> tuple[Bytes, Floats | None] | None:
        """For a patch of colours in whole blocks: BC1 blocks and each texel's coverage, if it
        stores any there. Where it stores none, the coverage is 0."""
        return None

    def downloads(self, patches: Iterable[Patch]) -> Iterator[Download] | None:
        """If it is a service: the tiles that reading those patches takes, each once. Listing them
        asks the server nothing."""
        return None

    def details(self, level: int) -> list[Detail]:
        """Where its data is, and how fine. `level` resolves its spacing."""
        return [Detail(self.extent, self.reach_rad, self.spacing_rad, level)]

    def pieces(self) -> list[Cap]:
        """Caps along it, if it is a strip: one cap would hold far more than it does."""
        return []

    @property
    def has_true_bounds(self) -> bool:
        """Whether the bounds in its report hold all of it."""
        return True

    @property
    def is_remote(self) -> bool:
        return is_url(self.report.location)

    def close(self) -> None:  # noqa: B027
        """Frees its files. A read that is under way may still end."""


def fill_reach_rad(role: Role, spacing_rad: float, radius_m: float) -> float:
    return max(_FILL_M / radius_m, _FILL_PIXELS * spacing_rad) if role is Role.HEIGHTS else 0.0
