"""ekm-viewer cubemap"""

import json
import re
from functools import partial
from pathlib import Path

import click

from ekm_viewer.api.globe import session_of
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import GROUND_ROLES, Datum, Role
from ekm_viewer.cli.data_options import DataOptions, data_options
from ekm_viewer.cli.options import json_option, output_option
from ekm_viewer.cli.progress import progress_bar

_MAX_SIZE = 32768
_LAYERS = {"heights": (Role.HEIGHTS,), "imagery": (Role.IMAGERY,), "both": GROUND_ROLES}
_choice = partial(click.Choice, case_sensitive=False)


@click.command()
@data_options
@output_option("The folder for the faces and cubemap.json.", metavar="DIR")
@click.option(
    "--projection",
    type=_choice(["tsc", "qsc", "csc"]),
    default="qsc",
    show_default=True,
    help="tsc is gnomonic, as GPUs read cube maps. qsc is equal-area. csc is not for measurement.",
)
@click.option(
    "--size",
    default="1024",
    show_default=True,
    metavar="PIXELS",
    help=f"Along a face's side, up to {_MAX_SIZE}.",
)
@click.option(
    "--layers", type=_choice(list(_LAYERS)), help="The default is what your sources have."
)
@click.option(
    "--above",
    type=_choice([datum.value for datum in Datum]),
    default="ellipsoid",
    show_default=True,
    help="What the faces' heights count from. egm96 is sea level.",
)
@click.option(
    "--format",
    "picture_format",
    type=_choice(["png", "jpg", "tif"]),
    default="png",
    show_default=True,
    help="Of the imagery. Heights are float32 GeoTIFF.",
)
@json_option
def cubemap(
    data: DataOptions,
    path: Path,
    projection: str,
    size: str,
    layers: str | None,
    above: str,
    picture_format: str,
    as_json: bool,
) -> None:
    """Write the whole globe's heights or imagery as the six faces of a cube."""
    # Other commands should not wait for these imports.
    from ekm_viewer.cubemap.export import check_cube, usual_roles, write_cube
    from ekm_viewer.cubemap.plan import Cube
    from ekm_viewer.geodesy.cube import CubeProjection

    side = _side(size)
    with data.open() as globe:
        stack = session_of(globe).stack
        roles = _LAYERS[layers] if layers else usual_roles(stack)
        cube = Cube(
            CubeProjection(projection), side, roles, stack.ellipsoid, Datum(above), picture_format
        )
        check_cube(stack, cube)
        result = write_cube(stack, cube, path, progress_bar("Projecting", 1))
    if as_json:
        click.echo(json.dumps({"output": str(path), **result}))
    else:
        click.echo(
            f"Wrote {path.absolute()}: six {cube.projection.name} faces of"
            f" {' and '.join(role.value for role in roles)}, {side} × {side} pixels"
            f" of about {cube.pixel_m:,.0f} m"
        )


def _side(text: str) -> int:
    """Also as 512x512, which is how the other commands take a size."""
    match = re.fullmatch(r"([1-9]\d{0,8})(\s*[xX×]\s*\1)?", text.strip())
    if not match or int(match[1]) > _MAX_SIZE:
        raise InputError(
            f"--size: '{text}' is not the side of a face. Give 1 to {_MAX_SIZE} pixels."
        )
    return int(match[1])
