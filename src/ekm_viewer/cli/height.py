"""ekm-viewer height"""

import json
from contextlib import closing

import click

from ekm_viewer.cli.options import DataOptions, data_options, json_option
from ekm_viewer.errors import InputError
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.streaming.ground import Ground
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.streaming.tiles import TileMaker

_CACHE_BYTES = 128 << 20


@click.command()
@data_options
@click.option(
    "--at", "points", multiple=True, required=True, metavar="LON,LAT", help="Degrees. It repeats."
)
@json_option
def height(data: DataOptions, points: tuple[str, ...], as_json: bool) -> None:
    """Print the ground's height in metres, at the finest detail."""
    places = [_place(text) for text in points]
    with data.open() as world, closing(Streamer(TileMaker(world), _CACHE_BYTES)) as streamer:
        ground = Ground(world, streamer)
        rows = [(lon, lat, ground.sound(normal_at(lon, lat))) for lon, lat in places]
    if as_json:
        records = [
            {
                "lon": lon,
                "lat": lat,
                "ellipsoidal": round(found.ellipsoidal_m, 3) + 0.0,
                "orthometric": round(found.orthometric_m, 3) + 0.0,
                "source": found.source,
            }
            for lon, lat, found in rows
        ]
        click.echo(json.dumps(records, indent=2))
        return
    click.echo(f"{'lon':>12} {'lat':>11} {'ellipsoidal':>12} {'orthometric':>12}  source")
    for lon, lat, found in rows:
        click.echo(
            f"{lon:12.6f} {lat:11.6f} {found.ellipsoidal_m:z12.2f} {found.orthometric_m:z12.2f}"
            f"  {found.source or '(no data)'}"
        )


def _place(text: str) -> tuple[float, float]:
    try:
        lon, lat = (float(part) for part in text.replace("−", "-").split(","))
    except ValueError:
        raise InputError(
            f"--at: '{text}' is not a place. Write LON,LAT in degrees, such as -107.1,38.96."
        ) from None
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise InputError(
            f"--at: '{text}' is not on the globe. Write the longitude first, then a latitude"
            " from -90 to 90."
        )
    return lon, lat
