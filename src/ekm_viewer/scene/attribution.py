"""The credits that a view owes to its sources, for the window and for pictures."""

import numpy as np

from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.levels import horizon_rad
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.sphere import Cap, angle_between
from ekm_viewer.landscape.generation import Generation
from ekm_viewer.layers.layer import Layer
from ekm_viewer.layers.stack import LayerStack

_RELIEF_SHARE = 0.0015
"""Of the Earth's radius, its highest ground: 9.6 km."""
_OTHERS_RELIEF_SHARE = 0.01


def required_attribution(stack: LayerStack, style: Style) -> list[str]:
    """What a licence asks of any picture in this style."""
    names = ["Names: GeoNames (CC BY 4.0)"] if style.names and stack.ellipsoid.is_earth else []
    return [*(one.entry.credit for one in stack.online_layers if _is_drawn(one, style)), *names]


def attribution(stack: LayerStack, style: Style, view: View) -> list[str]:
    """What is required comes first, and then the layers from the top down."""
    layers = [
        layer.entry.credit
        for layer in reversed(stack.layers)
        if _is_drawn(layer, style)
        and layer.entry.credit.strip()
        and (layer.area is None or _may_show(layer.area, view, style.exaggeration))
    ]
    is_earth = stack.ellipsoid.is_earth
    has_night = is_earth and style.time is not None and not style.plain
    generated = Generation.of(stack, style).areas_near(_within_horizon(view, style.exaggeration))
    built_in = {
        "Borders: Natural Earth": is_earth and style.borders,
        "City lights: NASA Visible Earth": has_night,
        "Stars: Hipparcos": has_night,
        "Ground colour is generated": any(
            _may_show(one, view, style.exaggeration) for one in generated
        ),
    }
    shown = (text for text, is_shown in built_in.items() if is_shown)
    return list(dict.fromkeys([*required_attribution(stack, style), *layers, *shown]))


def _is_drawn(layer: Layer, style: Style) -> bool:
    return layer.is_shown and (style.needs_imagery or layer.role is not Role.IMAGERY)


def _may_show(area: Cap, view: View, exaggeration: float) -> bool:
    ellipsoid = view.ellipsoid
    reach_rad = area.radius_rad + _within_horizon(view, exaggeration).radius_rad
    offset = ellipsoid.to_ecef(area.centre, 0.0) - view.eye_ecef
    margin_m = area.radius_rad * ellipsoid.a_m + _relief_m(view, exaggeration)
    is_ahead = np.all(view.planes @ offset > -margin_m)
    return bool(is_ahead and angle_between(area.centre, view.normal) < reach_rad)


def _within_horizon(view: View, exaggeration: float) -> Cap:
    relief_m = _relief_m(view, exaggeration)
    return Cap(view.normal, horizon_rad(view.ellipsoid.b_m, view.camera.alt_m, relief_m))


def _relief_m(view: View, exaggeration: float) -> float:
    """It does not ask how high the loaded ground is, so that all crops of a picture agree."""
    share = _RELIEF_SHARE if view.ellipsoid.is_earth else _OTHERS_RELIEF_SHARE
    return share * view.ellipsoid.a_m * exaggeration
