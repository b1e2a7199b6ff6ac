"""The options that say how a picture is drawn."""

import re
from dataclasses import dataclass, fields, replace
from datetime import datetime

import click

from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.catalog import values
from ekm_viewer.catalog.style import (
    ANTIALIAS_RANGE,
    COLOURS,
    CONTOURS_RANGE_M,
    EXAGGERATION_RANGE,
    Colour,
    Style,
)
from ekm_viewer.cli.options import Decorator, grouped, parsed
from ekm_viewer.cli.ranges import FiniteRange
from ekm_viewer.geodesy.sun import parse_time
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.meshers.choice import PARAMETERS_HELP, parse_mesher
from ekm_viewer.navigation.camera import FOV_RANGE_DEG
from ekm_viewer.render.quality import PRESETS, QualityOverrides


@dataclass(frozen=True)
class PictureOptions:
    size: tuple[int, int]
    fov: float | None
    preset: str
    cell_px: float | None
    error_px: float | None
    level_size: int | None
    meshers: tuple[str, ...]
    plain: bool | None
    """From here on the fields are those of `Style`, and None where the user gave none."""
    time: datetime | None
    haze: float | None
    exaggeration: float | None
    colour: Colour | None
    tint_range_m: tuple[float, float] | None
    contours_m: float | None
    wireframe: bool | None
    level_colours: bool | None
    antialias: int | None
    legend: bool | None
    shadows: bool | None
    water: bool | None
    names: bool | None
    borders: bool | None
    graticule: bool | None
    scale_bar: bool | None
    north_arrow: bool | None
    credits: bool | None

    @property
    def quality(self) -> QualityOverrides:
        return QualityOverrides(
            self.preset, self.cell_px, self.error_px, self.level_size, *self.meshers[-1:]
        )

    def style(self, stack: LayerStack) -> Style:
        """The collection's, with each option that was given in the place of its own."""
        given = {field.name: getattr(self, field.name) for field in fields(Style)}
        stated = {name: value for name, value in given.items() if value is not None}
        return replace(stack.settings.style or Style(), **stated)


def _meshers(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> object:
    with prefixed("--mesher"):
        for text in texts:
            parse_mesher(text)
    return texts


def _switch(name: str, text: str) -> Decorator:
    return click.option(f"--{name}/--no-{name}", default=None, help=text)


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{0,5})\s*[xX×]\s*([1-9]\d{0,5})", text)):
        raise InputError(f"'{text}' is not a size. Write WIDTHxHEIGHT, such as 1280x720.")
    return int(match[1]), int(match[2])


picture_options = grouped(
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
        _switch("plain", "Imagery as it is, on a black sky."),
        parsed(
            "--time",
            parse=parse_time,
            metavar="DATE",
            help="Places the sun: 2026-06-21T18:30-06:00, or now. Without it, the view is lit.",
        ),
        click.option(
            "--haze",
            type=FiniteRange(0, 1),
            help=f"The share of the nearest air that shows. The default is {Style().haze}.",
        ),
        click.option(
            "--exaggeration",
            type=FiniteRange(*EXAGGERATION_RANGE),
            help="Draw heights this many times as high.",
        ),
        click.option(
            "--colour",
            "--color",
            "colour",
            type=click.Choice(COLOURS, case_sensitive=False),
            help="What colours the ground. auto is the imagery, natural where the heights are"
            " far finer, and height if there is no imagery.",
        ),
        parsed(
            "--tint-range",
            "tint_range_m",
            parse=values.height_range,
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
        _switch("shadows", "Cast shadows. On by default."),
        _switch("water", "Draw sea and lakes as water. On by default."),
        _switch("names", "Name the towns. On by default in the window."),
        _switch("borders", "Draw the land borders of countries."),
        _switch("graticule", "Draw meridians and parallels."),
        _switch("legend", "Show the legends of data and of tints."),
        _switch("scale-bar", "Put a scale bar in the picture."),
        _switch("north-arrow", "Put a north arrow in the picture."),
        _switch("credits", "Name the sources in the picture."),
        _switch("wireframe", "Show the triangles."),
        _switch("level-colours", "Tint the ground by its level."),
        click.option(
            "--antialias",
            type=click.IntRange(*ANTIALIAS_RANGE),
            metavar="N",
            help="N x N samples a pixel in stills, films and the window at rest; 1 is none."
            " The default is 2 on the software preset, and 3 on the others.",
        ),
    ],
)
