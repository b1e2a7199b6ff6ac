"""What the user chooses about the tiles of a bake."""

from dataclasses import dataclass

from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds

STEP_RANGE_M = (0.001, 100.0)
MAX_REQUESTS = 100_000


@dataclass(frozen=True)
class Settings:
    step_m: float = 0.01
    bounds: Bounds = WHOLE_GLOBE
    resolution_m: float | None = None
    """The finest detail to keep. None keeps all that the viewer would draw."""
    pack_levels: int = 6
    """In each pack, which is also one task: up to 1,365 tiles."""
    max_requests: int | None = None
    """To one service. None is `MAX_REQUESTS`, or far fewer if nothing bounds the bake."""
