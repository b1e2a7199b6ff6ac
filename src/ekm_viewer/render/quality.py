"""The presets, and how they are fitted to what a driver can do."""

import math
from dataclasses import dataclass, replace

from ekm_viewer.render.gl.context import Graphics

_MB = 1 << 20


@dataclass(frozen=True)
class Quality:
    name: str
    cell_px: float
    """How large a cell of the height grid may look."""
    screen_error_px: float
    """How far a block that skips samples may stray from them."""
    height_window: int
    texture_window: int
    compress: bool
    """Whether imagery is BC1."""
    samples: int
    anisotropy: float
    upload_bytes: int
    """The quota of one frame."""
    cache_bytes: int
    """For tiles in memory."""
    frugal: bool = False
    """Whether neighbouring pixels of a lit picture share their reads of textures."""
    reversed_depth: bool = True
    occludes: bool = True
    """Whether blocks behind ridges are culled."""


# A software rasteriser pays heavily for decoding BC1, for MSAA and, most of all, for anisotropy.
PRESETS = {
    preset.name: preset
    for preset in (
        Quality("software", 5.5, 2.2, 1024, 2048, False, 0, 1.0, 8 * _MB, 48 * _MB, True),
        Quality("medium", 4.0, 1.2, 1024, 4096, True, 4, 8.0, 4 * _MB, 192 * _MB),
        Quality("high", 3.0, 0.75, 2048, 4096, True, 8, 16.0, 8 * _MB, 384 * _MB),
    )
}


@dataclass(frozen=True)
class QualityOverrides:
    """A preset or "auto", and what the user sets in place of its values."""

    preset: str = "auto"
    cell_px: float | None = None
    screen_error_px: float | None = None
    texture_window: int | None = None
    mesher: str = "clipmap"
    """As --mesher takes it."""


def choose_quality(overrides: QualityOverrides | str, graphics: Graphics) -> Quality:
    overrides = QualityOverrides(overrides) if isinstance(overrides, str) else overrides
    usual = "software" if graphics.is_software else "medium"
    preset = PRESETS[usual if overrides.preset == "auto" else overrides.preset]
    compress = preset.compress and graphics.has_bc1
    # Without compression, texels take eight times the room.
    texture_window = preset.texture_window if compress else min(preset.texture_window, 2048)
    # Smaller cells need a wider window to reach as far.
    height_window = (
        2048 if (overrides.cell_px or math.inf) < preset.cell_px else preset.height_window
    )
    return replace(
        preset,
        cell_px=overrides.cell_px or preset.cell_px,
        screen_error_px=preset.screen_error_px
        if overrides.screen_error_px is None
        else overrides.screen_error_px,
        height_window=min(height_window, graphics.max_texture_size),
        texture_window=min(overrides.texture_window or texture_window, graphics.max_texture_size),
        compress=compress,
        samples=min(preset.samples, graphics.max_samples),
        # Near the ground, llvmpipe takes minutes over one anisotropic frame.
        anisotropy=1.0 if graphics.is_software else min(preset.anisotropy, graphics.max_anisotropy),
        # It relies on derivatives that are fine, which GLSL does not promise.
        frugal=preset.frugal and graphics.is_software,
        reversed_depth=graphics.has_clip_control,
    )
