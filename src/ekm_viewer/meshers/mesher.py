"""What a mesher is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ekm_viewer.clipmap.levels import Rings
from ekm_viewer.clipmap.plan import MeshPlan, Planner
from ekm_viewer.render.mesh import Mesh, Part
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.renderer import Renderer

Value = float | str

LINE_SLACK_PX = 2.5
"""At a preset's detail, the ground is within this of where lines are laid."""


@dataclass(frozen=True)
class Parameter:
    """A number within a span, or one of some choices."""

    name: str
    about: str
    default: Value | Callable[[Quality], float]
    span: tuple[float, float] = (0, 0)
    choices: tuple[str, ...] = ()


class Mesher(ABC):
    """It decides which triangles to draw. Streaming, the surface and shading are common to all."""

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    """The first sets the detail, in pixels."""
    largest_rings: ClassVar[Rings] = Rings.of(62)
    """`Extents` has an entry for every block of a ring, seen or not."""

    def __init__(self, given: Mapping[str, Value], renderer: Renderer, quality: Quality) -> None:
        self.renderer = renderer
        self.settings: dict[str, Value] = {
            one.name: round(one.default(quality), 3) if callable(one.default) else one.default
            for one in self.parameters
        } | dict(given)

    def __str__(self) -> str:
        return self.text_with({})

    def text_with(self, changes: Mapping[str, Value]) -> str:
        """As --mesher takes it."""
        pairs = (
            f"{name}={value}" if isinstance(value, str) else f"{name}={value:.4g}"
            for name, value in (self.settings | dict(changes)).items()
        )
        return f"{self.name}:{','.join(pairs)}"

    @property
    def detail_px(self) -> float:
        return float(self.settings[self.parameters[0].name])

    def select_blocks(self, planner: Planner) -> MeshPlan | None:
        """The blocks of a partition's height clipmap that it draws on. Their textures load."""
        return planner.in_view()

    @abstractmethod
    def mesh(self, parts: Sequence[Part]) -> Mesh:
        """Triangles over at least one part, for the view that the parts were planned for."""

    def forget(self) -> None:  # noqa: B027
        """Let the next mesh depend on nothing but its own view."""


def side_rad(side_px: float, mesh: MeshPlan) -> float:
    """The angle that a triangle's side may span. Exaggeration magnifies what it misses."""
    return side_px / mesh.state.lod_view.focal_px / math.sqrt(max(mesh.state.style.exaggeration, 1))
