"""The first camera: the one that the user gave, or one that shows their data."""

import math
from dataclasses import replace

from ekm_viewer.geodesy.sphere import Cap, arc, normal_at
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG, Camera, Viewpoint, framing
from ekm_viewer.terrain.query import Terrain

_GLOBE = Cap(normal_at(-75.0, 28.0), math.pi)


def placed(viewpoint: Viewpoint, terrain: Terrain, fov_deg: float, exact: bool = True) -> Camera:
    camera = replace(viewpoint.camera, fov_deg=fov_deg)
    if viewpoint.above_ground:
        return replace(camera, alt_m=camera.alt_m + terrain.heights_m(camera.normal, exact=exact))
    return camera


def visiting(viewpoint: Viewpoint, terrain: Terrain, fov_deg: float, exact: bool) -> Camera:
    """A collection's viewpoint was chosen over the true ground, so it rises with exaggeration."""
    camera = placed(viewpoint, terrain, fov_deg, exact)
    if viewpoint.above_ground or terrain.exaggeration == 1:
        return camera
    now = terrain.exaggeration
    return refitted(camera, terrain.heights_m(camera.normal, exact=exact) / now, 1, now)


def refitted(camera: Camera, true_ground_m: float, then: float, now: float) -> Camera:
    """As high above the ground at the exaggeration `now` as it was at `then`."""
    return replace(camera, alt_m=camera.alt_m + true_ground_m * (now - then))


def first_camera(
    viewpoint: Viewpoint | None,
    terrain: Terrain,
    fov_deg: float | None,
    aspect: float,
    exact: bool,
) -> Camera:
    """Unless it must be `exact`, it does not wait for a large file to be reduced."""
    if viewpoint is not None:
        return placed(viewpoint, terrain, fov_deg or DEFAULT_FOV_DEG, exact)
    if (saved := terrain.stack.settings.view) is not None:
        return visiting(saved, terrain, fov_deg or saved.camera.fov_deg, exact)
    return showing(
        terrain.stack.area_of_interest, terrain, fov_deg or DEFAULT_FOV_DEG, aspect, exact
    )


def showing(
    area: Cap | None, terrain: Terrain, fov_deg: float, aspect: float, exact: bool
) -> Camera:
    """With no area, it shows the globe."""
    if area is None or area.radius_rad >= math.pi / 2:
        return framing(_GLOBE, 0.0, terrain.ellipsoid, fov_deg, aspect)
    camera = framing(
        area, terrain.heights_m(area.centre, exact=exact), terrain.ellipsoid, fov_deg, aspect
    )
    # Small data in a valley would put the camera into the hillside.
    floor_m = (
        terrain.heights_m(camera.normal, exact=exact)
        + 0.5 * area.radius_rad * terrain.ellipsoid.a_m
    )
    if camera.alt_m >= floor_m:
        return camera
    return replace(camera.carried(arc(camera.normal, area.centre)), alt_m=floor_m, pitch_deg=-90.0)
