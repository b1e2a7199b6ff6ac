"""The options that commands share, and the opening of what they name."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ekm_viewer.caching.disk import default_folder
from ekm_viewer.catalog.arguments import gather
from ekm_viewer.errors import InputError
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG, FOV_RANGE_DEG, Viewpoint
from ekm_viewer.render.context import Graphics
from ekm_viewer.render.quality import PRESETS, choose_quality
from ekm_viewer.render.renderer import Style
from ekm_viewer.scene.loop import FrameLoop
from ekm_viewer.sources.world import World

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


@dataclass(frozen=True)
class DataOptions:
    sources: tuple[str, ...]
    heights: tuple[str, ...]
    imagery: tuple[str, ...]
    crs: str | None
    no_base: bool
    cache_dir: Path | None

    def open(self) -> closing[World]:
        collection = gather(self.sources, self.heights, self.imagery, self.crs, not self.no_base)
        return closing(World(collection, self.cache_dir or default_folder()))


@dataclass(frozen=True)
class PictureOptions:
    size: tuple[int, int]
    fov: float
    quality: str
    plain: bool
    wireframe: bool
    level_colours: bool

    @property
    def aspect(self) -> float:
        return self.size[0] / self.size[1]

    @contextmanager
    def open(self, world: World, graphics: Graphics | None = None) -> Iterator[FrameLoop]:
        """Headless, unless a window's graphics are given."""
        with ExitStack() as stack:
            graphics = graphics or stack.enter_context(closing(Graphics.headless()))
            quality = choose_quality(self.quality, graphics)
            style = Style(self.plain, self.wireframe, self.level_colours)
            yield stack.enter_context(
                closing(FrameLoop(world, graphics, quality, self.size, style))
            )


def _grouped(name: str, group: type[Any], options: list[Decorator]) -> Decorator:
    """Adds the options to a command, which receives them together as `name`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def collect(**values: Any) -> None:
            own = {field.name: values.pop(field.name) for field in fields(group)}
            command(**values, **{name: group(**own)})

        result: Command = collect
        for option in reversed(options):
            result = option(result)
        return result

    return decorate


def _size(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"\s*([1-9]\d{0,5})\s*[xX×]\s*([1-9]\d{0,5})\s*", text)):
        raise InputError(f"--size: '{text}' is not a size. Write WIDTHxHEIGHT, such as 1280x720.")
    return int(match[1]), int(match[2])


def _viewpoint(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> Viewpoint | None:
    try:
        return None if text is None else Viewpoint.parse(text)
    except InputError as error:
        raise InputError(f"--camera: {error}") from None


data_options = _grouped(
    "data",
    DataOptions,
    [
        click.argument("sources", nargs=-1, metavar="[SOURCE]..."),
        click.option("--heights", multiple=True, metavar="FILE", help="A raster of heights."),
        click.option("--imagery", multiple=True, metavar="FILE", help="A raster of colours."),
        click.option("--crs", help="The rasters' coordinate system, such as EPSG:32613."),
        click.option("--no-base", is_flag=True, help="Leave out the built-in Earth."),
        click.option(
            "--cache-dir",
            type=click.Path(path_type=Path),
            metavar="DIR",
            help="Where to keep reduced copies of large rasters. Also EKM_CACHE_DIR.",
        ),
    ],
)

picture_options = _grouped(
    "picture",
    PictureOptions,
    [
        click.option(
            "--size", default="1280x720", show_default=True, callback=_size, help="Pixels."
        ),
        click.option(
            "--fov",
            type=click.FloatRange(*FOV_RANGE_DEG),
            default=DEFAULT_FOV_DEG,
            show_default=True,
            help="Horizontal field of view in degrees.",
        ),
        click.option(
            "--quality",
            type=click.Choice(["auto", *PRESETS], case_sensitive=False),
            default="auto",
            help="The preset. auto, the default, looks at the renderer.",
        ),
        click.option(
            "--mesher",
            type=click.Choice(["clipmap"], case_sensitive=False),
            default="clipmap",
            expose_value=False,
            help="How the ground becomes triangles.",
        ),
        click.option("--plain", is_flag=True, help="Imagery as it is, on a black sky."),
        click.option("--wireframe", is_flag=True, help="Show the triangles."),
        click.option("--level-colours", is_flag=True, help="Tint the ground by its level."),
    ],
)

camera_option = click.option(
    "--camera",
    "viewpoint",
    metavar="LON,LAT,ALT,HEADING,PITCH",
    callback=_viewpoint,
    help="Degrees, and metres above the ellipsoid or, as 300agl, above the ground."
    " Without it, the camera frames the data.",
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
