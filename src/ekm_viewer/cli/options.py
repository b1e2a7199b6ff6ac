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
from ekm_viewer.catalog import values
from ekm_viewer.catalog.arguments import Arguments, gather
from ekm_viewer.catalog.description import Datum, Encoding, Reading
from ekm_viewer.errors import InputError
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG, FOV_RANGE_DEG, Viewpoint
from ekm_viewer.render.context import Graphics
from ekm_viewer.render.quality import PRESETS, choose_quality
from ekm_viewer.render.renderer import Style
from ekm_viewer.scene.budget import within_memory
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
    units: str | None
    datum: Datum | Path | None
    nodata: float | None
    bands: tuple[int, ...] | None
    stretch: tuple[float, float] | None
    variable: str | None
    encoding: Encoding | None
    procedural: int | None
    no_base: bool
    cache_dir: Path | None

    def open(self) -> closing[World]:
        reading = Reading(
            self.crs,
            self.units,
            self.nodata,
            self.bands,
            self.stretch,
            self.variable,
            self.encoding,
        )
        arguments = Arguments(
            self.sources,
            self.heights,
            self.imagery,
            reading,
            self.datum,
            self.procedural,
            not self.no_base,
        )
        return closing(World(gather(arguments), self.cache_dir or default_folder()))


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
    def open(
        self, world: World, graphics: Graphics | None = None, still: bool = False
    ) -> Iterator[FrameLoop]:
        """Headless, unless a window's graphics are given. A still puts colour before memory."""
        with ExitStack() as stack:
            graphics = graphics or stack.enter_context(closing(Graphics.headless()))
            quality = choose_quality(self.quality, graphics)
            quality = quality if still else within_memory(quality, world, graphics)
            style = Style(self.plain, self.wireframe, self.level_colours)
            yield stack.enter_context(
                closing(FrameLoop(world, graphics, quality, self.size, style))
            )


def _grouped(name: str, group: type[Any], options: list[Decorator]) -> Decorator:
    """Adds the options to a command, which receives them together as `name`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def collect(**given: Any) -> None:
            own = {field.name: given.pop(field.name) for field in fields(group)}
            command(**given, **{name: group(**own)})

        result: Command = collect
        for option in reversed(options):
            result = option(result)
        return result

    return decorate


def check_outputs(outputs: list[Path], world: World) -> None:
    taken = {path.resolve() for path in world.paths} if outputs else set()
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path}: this command already uses that file. Choose another name.")
        taken.add(path.resolve())


def _parsed(*names: str, parse: Callable[[str], object], **settings: Any) -> Decorator:
    """An option that is read as the same value in a collection is."""

    def callback(_context: click.Context, _option: click.Parameter, text: str | None) -> object:
        try:
            return None if text is None else parse(text.strip())
        except InputError as error:
            raise InputError(f"{names[0]}: {error}") from None

    return click.option(*names, callback=callback, **settings)


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{0,5})\s*[xX×]\s*([1-9]\d{0,5})", text)):
        raise InputError(f"'{text}' is not a size. Write WIDTHxHEIGHT, such as 1280x720.")
    return int(match[1]), int(match[2])


data_options = _grouped(
    "data",
    DataOptions,
    [
        click.argument("sources", nargs=-1, metavar="[SOURCE]..."),
        click.option("--heights", multiple=True, metavar="FILE", help="A raster of heights."),
        click.option("--imagery", multiple=True, metavar="FILE", help="A raster of colours."),
        click.option("--crs", help="The rasters' coordinate system, such as EPSG:32613."),
        _parsed("--units", parse=values.unit, metavar="m|ft|us-ft", help="Of the heights."),
        _parsed(
            "--datum",
            parse=lambda text: values.datum(text, Path()),
            metavar="egm96|ellipsoid|FILE",
            help="What the heights count from.",
        ),
        _parsed("--nodata", parse=values.nodata, metavar="VALUE", help="A value that marks gaps."),
        _parsed("--bands", parse=values.bands, metavar="N[,N,N]", help="The bands to show."),
        _parsed("--stretch", parse=values.stretch, metavar="BLACK,WHITE", help="For imagery."),
        click.option("--variable", metavar="NAME", help="One raster of a file that has several."),
        _parsed(
            "--encoding",
            parse=values.encoding,
            metavar="terrarium|terrain-rgb",
            help="Of heights that are stored as colours.",
        ),
        _parsed(
            "--procedural",
            parse=lambda text: values.integer(text, 0, 2**32),
            metavar="SEED",
            help="Synthetic mountains wherever your data has no heights.",
        ),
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
        _parsed("--size", default="1280x720", show_default=True, parse=_size, help="Pixels."),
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

camera_option = _parsed(
    "--camera",
    "viewpoint",
    metavar="LON,LAT,ALT,HEADING,PITCH",
    parse=Viewpoint.parse,
    help="Degrees, and metres above the ellipsoid or, as 300agl, above the ground."
    " Without it, the camera frames the data.",
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
