"""How the ground is shown."""

from dataclasses import dataclass
from datetime import UTC, datetime
from math import isfinite
from numbers import Integral
from typing import Literal, get_args

from ekm_viewer.base.errors import InputError

Colour = Literal["auto", "imagery", "natural", "height", "slope"]
COLOURS: tuple[Colour, ...] = get_args(Colour)
EXAGGERATION_RANGE = (0.1, 50.0)
CONTOURS_RANGE_M = (0.01, 10000.0)
ANTIALIAS_RANGE = (1, 8)


@dataclass(frozen=True, kw_only=True)
class Style:
    """How the ground is shown. The default is imagery, lit and seen through the atmosphere."""

    plain: bool = False
    """No lighting, hillshade or atmosphere: colours as they are, on a black sky."""
    time: datetime | None = None
    """Where the sun is; UTC if it has no zone. With None, the sun lights whatever is in view."""
    haze: float = 0.12
    """The share of the nearest air that shows, from 0 to 1. More of it does toward the horizon."""
    exaggeration: float = 1.0
    """Heights are drawn this many times as high."""
    colour: Colour = "auto"
    """`auto` is the imagery, and `natural` where the heights are far finer than that. With no
    imagery, or with a tint range, it is a tint by height."""
    tint_range_m: tuple[float, float] | None = None
    """The heights above sea level at the ends of that tint. With None, those of your DEM."""
    contours_m: float | None = None
    """The interval between contour lines."""
    wireframe: bool = False
    level_colours: bool = False
    antialias: int | None = None
    """N, for N × N samples a pixel; 1 is no antialiasing. With None, the preset decides."""
    legend: bool | None = None
    """Whether data and tints have legends in the picture. With None, data has unless the style is
    plain."""
    shadows: bool = True
    """Cast shadows, and less sky light in valleys. A plain picture has neither."""
    water: bool = True
    """Sea and lakes reflect the sky and the sun. In a plain picture they do not."""
    names: bool | None = None
    """The names of towns. With None, the window has them unless the style is plain."""
    borders: bool = False
    graticule: bool = False
    scale_bar: bool = False
    north_arrow: bool = False
    credits: bool | None = None
    """Whether a picture names its sources. With None, it does where a licence asks for that."""

    def __post_init__(self) -> None:
        for name, value, (low, high) in (
            ("haze", self.haze, (0, 1)),
            ("exaggeration", self.exaggeration, EXAGGERATION_RANGE),
            ("contour interval", self.contours_m, CONTOURS_RANGE_M),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"The {name} is {value:g}. Give one from {low:g} to {high:g}.")
        if (across := self.antialias) is not None:
            least, most = ANTIALIAS_RANGE
            is_whole = isinstance(across, Integral) and not isinstance(across, bool)
            if not (is_whole and least <= across <= most):
                raise InputError(
                    f"The antialias is {across!r}. Give a whole number from {least} to {most}."
                )
            object.__setattr__(self, "antialias", int(across))
        if self.colour not in COLOURS:
            raise InputError(f"'{self.colour}' is no colour. Use one of: {', '.join(COLOURS)}.")
        if self.tint_range_m is not None:
            low_m, high_m = self.tint_range_m
            object.__setattr__(self, "tint_range_m", (float(low_m), float(high_m)))
        if (span := self.tint_range_m) and not (span[0] < span[1] and isfinite(span[1] - span[0])):
            raise InputError(f"The tint range {span} does not rise. Give the lower height first.")
        if self.time is not None and not isinstance(self.time, datetime):
            raise InputError(f"The time {self.time!r} is no datetime. Give one, or None.")
        if self.time is not None and not 1000 <= self.time.year <= 3000:
            raise InputError(
                f"The sun is not known in {self.time.year}. Give a year from 1000 to 3000."
            )
        if self.time is not None and self.time.tzinfo is None:
            object.__setattr__(self, "time", self.time.replace(tzinfo=UTC))

    @property
    def needs_normals(self) -> bool:
        return not self.plain or self.colour == "slope"

    @property
    def has_shadows(self) -> bool:
        return self.shadows and not self.plain

    @property
    def has_water(self) -> bool:
        return self.water and not self.plain

    @property
    def needs_imagery(self) -> bool:
        return self.colour not in ("height", "slope")
