"""The OpenGL driver, and what it lacks."""

from collections.abc import Iterator
from contextlib import closing

from ekm_viewer.doctor.finding import Finding
from ekm_viewer.render.gl.context import Graphics, driver_advice
from ekm_viewer.render.quality import PRESETS, choose_quality
from ekm_viewer.sampling.bc1 import has_bc1_encoder


def driver(preset: str) -> Iterator[Finding]:
    with closing(Graphics.headless()) as graphics:
        yield Finding("renderer", graphics.renderer, "ok")
        yield Finding("vendor", graphics.vendor)
        yield Finding("version", graphics.version)
        yield Finding(
            "limits",
            f"textures {graphics.max_texture_size}, pictures {graphics.max_picture_size},"
            f" MSAA {graphics.max_samples}x",
        )
        yield Finding("preset", choose_quality(preset, graphics).name)
        yield from [Finding("lacks", text, "note") for text in _lacks(graphics)] or [
            Finding("lacks", "nothing", "ok")
        ]


def _lacks(graphics: Graphics) -> Iterator[str]:
    if graphics.is_software:
        yield f"a GPU: it draws in software. If there is one, this may help. {driver_advice()}"
    if not graphics.has_bc1:
        what = "BC1 textures" if has_bc1_encoder() else "the BC1 encoder, ispc-texcomp"
        yield f"{what}: imagery takes eight times the memory"
    if not graphics.has_clip_control:
        yield "clip control: a deep view is drawn in slices"
    if not graphics.has_tessellation:
        yield "tessellation: there is no adaptive mesher"
    for preset in PRESETS.values():
        if graphics.max_samples < preset.samples:
            yield f"{preset.samples}x MSAA: the {preset.name} preset takes fewer samples"
