"""The first camera: the one that the user gave, or one that shows their data."""

import math
from dataclasses import replace

from ekm_viewer.geodesy.sphere import Cap, arc, normal_at
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG, Camera, Viewpoint, framing
from ekm_viewer.terrain.query import Ground

_GLOBE = Cap(normal_at(-75.0, 28.0), math.pi)


def placed(viewpoint: Viewpoint, ground: Ground, fov_deg: float, exact: bool = True) -> Camera:
    camera = replace(viewpoint.camera, fov_deg=fov_deg)
    if viewpoint.above_ground:
        return replace(camera, alt_m=camera.alt_m + ground.height_m(camera.normal, exact))
    return camera


def visiting(viewpoint: Viewpoint, ground: Ground, fov_deg: float, exact: bool) -> Camera:
    """A collection's viewpoint was chosen over the true ground, so it rises with exaggeration."""
    camera = placed(viewpoint, ground, fov_deg, exact)
    if viewpoint.above_ground or ground.exaggeration == 1:
        return camera
    now = ground.exaggeration
    return refitted(camera, ground.height_m(camera.normal, exact) / now, 1, now)


def refitted(camera: Camera, true_ground_m: float, then: float, now: float) -> Camera:
    """As high above the ground at the exaggeration `now` as it was at `then`."""
    return replace(camera, alt_m=camera.alt_m + true_ground_m * (now - then))


def first_camera(
    viewpoint: Viewpoint | None,
    world: LayerStack,
    ground: Ground,
    fov_deg: float | None,
    aspect: float,
    exact: bool,
) -> Camera:
    """Unless it must be `exact`, it does not wait for a large file to be reduced."""
    if viewpoint is not None:
        return placed(viewpoint, ground, fov_deg or DEFAULT_FOV_DEG, exact)
    if (saved := world.collection.view) is not None:
        return visiting(saved, ground, fov_deg or saved.camera.fov_deg, exact)
    return showing(world.area_of_interest, ground, fov_deg or DEFAULT_FOV_DEG, aspect, exact)


def showing(area: Cap | None, ground: Ground, fov_deg: float, aspect: float, exact: bool) -> Camera:
    """With no area, it shows the globe."""
    if area is None or area.radius_rad >= math.pi / 2:
        return framing(_GLOBE, 0.0, ground.ellipsoid, fov_deg, aspect)
    camera = framing(area, ground.height_m(area.centre, exact), ground.ellipsoid, fov_deg, aspect)
    # Small data in a valley would put the camera into the hillside.
    floor_m = ground.height_m(camera.normal, exact) + 0.5 * area.radius_rad * ground.ellipsoid.a_m
    if camera.alt_m >= floor_m:
        return camera
    return replace(camera.carried(arc(camera.normal, area.centre)), alt_m=floor_m, pitch_deg=-90.0)
