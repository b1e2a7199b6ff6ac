"""The one frame loop, which the window, `render` and `bench` all drive."""

import math
from dataclasses import dataclass, replace

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.levels import Rings
from ekm_viewer.clipmap.stack import Priority
from ekm_viewer.clipmap.view import View
from ekm_viewer.clipmap.window import Rect
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.meshers.choice import make_mesher
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.controls import CLEARANCE_M
from ekm_viewer.profiler.trace import NO_TRACE, Trace
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.mesh import Part, Terrain
from ekm_viewer.render.passes.labels import Label
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.renderer import Renderer
from ekm_viewer.scene.clipmaps import Clipmaps
from ekm_viewer.scene.counters import count_frame
from ekm_viewer.scene.focus import NORMAL_TANGENT, GroundBelow, find_focus, probe
from ekm_viewer.scene.scheduler import TileScheduler
from ekm_viewer.scene.selection import Wanted, want
from ekm_viewer.scene.tint import Tint
from ekm_viewer.scene.vectors import VectorLayer
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.streaming.tiles import TileKey, TileProducer
from ekm_viewer.terrain.query import Ground, Spot
from ekm_viewer.terrain.rays import RayCaster

_BATCH = 32
_STEEP_PER_S = 0.1
"""The share by which the height changes in a second of climbing or diving."""


@dataclass(frozen=True)
class Frame:
    view: View
    style: Style
    terrain: Terrain
    labels: list[Label]
    marks: tuple[VectorLayer, ...]
    scale: float
    """Of lines and labels."""
    full_detail: bool
    """Whether every wanted level is ready."""
    lacking: int
    """The tiles that those levels wait for."""
    wishes: int
    """Tiles that are being made, those out of view too."""
    held_back: bool
    """Whether uploads are waiting for the next frame's quota."""
    uploaded_bytes: int
    upload_s: float
    revision: int
    """Rises whenever a draft is replaced."""
    meshing: object
    """The mesher, and the frozen camera if there is one."""

    @property
    def parts(self) -> list[Part]:
        return self.terrain.parts

    @property
    def triangles(self) -> int:
        return self.terrain.triangles

    @property
    def shows_ground(self) -> bool:
        """Whether it is worth showing: until then, the ground is missing or grey."""
        kind = 0 if self.style.needs_imagery else 1
        return self.full_detail or any(part.finest[kind] >= 0 for part in self.parts)

    @property
    def appearance(self) -> object:
        """Two frames that agree in this give the same picture."""
        detail = [(part.mesh.levels, part.mesh.fade, part.finest) for part in self.parts]
        marks = self.marks, self.labels, self.scale
        view = self.view.camera, self.view.crop
        return view, self.style, detail, marks, self.revision, self.meshing


