"""The terrain shaders' numbers for one partition, formed in float64 and rounded once."""

import math
from typing import Any

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.clipmap.blocks import OVERLAP_CELLS
from ekm_viewer.clipmap.levels import MORPH_START
from ekm_viewer.clipmap.pages import first_window
from ekm_viewer.clipmap.plan import MeshPlan
from ekm_viewer.clipmap.texture import texture_level
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.grid import UNIT_LEVEL, circle, step_rad, to_turns
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import east_north_up
from ekm_viewer.render.depth import Slice, rotated
from ekm_viewer.render.mesh import Part

SKIRT_CELLS = 8
"""The last part of the overlap, in which the mesh drops. The equatorial mesh has only this part,
since its border is a grid line."""

_TURN = circle(UNIT_LEVEL)


def placing_uniforms(mesh: MeshPlan, view: View, cut: Slice | None = None) -> dict[str, Any]:
    """For mesh.glsl."""
    partition = mesh.centre.partition
    origin = [round(to_turns(angle) * _TURN) for angle in partition.to_grid(view.normal)]
    phi, theta = (units * step_rad(UNIT_LEVEL) - math.pi for units in origin)
    to_local = east_north_up(phi, theta) @ partition.frame
    sine = float(to_local[2, 2])
    polar = partition is not Partition.EQUATORIAL
    pole = (1.0 if partition is Partition.NORTH else -1.0) if polar else math.copysign(1, sine)
    return {
        **surface_uniforms(mesh, view, cut, to_local, theta),
        **ring_uniforms(mesh, "u_"),
        "u_origin": tuple(signed(units) for units in origin),
        "u_border": (
            pole,
            pole * sine - math.sqrt(0.5),
            1.0 if polar else -1.0,
            OVERLAP_CELLS - SKIRT_CELLS if polar else 0.0,
        ),
    }


def surface_uniforms(
    mesh: MeshPlan, view: View, cut: Slice | None, to_local: Doubles, theta: float = 0.0
) -> dict[str, Any]:
    """For surface.glsl, with an origin whose frame is `to_local`. `u_to_ecef` turns that back."""
    ellipsoid, height_m = view.ellipsoid, float(np.float32(view.camera.alt_m))
    sine = float(to_local[2, 2])
    return {
        "u_origin_terms": (math.sin(theta), math.cos(theta), height_m),
        "u_spin_axis": tuple(to_local[:, 2].tolist()),
        "u_ellipsoid": (ellipsoid.a_m, ellipsoid.e2, math.sqrt(1 - ellipsoid.e2 * sine**2)),
        "u_origin_from_eye": to_local @ (ellipsoid.to_ecef(to_local[2], height_m) - view.eye_ecef),
        "u_to_ecef": to_local.T,
        "u_to_clip": rotated(cut.to_clip, to_local.T) if cut else np.eye(4),
        "u_exaggeration": mesh.state.style.exaggeration,
        "u_height_range": tuple(
            height_m / mesh.state.style.exaggeration for height_m in mesh.range_m
        ),
    }


def ring_uniforms(mesh: MeshPlan, prefix: str) -> dict[str, Any]:
    """The members of `Rings` in rings.glsl."""
    reach = mesh.rings.reach_cells
    return {
        f"{prefix}centre": tuple(signed(round(turns * _TURN)) for turns in mesh.centre.turns),
        f"{prefix}levels": (first_window(mesh.centre.partition), mesh.levels[0], mesh.levels[-1]),
        # The blend ends a cell early, so that rounding cannot leave it unfinished at the edge.
        f"{prefix}morph": (MORPH_START * reach, 1 / ((1 - MORPH_START) * reach - 1), mesh.fade),
    }


def texture_uniforms(part: Part, view: View) -> dict[str, Any]:
    """For clipmap.glsl."""
    centre = part.mesh.centre
    turns = [round(value * _TURN) / _TURN for value in centre.turns]
    coarse = [round(value * 65536) / 65536 for value in turns]
    return {
        "u_centre_turns": (*coarse, turns[0] - coarse[0], turns[1] - coarse[1]),
        "u_first_window": first_window(centre.partition),
        "u_scales": (
            texture_level(math.tau, part.texel_px),
            view.focal_px * math.tau * view.ellipsoid.a_m,
        ),
        **{f"u_{channel.name}_finest": level for channel, level in part.finest.items()},
    }


def signed(units: int) -> int:
    """A grid angle as a 32-bit integer."""
    return (units + _TURN // 2) % _TURN - _TURN // 2
