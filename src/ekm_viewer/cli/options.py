"""The options that commands share, and the opening of what they name."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import datetime
from functools import cached_property, wraps
from pathlib import Path
from typing import Any

import click

from ekm_viewer.api.globe import Globe, session_of
from ekm_viewer.catalog import values
from ekm_viewer.cli.ranges import FiniteRange
from ekm_viewer.errors import InputError
from ekm_viewer.geodesy.sun import parse_time
from ekm_viewer.meshers.choice import PARAMETERS_HELP, parse_mesher
from ekm_viewer.navigation.camera import FOV_RANGE_DEG, Viewpoint
from ekm_viewer.render.quality import PRESETS, Wish
from ekm_viewer.render.style import COLOURS, CONTOURS_RANGE_M, EXAGGERATION_RANGE, Colour, Style
from ekm_viewer.scene.flights import DURATION_RANGE_S, is_track

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


@dataclass(frozen=True)
class DataOptions:
    sources: tuple[str, ...]
    heights: tuple[str, ...]
    imagery: tuple[str, ...]
    crs: str | None
    units: str | None
    datum: str | None
    nodata: float | None
    bands: tuple[int, ...] | None
    stretch: tuple[float, float] | None
    variable: str | None
    encoding: str | None
    procedural: int | None
    no_base: bool
    cache_dir: Path | None

    def open(self, quality: Wish | None = None, track: Path | None = None) -> Globe:
        """A track that is flown along is drawn too."""
        given: dict[str, Any] = dict(vars(self))
        sources, no_base = list(given.pop("sources")), given.pop("no_base")
        if track is not None and not any(Path(name) == track for name in sources):
            sources.append(track)
        globe = Globe(*sources, base=not no_base, **given)
        session_of(globe).quality = quality or Wish()
        return globe


@dataclass(frozen=True)
class PictureOptions:
    size: tuple[int, int]
    fov: float | None
    preset: str
    cell_px: float | None
    error_px: float | None
    level_size: int | None
    meshers: tuple[str, ...]
    plain: bool
    time: datetime | None
    haze: float
    exaggeration: float
    colour: Colour
    tint_range_m: tuple[float, float] | None
    contours_m: float | None
    wireframe: bool
    level_colours: bool

    @property
    def quality(self) -> Wish:
        return Wish(self.preset, self.cell_px, self.error_px, self.level_size, *self.meshers[-1:])

    @cached_property
    def style(self) -> Style:
        return Style(**{field.name: getattr(self, field.name) for field in fields(Style)})


@dataclass(frozen=True)
class RouteOptions:
    camera: str | None
    flight: Path | None
    duration: float | None

    def __post_init__(self) -> None:
        if self.camera and self.flight:
            raise InputError("A flight has cameras of its own. Give --camera or --flight.")
        if self.duration and not self.flight:
            raise InputError("--duration is that of a flight. Add --flight, or leave it out.")

    @property
    def track(self) -> Path | None:
        return self.flight if self.flight and is_track(self.flight) else None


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


def check_outputs(outputs: list[Path], globe: Globe) -> None:
    taken = {path.resolve() for path in session_of(globe).world.paths} if outputs else set()
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path}: this command already uses that file. Choose another name.")
        taken.add(path.resolve())


def parsed(*names: str, parse: Callable[[str], object], **settings: Any) -> Decorator:
    """An option that is read as the same value in a collection is."""

    def callback(_context: click.Context, _option: click.Parameter, text: str | None) -> object:
        try:
            return None if text is None else parse(text.strip())
        except InputError as error:
            raise InputError(f"{names[0]}: {error}") from None

    return click.option(*names, callback=callback, **settings)


def _checked(*names: str, parse: Callable[[str], object], **settings: Any) -> Decorator:
    """The same, for one that is passed on as text."""
    return parsed(*names, parse=lambda text: (parse(text), text)[1], **settings)


def _meshers(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> object:
    try:
        for text in texts:
            parse_mesher(text)
    except InputError as error:
        raise InputError(f"--mesher: {error}") from None
    return texts


def _heights(text: str) -> tuple[float, float]:
    parts = [values.number(part.strip()) for part in text.split(",")]
    if len(parts) != 2 or parts[0] >= parts[1]:
        raise InputError(f"'{text}' is not a range. Write LOW,HIGH in metres, such as 0,3000.")
    return parts[0], parts[1]


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{0,5})\s*[xX×]\s*([1-9]\d{0,5})", text)):
        raise InputError(f"'{text}' is not a size. Write WIDTHxHEIGHT, such as 1280x720.")
    return int(match[1]), int(match[2])


cache_option = click.option(
    "--cache-dir",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where to keep reduced copies of large rasters. Also EKM_CACHE_DIR.",
)

data_options = _grouped(
    "data",
    DataOptions,
    [
        click.argument("sources", nargs=-1, metavar="[SOURCE]..."),
        click.option("--heights", multiple=True, metavar="FILE", help="A raster of heights."),
        click.option("--imagery", multiple=True, metavar="FILE", help="A raster of colours."),
        click.option("--crs", help="The rasters' coordinate system, such as EPSG:32613."),
        parsed("--units", parse=values.unit, metavar="m|ft|us-ft", help="Of the heights."),
        _checked(
            "--datum",
            parse=lambda text: values.datum(text, Path()),
            metavar="egm96|ellipsoid|FILE",
            help="What the heights count from.",
        ),
        parsed("--nodata", parse=values.nodata, metavar="VALUE", help="A value that marks gaps."),
        parsed("--bands", parse=values.bands, metavar="N[,N,N]", help="The bands to show."),
        parsed("--stretch", parse=values.stretch, metavar="BLACK,WHITE", help="For imagery."),
        click.option("--variable", metavar="NAME", help="One raster of a file that has several."),
        _checked(
            "--encoding",
            parse=values.encoding,
            metavar="terrarium|terrain-rgb",
            help="Of heights that are stored as colours.",
        ),
        parsed(
            "--procedural",
            parse=lambda text: values.integer(text, 0, 2**32),
            metavar="SEED",
            help="Synthetic mountains wherever your data has no heights.",
        ),
        click.option("--no-base", is_flag=True, help="Leave out the built-in Earth."),
        cache_option,
    ],
)

picture_options = _grouped(
    "picture",
    PictureOptions,
    [
        parsed("--size", default="1280x720", show_default=True, parse=_size, help="Pixels."),
        click.option(
            "--fov",
            type=FiniteRange(*FOV_RANGE_DEG),
            help="Horizontal field of view in degrees. The default is 60.",
        ),
        click.option(
            "--quality",
            "preset",
            type=click.Choice(["auto", *PRESETS], case_sensitive=False),
            default="auto",
            help="The preset. auto, the default, looks at the renderer.",
        ),
        click.option(
            "--cell-px",
            type=FiniteRange(1, 32),
            help="How large a cell of the height grid may look, in place of the preset's.",
        ),
        click.option(
            "--error-px",
            type=FiniteRange(0, 32),
            help="The most error allowed for skipping samples, in place of the preset's.",
        ),
        click.option(
            "--level-size",
            type=click.Choice([1024, 2048, 4096, 8192]),
            help="Texels along a level of imagery, in place of the preset's.",
        ),
        click.option(
            "--mesher",
            "meshers",
            multiple=True,
            callback=_meshers,
            metavar="NAME[:PARAMETER=VALUE,...]",
            help=f"How the ground becomes triangles. The default is the first. {PARAMETERS_HELP}",
        ),
        click.option("--plain", is_flag=True, help="Imagery as it is, on a black sky."),
        parsed(
            "--time",
            parse=parse_time,
            metavar="DATE",
            help="Places the sun: 2026-06-21T18:30-06:00, or now. Without it, the view is lit.",
        ),
        click.option(
            "--haze",
            type=FiniteRange(0, 1),
            default=Style().haze,
            show_default=True,
            help="The share of the nearest air that shows.",
        ),
        click.option(
            "--exaggeration",
            type=FiniteRange(*EXAGGERATION_RANGE),
            default=1.0,
            help="Draw heights this many times as high.",
        ),
        click.option(
            "--colour",
            "--color",
            "colour",
            type=click.Choice(COLOURS, case_sensitive=False),
            default="auto",
            help="What colours the ground. auto is the imagery, or height if there is none.",
        ),
        parsed(
            "--tint-range",
            "tint_range_m",
            parse=_heights,
            metavar="LOW,HIGH",
            help="The heights at the ends of the tint. The default is those of your DEM.",
        ),
        click.option(
            "--contours",
            "contours_m",
            type=FiniteRange(*CONTOURS_RANGE_M),
            metavar="METRES",
            help="Draw contour lines at this interval.",
        ),
        click.option("--wireframe", is_flag=True, help="Show the triangles."),
        click.option("--level-colours", is_flag=True, help="Tint the ground by its level."),
    ],
)

route_options = _grouped(
    "route",
    RouteOptions,
    [
        _checked(
            "--camera",
            metavar="LON,LAT,ALT,HEADING,PITCH",
            parse=Viewpoint.parse,
            help="Degrees, and metres above the ellipsoid or, as 300agl, above the ground."
            " Without it, the camera frames the data.",
        ),
        click.option(
            "--flight",
            type=click.Path(readable=False, path_type=Path),
            metavar="FILE",
            help="A flight file to play, or a GPX, KML or GeoJSON track to follow.",
        ),
        click.option(
            "--duration",
            type=FiniteRange(*DURATION_RANGE_S),
            metavar="SECONDS",
            help="How long the flight is to take.",
        ),
    ],
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
