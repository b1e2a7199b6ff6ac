"""The one frame loop, which the window, `render` and `bench` all drive."""

import math
from dataclasses import dataclass, replace

from ekm_viewer.arrays import Doubles
from ekm_viewer.clipmap.levels import Rings
from ekm_viewer.clipmap.stack import Urgency
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.sphere import angle_between
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.controls import CLEARANCE_M
from ekm_viewer.render.context import Graphics
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.renderer import Renderer, Style
from ekm_viewer.render.terrain import Part
from ekm_viewer.scene.clipmaps import Clipmaps
from ekm_viewer.scene.focus import NORMAL_TANGENT, Probe, find_focus, probe
from ekm_viewer.scene.supply import Supply
from ekm_viewer.scene.wanted import Wanted, want
from ekm_viewer.sources.world import World
from ekm_viewer.streaming.ground import Ground, Spot
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.streaming.tiles import TileMaker

_REMOTE_WORKERS = 8
"""They spend most of their time waiting for a server."""


@dataclass(frozen=True)
class Frame:
    view: View
    size: tuple[int, int]
    style: Style
    parts: list[Part]
    full_detail: bool
    """Whether every wanted level is ready."""
    wishes: int
    """Tiles that are being made, those out of view too."""
    held_back: bool
    """Whether uploads are waiting for the next frame's quota."""
    uploaded_bytes: int
    upload_s: float
    revision: int
    """Rises whenever a draft is replaced."""

    @property
    def triangles(self) -> int:
        return sum(part.mesh.triangles for part in self.parts)

    @property
    def appearance(self) -> object:
        """Two frames that agree in this give the same picture."""
        detail = [(part.mesh.levels, part.mesh.fade, part.finest) for part in self.parts]
        return self.view.camera, self.size, self.style, detail, self.revision


class FrameLoop:
    def __init__(
        self,
        world: World,
        graphics: Graphics,
        quality: Quality,
        size: tuple[int, int],
        style: Style,
    ) -> None:
        self.world, self.graphics, self.quality = world, graphics, quality
        self.size, self.style = size, style
        self.renderer = Renderer(graphics, quality)
        self.streamer = Streamer(
            TileMaker(world, quality.compress),
            quality.cache_bytes,
            _REMOTE_WORKERS if world.is_remote else None,
        )
        self.ground = Ground(world, self.streamer)
        self.clipmaps = Clipmaps(world, self.renderer, quality)
        self._last_normal: Doubles | None = None
        self._revision = 0

    def prepare(
        self, camera: Camera, elapsed_s: float = math.inf, still: bool = False, solid: bool = False
    ) -> Frame:
        """Plan a frame, `elapsed_s` after the last. It never waits for data.

        For a `still`, there is no quota and only what is in view is loaded. If the ground is
        `solid`, the view is lifted over any coarse level that stands in for one still loading.
        """
        view, rings = View.of(camera, self.size, self.world.ellipsoid), self._rings()
        focus = find_focus(self.ground, rings, view)
        moved_rad = (
            0.0 if self._last_normal is None else angle_between(self._last_normal, view.normal)
        )
        self._last_normal = view.normal
        speed_rad_s = float(moved_rad) / max(elapsed_s, 1e-3)
        horizon_rad, window = self.clipmaps.horizon_rad(view), self.quality.texture_window
        lit = not self.style.plain
        wanted = want(self.world, view, focus, rings, window, horizon_rad, speed_rad_s, lit)

        quota_bytes = math.inf if still else self.quality.upload_bytes
        supply = Supply(self.streamer, quota_bytes, Urgency.NOW if still else Urgency.LATER)
        self.clipmaps.update_heights(view, wanted, supply)
        if solid:
            view = self._lifted(view, wanted)
        parts = self.clipmaps.update_parts(view, wanted, supply)
        for key in focus.missing:
            supply.wish(key, Urgency.NOW, -1.0)
        wishes = supply.send()
        self._revision += supply.refined
        return Frame(
            view,
            self.size,
            self.style,
            parts,
            not (supply.lacking or supply.has_drafts or wanted.outrun or focus.missing),
            wishes,
            supply.held_back,
            supply.uploaded_bytes,
            supply.upload_s,
            self._revision,
        )

    def draw(self, frame: Frame) -> float:
        """Returns the seconds spent on our own side of the driver."""
        return self.renderer.draw(frame.parts, frame.view, frame.size, frame.style)

    def settle(self, camera: Camera, still: bool = True) -> Frame:
        """Wait for a frame at full detail; unless it is a `still`, for all around it too.

        A tile that cannot be made is an error here: a gap is never passed off as a result.
        """
        while True:
            finished = self.streamer.finished
            frame = self.prepare(camera, still=still)
            if frame.full_detail and not (frame.wishes or frame.held_back):
                return frame
            if (failure := self.streamer.failure()) is not None:
                raise failure
            if not frame.held_back:
                # Planning competes with the workers, so let them finish a batch first.
                self.streamer.wait(finished + 32, 0.25)

    def ground_below(self, camera: Camera) -> Probe:
        """From the tiles in memory; it never waits."""
        radius_m = self.world.ellipsoid.a_m
        return probe(self.ground, self._rings(), camera.normal, camera.alt_m, radius_m)

    def known_ground_m(self, normal: Doubles, alt_m: float) -> float | None:
        """The ground's height as seen from an altitude; None while that is still loading."""
        found = probe(self.ground, self._rings(), normal, alt_m, self.world.ellipsoid.a_m)
        return None if found.missing else found.height_m

    def close(self) -> None:
        self.streamer.close()
        self.clipmaps.release()
        self.renderer.release()

    def _lifted(self, view: View, wanted: Wanted) -> View:
        spot = Spot.at(view.normal)
        centre = next(centre for centre in wanted.centres if centre.partition is spot.partition)
        levels = self.clipmaps.drawable(centre, wanted)
        ground_m = self.ground.cached_height_m(spot, levels[-1]) if levels else None
        if ground_m is None or view.camera.alt_m >= ground_m + CLEARANCE_M / 2:
            return view
        camera = replace(view.camera, alt_m=ground_m + CLEARANCE_M)
        return View.of(camera, self.size, view.ellipsoid)

    def _rings(self) -> Rings:
        focal_px = self.size[0] / (2 * NORMAL_TANGENT)
        return Rings.fitting(self.quality.height_window, focal_px, self.quality.cell_px)