class FrameLoop:
    def __init__(
        self,
        world: LayerStack,
        graphics: Graphics,
        quality: Quality,
        size: tuple[int, int],
        style: Style,
        exact: bool = True,
        mesher: str = "clipmap",
    ) -> None:
        """If not `exact`, the range of a tint may come from a draft of the data."""
        self.graphics, self.quality = graphics, quality
        self.size, self._style, self._exact = size, style, exact
        self.scale = 1.0
        """Of lines and labels."""
        self.sketch = VectorLayer()
        """What the user draws, beside the overlays."""
        self.curiosity: list[TileKey] = []
        """Tiles to make as well, though the picture does not need them."""
        self.renderer = Renderer(graphics, quality)
        self.mesher = make_mesher(mesher, self.renderer, quality)
        self.frozen: Camera | None = None
        """If set, this camera decides the detail and the culling, whichever one looks."""
        self._last_normal: Doubles | None = None
        self._last_range_m: float | None = None
        self._revision = 0
        self._trace: Trace = NO_TRACE
        self._open(world, VectorLayer.of(world.overlays))

    @property
    def style(self) -> Style:
        return self._style

    @style.setter
    def style(self, style: Style) -> None:
        self._style, self.resolved_style = style, self._tint.resolved(style)
        self.ground.exaggeration = style.exaggeration
        self.clipmaps.exaggerate(style.exaggeration)

    @property
    def trace(self) -> Trace:
        return self._trace

    @trace.setter
    def trace(self, trace: Trace) -> None:
        self._trace = self.renderer.trace = self.streamer.trace = trace

    def choose_mesher(self, text: str) -> None:
        """As --mesher takes it. All that is loaded stays."""
        self.mesher = make_mesher(text, self.renderer, self.quality)

    def change_world(self, world: LayerStack, marks: VectorLayer) -> None:
        """The last picture stays until the next is drawn. The caller closes the old world."""
        self.streamer.stop()
        self.clipmaps.release()
        self._revision += 1
        self._open(world, marks)

    def prepare(
        self,
        camera: Camera,
        elapsed_s: float = math.inf,
        still: bool = False,
        solid: bool = False,
        crop: Rect | None = None,
    ) -> Frame:
        """Plan a frame, `elapsed_s` after the last. It never waits for data.

        For a `still`, there is no quota and only what is in view is loaded. If the ground is
        `solid`, the view is lifted over any coarse level that stands in for one still loading.
        """
        with self._trace.span("prepare"), self.streamer.paused():
            view = View.of(self.frozen or camera, self.size, self.world.ellipsoid, crop)
            outside = View.of(camera, self.size, view.ellipsoid, crop) if self.frozen else None
            return self._plan(view, outside, elapsed_s, still, solid)

    def _plan(
        self, view: View, outside: View | None, elapsed_s: float, still: bool, solid: bool
    ) -> Frame:
        rings, style = self._rings(view.size[0]), self.resolved_style
        trace = self._trace
        with trace.span("focus"):
            focus = find_focus(self.ground, rings, view)
            speed_rad_s = self._moved_rad(view) / max(elapsed_s, 1e-3)
            horizon_rad, window = self.clipmaps.horizon_rad(view), self.quality.texture_window
            wanted = want(self.world, view, focus, rings, window, horizon_rad, speed_rad_s, style)

        quota_bytes = math.inf if still else self.quality.upload_bytes
        scheduler = TileScheduler(
            self.streamer, quota_bytes, Priority.NOW if still else Priority.LATER
        )
        last_m, self._last_range_m = self._last_range_m or focus.range_m, focus.range_m
        if abs(math.log(focus.range_m / last_m)) > _STEEP_PER_S * elapsed_s:
            scheduler.keep_to_the_view()
        with trace.span("heights"):
            self.clipmaps.update_heights(view, wanted, scheduler)
        if solid:
            view = self._lifted(view, wanted)
        with trace.span("mesh"):
            meshes = self.clipmaps.plan(view, wanted, self.mesher)
        if outside:
            view, meshes = outside, [mesh.seen_from(outside) for mesh in meshes]
            focus.missing.extend(self.ground_below(view.camera).missing)
        with trace.span("textures"):
            self.clipmaps.update_textures(view, wanted, meshes, scheduler)
        with trace.span("marks"):
            marks = self.marks, self.sketch
            drapes = [mark.drape for mark in marks]
            parts = [self.clipmaps.part(mesh, wanted, scheduler, drapes) for mesh in meshes]
            labels = self._labels(view.camera, view.crop, focus.missing)
        terrain = Terrain(parts, self.mesher.mesh)

        for key in focus.missing:
            scheduler.wish(key, Priority.NOW, -1.0)
        scheduler.keep(self.curiosity)
        wishes = scheduler.send()
        self._revision += scheduler.refined
        if trace.enabled:
            count_frame(trace, terrain, scheduler, self.clipmaps)
        return Frame(
            view,
            style,
            terrain,
            labels,
            marks,
            self.scale,
            not (scheduler.lacking or scheduler.has_drafts or wanted.outrun or focus.missing),
            len(scheduler.lacking) + len(focus.missing),
            wishes,
            scheduler.held_back,
            scheduler.uploaded_bytes,
            scheduler.upload_s,
            self._revision,
            (self.mesher, self.frozen),
        )

    def draw(self, frame: Frame) -> float:
        """Returns the seconds spent on our own side of the driver."""
        with self._trace.span("draw", gpu=True):
            return self.renderer.draw(
                frame.terrain, frame.labels, frame.view, frame.style, frame.scale
            )

    def settle(self, camera: Camera, still: bool = True, crop: Rect | None = None) -> Frame:
        """Wait for a frame at full detail; unless it is a `still`, for all around it too.

        A tile that cannot be made is an error here: a gap is never passed off as a result.
        """
        if still:
            self.mesher.forget()
        while True:
            finished = self.streamer.finished
            frame = self.prepare(camera, still=still, crop=crop)
            if frame.full_detail and not (frame.wishes or frame.held_back):
                return frame
            self.streamer.check()
            self.await_tiles(frame, finished)

    def await_tiles(self, frame: Frame, finished: int) -> None:
        """Until planning is worth doing again, which stops the workers. `finished` is the count of
        the streamer's jobs from before the frame was planned."""
        if not frame.held_back:
            batch = _BATCH if frame.shows_ground else _BATCH // 8
            self.streamer.wait(finished + min(frame.lacking or batch, batch) - 1, 0.25)

    def sight(self, camera: Camera) -> RayCaster:
        view = View.of(camera, self.size, self.world.ellipsoid)
        return RayCaster(self.ground, view, self._rings().base_level)

    def ground_below(self, camera: Camera) -> GroundBelow:
        """From the tiles in memory; it never waits."""
        radius_m = self.world.ellipsoid.a_m
        return probe(self.ground, self._rings(), camera.normal, camera.alt_m, radius_m)

    def height_m(self, normal: Doubles, alt_m: float) -> float | None:
        """The ground's height as seen from an altitude; None while that is still loading."""
        found = probe(self.ground, self._rings(), normal, alt_m, self.world.ellipsoid.a_m)
        return None if found.missing else found.height_m

    def range_m(self, camera: Camera, ray: Doubles) -> float | None:
        """How far along a unit ray the ground is; None for sky. It never waits."""
        height_m = max(camera.alt_m - self.ground_below(camera).height_m, CLEARANCE_M)
        return self.sight(camera).range_m(ray, height_m)

    def close(self) -> None:
        self.streamer.close()
        self.clipmaps.release()
        self.renderer.release()

    def _open(self, world: LayerStack, marks: VectorLayer) -> None:
        self.world, self.marks = world, marks
        self.streamer = Streamer(
            TileProducer(world, self.quality.compress),
            self.quality.cache_bytes,
            remote=world.is_remote,
        )
        self.streamer.trace = self._trace
        self.ground = Ground(world, self.streamer)
        self.clipmaps = Clipmaps(world, self.renderer, self.quality)
        self._tint = Tint(world, self._exact)
        self.style = self._style

    def _lifted(self, view: View, wanted: Wanted) -> View:
        spot = Spot.at(view.normal)
        centre = next(centre for centre in wanted.centres if centre.partition is spot.partition)
        levels = self.clipmaps.drawable(view, centre, wanted)
        ground_m = self.ground.cached_height_m(spot, levels[-1]) if levels else None
        if ground_m is None or view.camera.alt_m >= ground_m + CLEARANCE_M / 2:
            return view
        camera = replace(view.camera, alt_m=ground_m + CLEARANCE_M)
        return View.of(camera, self.size, view.ellipsoid)

    def _labels(self, camera: Camera, crop: Rect, missing: list[TileKey]) -> list[Label]:
        """They are laid out over the whole picture, so that all crops of it agree."""
        if not (self.marks.has_points or self.sketch.has_points):
            return []
        sight = self.sight(camera)
        labels = [*self.marks.labels(sight, self.scale), *self.sketch.labels(sight, self.scale)]
        missing += dict.fromkeys(sight.missing)
        return [one._replace(column=one.column - crop.x0, row=one.row - crop.y0) for one in labels]

    def _moved_rad(self, view: View) -> float:
        last, self._last_normal = self._last_normal, view.normal
        return 0.0 if last is None else math.dist(last.tolist(), view.normal.tolist())

    def _rings(self, width_px: int | None = None) -> Rings:
        focal_px = (width_px or self.size[0]) / (2 * NORMAL_TANGENT)
        # Exaggeration magnifies what a cell misses of the ground.
        cell_px = self.quality.cell_px / math.sqrt(max(self._style.exaggeration, 1))
        return Rings.fitting(self.quality.height_window, focal_px, cell_px)
