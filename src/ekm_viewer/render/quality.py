"""The presets, and how they are fitted to what a driver can do."""

from dataclasses import dataclass, field, replace

from ekm_viewer.clipmap.levels import Filtering
from ekm_viewer.render.gl.context import Graphics

_MB = 1 << 20
_SHARP_PX, _SHARP_ANISOTROPY = 1.1, 8.0
_SPAN_PER_WIDTH = 3.5
"""A level with texels of a pixel spans this many picture widths, at the usual field of view."""
_FINEST_PX = 1.0
"""Smaller texels would shimmer, and the taps of a footprint would pass the gutter."""


@dataclass(frozen=True)
class Quality:
    name: str
    cell_px: float
    """How large a cell of the height grid may look."""
    screen_error_px: float
    """How far a block that skips samples may stray from them."""
    texel_px: float
    anisotropy: float
    """These two are the `Filtering` of a camera that moves."""
    compress: bool
    """Whether channels take their compressed formats."""
    samples: int
    pages_per_megapixel: int
    texture_bytes: int
    """The most that the pools of pages take together, however large the picture."""
    upload_bytes: int
    """The quota of one frame."""
    cache_bytes: int
    """For tiles in memory."""
    frugal: bool = False
    """Whether a camera that moves gets frugal filtering."""
    source_px: float = 0.82
    """How large a pixel from a tile server may look. With 0, all that the texels can show comes."""
    level_size: int | None = None
    """The texels that each level of a texture spans, in place of what `texel_px` calls for."""
    reversed_depth: bool = True
    occludes: bool = True
    """Whether blocks behind ridges are culled."""

    def filtering(self, is_refined: bool, width_px: int, softness: float = 1.0) -> Filtering:
        """A frugal preset's texels grow by the `softness`, since its workers share the processor
        with the rasteriser."""
        texel_px = self.texel_px * (softness if self.frugal else 1)
        own = Filtering(texel_px, self.anisotropy, self.frugal)
        if is_refined:
            own = Filtering(min(own.texel_px, _SHARP_PX), max(own.anisotropy, _SHARP_ANISOTROPY))
        if self.level_size:
            own = replace(
                own, texel_px=max(_SPAN_PER_WIDTH * width_px / self.level_size, _FINEST_PX)
            )
        return own


# A software rasteriser pays heavily for decoding BC1, for MSAA and for every tap.
PRESETS = {
    preset.name: preset
    for preset in (
        Quality("software", 5.5, 2.2, 1.4, 2.7, False, 0, 200, 450 * _MB, 8 * _MB, 48 * _MB, True),
        Quality("medium", 4.0, 1.2, 1.1, 8.0, True, 4, 309, 1000 * _MB, 4 * _MB, 192 * _MB),
        Quality(
            "high", 3.0, 0.75, 1.0, 8.0, True, 8, 500, 2000 * _MB, 8 * _MB, 384 * _MB, source_px=0
        ),
    )
}


@dataclass(frozen=True)
class QualityOverrides:
    """A preset or "auto", and what the user sets in place of its values."""

    preset: str = "auto"
    cell_px: float | None = None
    screen_error_px: float | None = None
    level_size: int | None = None
    mesher: str = "clipmap"
    """As --mesher takes it."""
    is_film: bool = field(default=False, kw_only=True)
    """A server's zoom then follows the levels alone, which blend, so that no tile pops in."""


def choose_quality(overrides: QualityOverrides | str, graphics: Graphics) -> Quality:
    overrides = QualityOverrides(overrides) if isinstance(overrides, str) else overrides
    usual = "software" if graphics.is_software else "medium"
    preset = PRESETS[usual if overrides.preset == "auto" else overrides.preset]
    return replace(
        preset,
        cell_px=overrides.cell_px or preset.cell_px,
        screen_error_px=preset.screen_error_px
        if overrides.screen_error_px is None
        else overrides.screen_error_px,
        source_px=0 if overrides.is_film else preset.source_px,
        level_size=overrides.level_size,
        compress=preset.compress and graphics.has_bc1,
        samples=min(preset.samples, graphics.max_samples),
        reversed_depth=graphics.has_clip_control,
    )
