"""ekm-viewer render"""

import json
import logging
from pathlib import Path

import click
import numpy as np
from PIL import Image

from ekm_viewer.cli.options import (
    DataOptions,
    PictureOptions,
    camera_option,
    check_outputs,
    data_options,
    json_option,
    picture_options,
)
from ekm_viewer.errors import InputError
from ekm_viewer.files import output
from ekm_viewer.navigation.camera import Viewpoint
from ekm_viewer.scene.start import first_camera

log = logging.getLogger(__name__)

_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WEBP"}
_FILE = click.Path(dir_okay=False, readable=False, path_type=Path)


@click.command()
@data_options
@click.option("-o", "--output", "path", type=_FILE, required=True, help="A .png, .jpg or .webp.")
@click.option(
    "--positions",
    type=_FILE,
    help="Also write each pixel's longitude, latitude and ellipsoidal height, as .npy.",
)
@camera_option
@picture_options
@json_option
def render(
    data: DataOptions,
    path: Path,
    positions: Path | None,
    viewpoint: Viewpoint | None,
    picture: PictureOptions,
    as_json: bool,
) -> None:
    """Write one fully loaded picture. No display is needed."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: not a picture format that is written. End it in .png or .jpg.")
    with data.open() as world, picture.open(world, still=True) as loop:
        check_outputs([path] if positions is None else [path, positions], world)
        camera = first_camera(
            viewpoint, world, loop.ground, picture.fov, picture.aspect, exact=True
        )
        frame = loop.settle(camera)
        if (depth_m := loop.ground_below(camera).height_m - camera.alt_m) > 0:
            log.warning("The camera is %.0f m underground. Give ALT as 300agl, say.", depth_m)
        loop.draw(frame)
        with output(path) as file:
            image = Image.fromarray(loop.renderer.picture())
            image.save(file, _FORMATS[path.suffix.lower()], quality=92)
        if positions is not None:
            with output(positions) as file:
                np.save(file, loop.renderer.positions(frame.parts, frame.view, frame.size))
        place = [camera.lon_deg, camera.lat_deg, camera.alt_m, camera.heading_deg, camera.pitch_deg]
        result = {"output": str(path), "camera": place, "triangles": frame.triangles}
    click.echo(json.dumps(result) if as_json else f"Wrote {path.absolute()}")
