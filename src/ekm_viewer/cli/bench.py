"""ekm-viewer bench"""

import json
from contextlib import closing
from pathlib import Path

import click

from ekm_viewer.cli.options import (
    DataOptions,
    PictureOptions,
    data_options,
    json_option,
    picture_options,
)
from ekm_viewer.errors import InputError
from ekm_viewer.navigation.flight import Flight
from ekm_viewer.navigation.flight_file import read_flight
from ekm_viewer.profiling.bench import Bench
from ekm_viewer.profiling.flights import BUILT_IN_FLIGHTS, built_in_flight
from ekm_viewer.sources.world import World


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
    flight = _flight(name, picture.fov)
    with data.open() as world:
        if in_window:
            report = _fly_in_window(flight, world, picture, not no_draw)
        else:
            with picture.open(world) as loop:
                report = Bench(loop, not no_draw, lambda: True).fly(flight)
    if as_json:
        click.echo(json.dumps(report, indent=2))
        return
    for key, value in report.items():
        if isinstance(value, dict):
            value = "   ".join(f"{statistic} {number:g}" for statistic, number in value.items())
        click.echo(f"{key:<18} {value}")


def _flight(name: str, fov_deg: float) -> Flight:
    if name.lower() in BUILT_IN_FLIGHTS:
        return built_in_flight(name.lower(), fov_deg)
    if not Path(name).exists():
        raise InputError(
            f"{name}: no such flight. Give a flight file, or one of {', '.join(BUILT_IN_FLIGHTS)}."
        )
    return read_flight(Path(name), fov_deg)


def _fly_in_window(
    flight: Flight, world: World, picture: PictureOptions, draw: bool
) -> dict[str, object]:
    from ekm_viewer.app.window import Window

    with (
        closing(Window(picture.size, synchronised=False)) as window,
        picture.open(world, window.graphics) as loop,
    ):
        loop.size = window.size

        def present() -> bool:
            loop.renderer.show()
            window.swap()
            window.take_events()
            return window.is_open

        return Bench(loop, draw, present).fly(flight)
