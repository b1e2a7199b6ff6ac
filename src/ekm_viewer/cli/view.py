"""ekm-viewer view"""

from contextlib import closing

import click

from ekm_viewer.cli.options import (
    DataOptions,
    PictureOptions,
    camera_option,
    data_options,
    picture_options,
)
from ekm_viewer.navigation.camera import Viewpoint
from ekm_viewer.scene.start import first_camera


@click.command()
@data_options
@camera_option
@picture_options
def view(data: DataOptions, viewpoint: Viewpoint | None, picture: PictureOptions) -> None:
    """Open a window and fly. This is the default command."""
    with data.open() as world:
        # Only commands that open a window may depend on a window system's libraries.
        from ekm_viewer.app.window import Window  # isort: skip
        from ekm_viewer.app.input import HELP
        from ekm_viewer.app.viewer import Viewer

        with closing(Window(picture.size)) as window, picture.open(world, window.graphics) as loop:
            home = first_camera(
                viewpoint, world, loop.ground, picture.fov, picture.aspect, exact=False
            )
            places = (f"{n}: {place.name}" for n, place in enumerate(world.places[:9], start=1))
            click.echo(f"{HELP}\n{'    '.join(places)}".rstrip(), err=True)
            Viewer(window, loop, home).run()
