"""ekm-viewer bench"""

import json
from contextlib import closing
from pathlib import Path

import click

from ekm_viewer.api.globe import session_of
from ekm_viewer.api.session import Session
from ekm_viewer.cli.options import (
    DataOptions,
    PictureOptions,
    data_options,
    json_option,
    picture_options,
)
from ekm_viewer.errors import InputError
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG
from ekm_viewer.navigation.flight import Flight
from ekm_viewer.profiling.bench import Bench
from ekm_viewer.profiling.flights import BUILT_IN_FLIGHTS, built_in_flight
from ekm_viewer.render.context import Graphics
from ekm_viewer.scene.flights import is_track, open_flight


@click.command(epilog=f"Built-in flights: {', '.join(BUILT_IN_FLIGHTS)}.")
@click.argument("name", metavar="FLIGHT")
@data_options
@picture_options
@click.option("--window", "in_window", is_flag=True, help="Fly in a window.")
@click.option("--no-draw", is_flag=True, help="Stream and upload, but do not rasterise.")
@json_option
def bench(
    name: str,
    data: DataOptions,
    picture: PictureOptions,
    in_window: bool,
    no_draw: bool,
    as_json: bool,
) -> None:
    """Fly a flight file or a built-in flight in real time, and report what it cost."""
    is_built_in = name.lower() in BUILT_IN_FLIGHTS
    if not is_built_in and not Path(name).exists():
        raise InputError(
            f"{name}: no such flight. Give a flight file, or one of {', '.join(BUILT_IN_FLIGHTS)}."
        )
    with data.open(picture.quality, Path(name) if is_track(Path(name)) else None) as globe:
        session, fov_deg = session_of(globe), picture.fov or DEFAULT_FOV_DEG
        if is_built_in:
            flight = built_in_flight(name.lower(), fov_deg)
        else:
            flight = open_flight(Path(name), session.ground(picture.style), fov_deg)
        fly = _fly_in_window if in_window else _fly_headless
        report = fly(flight, session, picture, not no_draw)
    if as_json:
        click.echo(json.dumps(report, indent=2))
        return
    for key, value in report.items():
        if isinstance(value, dict):
            value = "   ".join(f"{statistic} {number:g}" for statistic, number in value.items())
        click.echo(f"{key:<18} {value}")


def _fly_headless(
    flight: Flight, session: Session, picture: PictureOptions, draw: bool
) -> dict[str, object]:
    with (
        closing(Graphics.headless()) as graphics,
        session.live_loop(graphics, picture.size, picture.style) as loop,
    ):
        return Bench(loop, draw, lambda: True).fly(flight)


def _fly_in_window(
    flight: Flight, session: Session, picture: PictureOptions, draw: bool
) -> dict[str, object]:
    from ekm_viewer.app.window import Window

    with (
        closing(Window(picture.size, synchronised=False)) as window,
        session.live_loop(window.graphics, window.size, picture.style) as loop,
    ):

        def present() -> bool:
            loop.renderer.show(window.size)
            window.swap()
            window.take_events()
            return window.is_open

        return Bench(loop, draw, present).fly(flight)
