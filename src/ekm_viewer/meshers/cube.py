"""The cube on which `sectors` and `adaptive` lay a closed mesh, and cube.glsl's uniforms."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.plan import MeshPlan
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.grid import UNIT_LEVEL, circle, to_turns
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import east_north_up
from ekm_viewer.render.depth import Slice
from ekm_viewer.render.mesh import Corners, Instances, Mesh, Part
from ekm_viewer.render.uniforms import ring_uniforms, signed, surface_uniforms

CUBE_BITS = 29
"""A face is 2²⁹ steps from the middle, so that a sum of three points fits 32 bits. A step is at
most 1.2 cm on Earth."""

_POLES = {Partition.EQUATORIAL: 0.0, Partition.NORTH: 1.0, Partition.SOUTH: -1.0}
_OVERLAP_PX = 3.0


def cube_triangles() -> Ints:
    """(12, 3, 3): the corners, anticlockwise from the right angle."""
    triangles = []
    for axis, side, half in product(range(3), (1, -1), (1, -1)):
        face, u, v = np.roll(np.eye(3, dtype=np.int64), -axis, axis=0)
        face, u, v = side * face, side * half * u, half * v
        triangles.append([face - u - v, face + u - v, face - u + v])
    return np.array(triangles) << CUBE_BITS


def cube_defines(parts: Sequence[Part]) -> dict[str, int]:
    return {"BY_POSITION": 1, "PARTS": len(parts), "CUBE_BITS": CUBE_BITS}


def cube_mesh(
    shader: str, parts: Sequence[Part], batches: Sequence[Instances | Corners], slack_px: float
) -> Mesh:
    return Mesh(shader, batches, partial(_placing, parts), slack_px, cube_defines(parts))


def cube_uniforms(parts: Sequence[Part], view: View, cut: Slice | None = None) -> dict[str, Any]:
    """For cube.glsl."""
    origin = np.rint(view.normal * 2**CUBE_BITS / np.abs(view.normal).max())
    size = float(np.linalg.norm(origin))
    to_local = east_north_up(*Partition.EQUATORIAL.to_grid(origin / size))
    sine = float(to_local[2, 2])
    values = surface_uniforms(parts[0].mesh, view, cut, to_local) | {
        "u_cube_origin": tuple(map(int, origin)),
        "u_from_cube": to_local / size,
        "u_borders": (sine - math.sqrt(0.5), -sine - math.sqrt(0.5)),
    }
    for slot, part in enumerate(parts):
        values |= _part_uniforms(part.mesh, to_local, f"u_parts[{slot}].")
    return values


def _part_uniforms(mesh: MeshPlan, to_local: Doubles, prefix: str) -> dict[str, Any]:
    partition = mesh.centre.partition
    phi, theta = partition.to_grid(to_local[2])
    (x, x_rest), (y, y_rest) = (divmod(to_turns(a) * circle(UNIT_LEVEL), 1) for a in (phi, theta))
    return ring_uniforms(mesh, f"{prefix}rings.") | {
        f"{prefix}pole": _POLES[partition],
        f"{prefix}origin": (signed(int(x)), signed(int(y))),
        f"{prefix}origin_terms": (x_rest, y_rest, math.sin(theta), math.cos(theta)),
        f"{prefix}east": to_local[:2] @ (east_north_up(phi, theta)[0] @ partition.frame),
    }


def _placing(
    parts: Sequence[Part], mesh: MeshPlan, view: View, cut: Slice | None
) -> dict[str, Any]:
    """For cube_vertex.glsl, and the fragments of one of the parts."""
    values, partition = cube_uniforms(parts, view, cut), mesh.centre.partition
    to_local, rings = values["u_to_ecef"].T, ring_uniforms(mesh, "u_")
    centre = np.array(rings["u_centre"]) / circle(UNIT_LEVEL)
    from_centre = np.array([to_turns(angle) for angle in partition.to_grid(to_local[2])]) - centre
    east, pole, outward = east_north_up((centre[0] - 0.5) * math.tau, 0.0) @ partition.frame
    return {
        **values,
        **rings,
        **_part_uniforms(mesh, to_local, "u_drawn."),
        "u_grid_axes": to_local @ np.array([outward, east, pole]).T,
        "u_origin_turns": from_centre - np.rint(from_centre),
        "u_overlap_per_m": _OVERLAP_PX * math.sqrt(0.5) / (view.focal_px * view.ellipsoid.a_m),
    }
