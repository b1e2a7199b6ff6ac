"""A camera and a picture size, as the numbers that planning and drawing use."""

import math
from dataclasses import dataclass

import numpy as np

from ekm_viewer.arrays import Doubles
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.navigation.camera import Camera


@dataclass(frozen=True, eq=False)
class View:
    camera: Camera
    ellipsoid: Ellipsoid
    normal: Doubles
    eye_ecef: Doubles
    axes: Doubles
    """Right, up and forward, as rows."""
    tangents: tuple[float, float]
    """Of half the field of view, across and up."""
    focal_px: float
    planes: Doubles
    """The inward unit normals of the frustum's four sides, then forward, as rows."""

    @classmethod
    def of(cls, camera: Camera, size: tuple[int, int], ellipsoid: Ellipsoid) -> "View":
        x = math.tan(math.radians(camera.fov_deg) / 2)
        y = x * size[1] / size[0]
        planes = np.array([[1, 0, x], [-1, 0, x], [0, 1, y], [0, -1, y], [0, 0, 1]])
        planes /= np.sqrt((planes * planes).sum(axis=1, keepdims=True))
        axes = camera.axes
        normal = camera.normal
        eye = ellipsoid.to_ecef(normal, camera.alt_m)
        return cls(camera, ellipsoid, normal, eye, axes, (x, y), size[0] / (2 * x), planes @ axes)
