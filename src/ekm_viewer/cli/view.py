"""ekm-viewer view"""

from contextlib import closing
from pathlib import Path

import click

from ekm_viewer.api.globe import session_of
from ekm_viewer.cli.data_options import DataOptions, data_options
from ekm_viewer.cli.picture_options import PictureOptions, picture_options
from ekm_viewer.cli.profile import profile_option, recording
from ekm_viewer.cli.route_options import RouteOptions, route_options
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG, Viewpoint
from ekm_viewer.scene.flights import open_flight
from ekm_viewer.scene.start import first_camera


@click.command()
@data_options
@route_options
@picture_options
@profile_option
def view(
    data: DataOptions, route: RouteOptions, picture: PictureOptions, profile: Path | None
) -> None:
    """Open a window and fly. This is the default command."""
    with data.open(picture.quality, route.track) as globe:
        session, flight = session_of(globe), None
        terrain = session.terrain(picture.style)
        if route.flight is None:
            viewpoint = Viewpoint.parse(route.camera) if route.camera else None
            aspect = picture.size[0] / picture.size[1]
            home = first_camera(viewpoint, terrain, picture.fov, aspect, exact=False)
        else:
            fov_deg = picture.fov or DEFAULT_FOV_DEG
            flight = open_flight(route.flight, terrain, fov_deg, route.duration)
            home = flight.camera_at(0)

        # Only commands that open a window may depend on a window system's libraries.
        from ekm_viewer.app.window import Window  # isort: skip
        from ekm_viewer.app.main import run

        with (
            closing(Window(picture.size)) as window,
            recording(window.graphics, profile) as recorder,
            session.live_loop(window.graphics, picture.size, picture.style) as loop,
        ):
            run(window, loop, home, flight, recorder)
