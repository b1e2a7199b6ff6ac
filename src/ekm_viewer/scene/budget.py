"""Keeping a flight's textures within memory."""

import math
from dataclasses import replace

from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.levels import whole_planet_level
from ekm_viewer.geodesy.partition import BORDER_RAD
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.quality import PRESETS, Quality
from ekm_viewer.scene.resident import SHALLOW_LAYERS
from ekm_viewer.scene.selection import depths_near
from ekm_viewer.streaming.channels import CHANNELS, HEIGHTS

TEXTURE_BYTES = 450 << 20
"""With all else that the process holds, this keeps it under 1 GB on a software renderer. Beyond
it, textures shrink to the depth of the data nearby."""
_MAX_PLACES = 64
_NEAR_BORDER_RAD = math.radians(1)


def within_memory(quality: Quality, stack: LayerStack, graphics: Graphics) -> Quality:
    """Imagery becomes BC1, though that is slower in software, if the data is too deep without."""
    # Hidden layers count, so that the format does not change with a tick of a box.
    shown = (
        replace(one, entry=one.entry.restyled(visible=True, opacity=1.0)) for one in stack.layers
    )
    stack = replace(stack, layers=tuple(shown))
    details = [one for role in {one.mosaic(stack) for one in CHANNELS} for one in role.details.all]
    finest = sorted(details, key=lambda detail: detail.spacing_rad)[:_MAX_PLACES]
    too_deep = any(_bytes_at(s.extent, quality, stack) > TEXTURE_BYTES for s in finest)
    return replace(quality, compress=True) if too_deep and graphics.has_bc1 else quality


def _bytes_at(area: Cap, quality: Quality, stack: LayerStack) -> float:
    """From low enough to want every level, two partitions can be seen at most."""
    depths = depths_near(stack, area.centre, quality.texture_window)
    from_border_rad = abs(abs(math.asin(min(max(area.centre[2], -1), 1))) - BORDER_RAD)
    total = 0.0
    for channel in (one for one in CHANNELS if one.is_needed(Style(), stack)):
        # Who asks for a finer mesh than the usual one pays for it beyond the budget.
        window = PRESETS["software"].height_window if channel is HEIGHTS else quality.texture_window
        layers = other = max(depths[channel] - whole_planet_level(window), 0) + 1
        if from_border_rad > area.radius_rad + _NEAR_BORDER_RAD:
            other = min(layers, SHALLOW_LAYERS)
        total += (layers + other) * window**2 * channel.texels.value[2]
    return total
