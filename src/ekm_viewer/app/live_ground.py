"""The terrain query as the camera's controls ask it."""

from dataclasses import dataclass

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.scene.frame_loop import FrameLoop


@dataclass(frozen=True)
class LiveGround:
    loop: FrameLoop

    def height_m(self, normal: Doubles, alt_m: float) -> float | None:
        terrain = self.loop.terrain
        height_m = terrain.height_below_m(normal, alt_m, self.loop.rings())
        return None if terrain.missing else height_m

    def range_m(self, camera: Camera, ray: Doubles) -> float | None:
        return self.loop.rays(camera).range_m(ray)
