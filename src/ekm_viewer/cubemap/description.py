"""cubemap.json, which tells a reader what the faces are, and that they are all there."""

import json
from pathlib import Path
from typing import Any

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.description import Role
from ekm_viewer.cubemap.plan import Cube
from ekm_viewer.geodesy.cube import FACES, CubeProjection

NAME = "cubemap.json"
_KIND = {"format": "ekm-cubemap", "version": 1}

CSC_WARNING = (
    "CSC is not for measurement: its forward and inverse formulas disagree by up to 1.4 km on"
    " Earth, and PROJ lacks it, so the faces have no georeference. QSC is exact."
)

Description = dict[str, Any]


def describe(cube: Cube, credits: list[str], sha256: dict[str, str]) -> Description:
    layers = {
        Role.HEIGHTS: {"type": "float32", "units": "m", "datum": cube.datum.value},
        Role.IMAGERY: {"type": "uint8", "bands": "RGB"},
    }
    return {
        **_KIND,
        "projection": cube.projection.value,
        "size": cube.size,
        "pixel_m": round(cube.pixel_m, 3),
        "ellipsoid": {"a": cube.body.a_m, "b": cube.body.b_m},
        "layout": "Seen from outside. The centre of a pixel is at X = (2 column + 1) / size - 1,"
        " Y = 1 - (2 row + 1) / size. X runs along 'right' and Y along 'up', which are ECEF axes."
        " Directions are surface normals.",
        **{role.value: layers[role] for role in cube.roles},
        "faces": [
            {
                "index": face.index,
                "lon": face.centre_deg[0],
                "lat": face.centre_deg[1],
                "centre": face.centre,
                "right": face.right,
                "up": face.up,
                "crs": cube.proj_string(face),
                **{role.value: cube.file_name(role, face) for role in cube.roles},
            }
            for face in FACES
        ],
        "credits": credits,
        "warnings": [CSC_WARNING] if cube.projection is CubeProjection.CSC else [],
        "sha256": sha256,
    }


def read_checksums(path: Path) -> dict[str, str] | None:
    """The checksums of the faces that a description lists. None if the file is not one of ours."""
    try:
        found = json.loads(read_bytes(path, limits.DESCRIPTION_BYTES))
        if all(found[key] == value for key, value in _KIND.items()):
            return {name: str(digest) for name, digest in found["sha256"].items()}
    except (InputError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    return None
