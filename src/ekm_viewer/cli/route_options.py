"""The options that place the camera, or fly it."""

from dataclasses import dataclass
from pathlib import Path

import click

from ekm_viewer.base.errors import InputError
from ekm_viewer.cli.options import checked, grouped
from ekm_viewer.cli.ranges import FiniteRange
from ekm_viewer.navigation.camera import Viewpoint
from ekm_viewer.scene.flights import DURATION_RANGE_S, is_track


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


route_options = grouped(
    "route",
    RouteOptions,
    [
        checked(
            "--camera",
            metavar="LON,LAT,ALT,HEADING,PITCH",
            parse=Viewpoint.parse,
            help="Degrees, and metres above the ellipsoid or, as 300agl, above the ground."
            " Without it, the camera shows the data.",
        ),
        click.option(
            "--flight",
            type=click.Path(readable=False, path_type=Path),
            metavar="FILE",
            help="A flight file to play, or a track to follow: GPX, FIT, KML or any other overlay.",
        ),
        click.option(
            "--duration",
            type=FiniteRange(*DURATION_RANGE_S),
            metavar="SECONDS",
            help="How long the flight is to take.",
        ),
    ],
)
