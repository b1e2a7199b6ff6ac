"""The viewer's state, and all that can be done to it. It needs no window."""

import logging
import math
import re
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ekm_viewer.app.dialogs import FileDialogs
from ekm_viewer.app.flight_player import FlightPlayer
from ekm_viewer.app.layers import LayerEditor
from ekm_viewer.app.live_ground import LiveGround
from ekm_viewer.app.notices import Notices
from ekm_viewer.app.readout import heights_in_view_m, read_ground
from ekm_viewer.app.ruler import Ruler
from ekm_viewer.app.start import Start
from ekm_viewer.app.tasks import BackgroundTasks
from ekm_viewer.app.watcher import Watcher
from ekm_viewer.base.errors import InputError, SourceChangedError
from ekm_viewer.catalog.paths import shown
from ekm_viewer.catalog.style import Colour
from ekm_viewer.catalog.values import number
from ekm_viewer.compositing.change import Change
from ekm_viewer.geodesy.sphere import Cap, angle_between, normal_at
from ekm_viewer.layers.corrections import corrected
from ekm_viewer.layers.dropping import Drop
from ekm_viewer.layers.layer import Layer, area_around
from ekm_viewer.meshers.choice import MESHERS
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG, Camera, Viewpoint
from ekm_viewer.navigation.controls import Pilot
from ekm_viewer.navigation.flight import Flight
from ekm_viewer.navigation.flight_file import is_flight_file, read_flight
from ekm_viewer.navigation.free_flight import Action
from ekm_viewer.navigation.ground import Cursor
from ekm_viewer.navigation.map_links import parse_map_place
from ekm_viewer.navigation.places import format_position, parse_position
from ekm_viewer.overlays.features import Overlay
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.renderer import appearance
from ekm_viewer.render.shading.palette import WORLD_TINT_RANGE_M
from ekm_viewer.scene.flights import fitted, following
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.scene.start import refitted, showing, visiting
from ekm_viewer.streaming.channels import TileKey

log = logging.getLogger(__name__)

_MAX_STEP_S = 0.25
"""A stall must not throw the camera far."""
_FIRST_STEP_S = 1 / 60
_OLD_PICTURE_S = 1.0
"""After a change of layers, a camera at rest keeps its picture until the new one is whole, so that
no patchwork of old and new tiles shows; but for no longer than this."""
_MAX_TOLD = 3
_MIN_RADIUS_M = 20.0
_NEAR_RADII = 4
_LOW_M = 100e3
_ROUND_A_PLACE_M = 4000.0


class Viewer:
    def __init__(self, loop: FrameLoop, home: Camera) -> None:
        self.loop, self.notices = loop, Notices()
        self.tasks = BackgroundTasks(self.notices)
        self.pilot = Pilot(home, loop.scene.stack.ellipsoid, LiveGround(loop))
        self.layers = LayerEditor(loop.scene.stack, self.tasks)
        self.ruler, self.player = Ruler(loop, self.tasks), FlightPlayer()
        self.dialogs = FileDialogs(self.tasks)
        self.selected_id: int | None = None
        """Of the layer whose controls show."""
        self.clock_s = 0.0
        self.has_drawn = False
        self.is_at_rest = True
        """Whether the camera is where it was a frame ago."""
        self.progress = 0.0
        """The share of the view's tiles that have come, since it last had them all."""
        self.triangles = 0
        """In the last picture."""
        self._meshers: dict[str, str] = {}
        self._home = home, loop.scene.style.exaggeration
        self._journeys = 0
        self._afterwards: Callable[[], None] | None = None
        self._shown: Frame | None = None
        self._held_until_s = -math.inf
        self._is_holding = self._was_complete = False
        self._max_lacking = 0
        self._last_camera = home
        self._told: set[object] = set()
        self.watcher = Watcher(self.layers)
        self.extra_requests: Sequence[TileKey] = ()
        """Tiles to make as well, though the picture does not need them."""

    @property
    def is_moving(self) -> bool:
        return self.pilot.is_moving or self.player.is_playing or self._afterwards is not None

    @property
    def is_opening(self) -> bool:
        """Whether layers are being opened, or an edit has yet to reach the picture."""
        return self.layers.is_busy or self.layers.stack is not self.loop.scene.stack

    def step(self, elapsed_s: float, actions: Set[Action], was_idle: bool = False) -> Frame:
        """Move the camera and plan a frame. Time for which the window `was_idle` moves nothing."""
        self.clock_s += elapsed_s
        self.tasks.deliver()
        if not self._is_holding:  # So a slider that is dragged shows in whole pictures.
            self._apply_layers()
        if actions - {Action.HURRY}:
            self.take_over()
        if not self.pilot.is_moving and (afterwards := self._afterwards):
            self._afterwards = None
            afterwards()
        step_s = _FIRST_STEP_S if was_idle else elapsed_s
        self.pilot.advance(min(step_s, _MAX_STEP_S), actions)
        # A flight starts once its first view has something to show.
        is_ready = self._flight_fits() and self.has_drawn
        if camera := self.player.advance(step_s if is_ready else 0.0):
            self.pilot.jump_to(camera)
        self.player.note(self.clock_s, self.pilot.camera, was_idle)
        self.is_at_rest = self.pilot.camera == self._last_camera
        self._last_camera = self.pilot.camera
        frame = self.loop.prepare(
            self.pilot.camera, elapsed_s, solid=True, extra_requests=self.extra_requests
        )
        self._max_lacking = (
            0 if frame.progress.full_detail else max(self._max_lacking, frame.progress.lacking, 1)
        )
        self.progress = (
            1.0
            if frame.progress.full_detail
            else 1 - max(frame.progress.lacking, 1) / self._max_lacking
        )
        self._was_complete = frame.progress.full_detail
        if self._was_complete or not self.is_at_rest:
            self._held_until_s = -math.inf
        self._is_holding = self.clock_s < self._held_until_s
        self._mind_the_sources()
        return frame

    def draw(self, frame: Frame) -> bool:
        """Unless the picture would stay the same, or be worse. Returns whether it drew."""
        if (shown := self._shown) is not None:
            is_held = self._is_holding and frame.view.crop == shown.view.crop
            if is_held or appearance(frame) == appearance(shown):
                return False
        self.loop.draw(frame)
        self._shown = frame
        self.triangles = frame.triangles
        self.has_drawn |= frame.shows_ground
        return True

    def take_over(self) -> None:
        """The user steers now: nothing that was asked for earlier may move the camera."""
        self._journeys += 1
        self._afterwards, self.player.is_playing = None, False

    def click(self, cursor: Cursor) -> None:
        if self.ruler.is_on and (found := read_ground(self.loop, self.pilot.camera, cursor)):
            self.ruler.add((found.lon_deg, found.lat_deg))

    def turn(self, north_up: bool, look_down: bool) -> None:
        self.take_over()
        (self.pilot.look_down if look_down else self.pilot.north_up)()
        self._afterwards = self.pilot.north_up if north_up and look_down else None

    def go_home(self) -> None:
        (camera, then), terrain = self._home, self.loop.terrain

        def find() -> Camera:
            if (now := terrain.exaggeration) == then:
                return camera
            return refitted(camera, terrain.heights_m(camera.normal, exact=False) / now, then, now)

        self._travel(find)

    def go_to_place(self, index: int) -> None:
        if index < len(places := self.loop.scene.stack.places):
            viewpoint = places[index].viewpoint
            fov_deg = viewpoint.camera.fov_deg
            self._travel(partial(visiting, viewpoint, self.loop.terrain, fov_deg, False))

    def go_to(self, text: str) -> None:
        """A place's name, a position, or a camera as --camera takes it."""
        terrain, wanted = self.loop.terrain, text.strip().casefold()
        names = [place.name.casefold() for place in self.loop.scene.stack.places]
        points = [p for _, overlay in self.layers.stack.overlays for p in overlay.points]
        if not wanted:
            return
        try:
            if place := parse_map_place(text):
                self._approach(*place)
                self.notices.tell(
                    f"Going to {format_position(*place[:2], False)}, with the latitude"
                    " first, as web maps write it."
                )
            elif text.count(",") == 4:
                words, _, fov = re.sub(r"--camera[ =]", "", text).partition("--fov")
                viewpoint = Viewpoint.parse(words)
                fov_deg = number(fov.strip(" =")) if fov else DEFAULT_FOV_DEG
                self._travel(partial(visiting, viewpoint, terrain, fov_deg, False))
            else:
                lon_deg, lat_deg = parse_position(text)
                self._approach(lon_deg, lat_deg)
                if abs(lon_deg) <= 90 and not any(character.isalpha() for character in text):
                    self.notices.tell(
                        f"Going to {format_position(lon_deg, lat_deg, False)}. Longitude comes"
                        " first; for the other order, add letters, as in 48.86N 2.29E."
                    )
        except InputError as error:
            names += [point.name.casefold() for point in points]
            found = [index for index, name in enumerate(names) if wanted in name]
            found.sort(key=lambda index: names[index] != wanted)
            if not found:
                has_digit = any(character.isdigit() or character == "/" for character in text)
                unknown = f"No place here is named '{text.strip()}'. Type a position instead."
                self.notices.tell(str(error) if has_digit else unknown, is_problem=True)
            elif (index := found[0] - len(self.loop.scene.stack.places)) < 0:
                self.go_to_place(found[0])
            else:
                self._approach(points[index].lon_deg, points[index].lat_deg)

    def zoom_to(self, area: Cap | None) -> None:
        width, height = self.loop.scene.size
        self._travel(
            partial(showing, area, self.loop.terrain, DEFAULT_FOV_DEG, width / height, False)
        )

    def follow(self, overlay: Overlay) -> None:
        self.take_over()
        fly = partial(following, overlay, self.loop.terrain, DEFAULT_FOV_DEG)
        self.tasks.run(fly, self.player.load)

    def open(self, names: Sequence[str]) -> None:
        """Add files as layers and go to them. A flight file is played."""

        def go(drop: Drop) -> None:
            added, errors = drop.layers, drop.errors
            for error in errors[: _MAX_TOLD - (len(errors) > _MAX_TOLD)]:
                self.notices.tell(str(error), is_problem=True)
            if len(errors) > _MAX_TOLD:
                self.notices.tell(f"{len(errors) - _MAX_TOLD + 1} more files were left out.", True)
            new = ", ".join(layer.name for layer in added[:3]) + (" and more" if added[3:] else "")
            if added or not errors:
                self.notices.tell(f"Added {new}" if added else "No new layer was added.")
            self.selected_id = added[0].id if added else self.selected_id
            self._apply_layers()
            if drop.style:
                self.restyle(**vars(drop.style))
            if view := drop.view:
                self._travel(partial(visiting, view, self.loop.terrain, view.camera.fov_deg, False))
            else:
                self._bring_into_view(added)

        def take(flights: list[str]) -> None:
            if flights:
                self.tasks.run(partial(read_flight, Path(flights[0])), self.player.load)
            if others := [name for name in names if name not in flights]:
                self.layers.add(others, go)

        self.tasks.run(lambda: [name for name in names if is_flight_file(Path(name))], take)

    def correct(self, layer: Layer, texts: Mapping[str, str]) -> None:
        """Open a layer again with what the user states of it: see `layers.corrections`."""

        def show(new: Layer) -> None:
            self.notices.tell(f"{layer.name} was read again.")
            self._apply_layers()
            if new.providers[0].report.extent != layer.providers[0].report.extent:
                self._bring_into_view([new])

        try:
            self.layers.correct(layer, corrected(layer.entry, texts), show)
        except InputError as error:
            self.notices.tell(str(error), is_problem=True)

    def begin(self, start: Start) -> None:
        """With the sources that were still opening when the window came up."""
        has_steered, old = self._journeys > 0, self.layers.stack
        self.layers.edit(lambda _: start.stack)
        self._apply_layers()
        self.loop.change(style=start.style)
        self._home = start.home, start.style.exaggeration
        if not has_steered or old.ellipsoid != start.stack.ellipsoid:
            self.take_over()
            self.pilot = Pilot(start.home, start.stack.ellipsoid, LiveGround(self.loop))
        else:
            self.notices.tell("Your data is open. H flies to it.")
        if start.flight is not None:
            self.has_drawn = False
            self.player.load(start.flight)

    def restyle(self, **changes: Any) -> None:
        """The camera keeps its height above the ground when that is exaggerated."""
        loop, camera = self.loop, self.pilot.camera
        then = loop.scene.style.exaggeration
        loop.change(style=replace(loop.scene.style, **changes))
        if (now := loop.scene.style.exaggeration) != then:
            true_m = loop.rays(camera).ground_m / now
            self.pilot.jump_to(refitted(camera, true_m, then, now))

    def colour_by(self, colour: Colour) -> None:
        self.restyle(colour=colour)
        # From low down, the range of the whole Earth would give the view a single colour.
        is_vast = self.loop.resolved_style.tint_range_m == WORLD_TINT_RANGE_M
        if colour == "height" and is_vast and self.pilot.above_ground_m < _LOW_M:
            self.fit_tint()

    def fit_tint(self) -> None:
        if range_m := heights_in_view_m(self.loop, self.pilot.camera):
            self.restyle(colour="height", tint_range_m=range_m)

    def choose_mesher(self, text: str) -> None:
        """As --mesher takes it. A name alone brings back the parameters that it last had."""
        self._meshers[self.loop.mesher.name] = str(self.loop.mesher)
        try:
            self.loop.choose_mesher(self._meshers.get(text, text))
        except InputError as error:
            self.notices.tell(str(error), is_problem=True)

    def next_mesher(self) -> None:
        """One that the driver cannot run says so, and is passed over."""
        names, current = list(MESHERS) * 2, self.loop.mesher.name
        for name in names[names.index(current) + 1 :]:
            self.choose_mesher(name)
            if self.loop.mesher.name == name:
                break
        self.notices.tell(f"Mesher: {self.loop.mesher.name}")

    def toggle_freezing(self) -> None:
        """Keep the detail and the culling of this view while the camera moves on."""
        if self.loop.scene.frozen is None:
            self.loop.change(frozen=self.pilot.camera)
            self.notices.tell("The mesh is frozen: move away to see it from outside. B thaws it.")
        else:
            self.loop.change(frozen=None)

    def toggle_recording(self) -> None:
        if self.player.recorder is None:
            self.player.start_recording(self.clock_s, self.pilot.camera)
        else:
            self.player.stop_recording(
                self.clock_s, self.pilot.camera, self.loop.scene.style.exaggeration
            )

    def seek(self, position_s: float) -> None:
        if self.player.flight is not None:
            self.player.position_s = position_s
            self.pilot.jump_to(self.player.flight.camera_at(position_s))

    def close(self) -> None:
        self.watcher.close()
        self.dialogs.close()
        self.layers.stack.close()  # First, so that workers deep in a large file stop.
        self.loop.streamer.close()

    def _approach(self, lon_deg: float, lat_deg: float, radius_m: float | None = None) -> None:
        radius_m = _ROUND_A_PLACE_M if radius_m is None else max(radius_m, _MIN_RADIUS_M)
        self.zoom_to(Cap(normal_at(lon_deg, lat_deg), radius_m / self.layers.stack.ellipsoid.a_m))

    def _travel(self, find: Callable[[], Camera]) -> None:
        """The ground at the far end has to be read first."""
        self.take_over()
        journey, terrain = self._journeys, self.loop.terrain

        def work() -> tuple[Camera, float]:
            camera = find()
            return camera, terrain.heights_m(camera.normal, exact=False)

        def set_off(end: tuple[Camera, float]) -> None:
            if journey == self._journeys:
                self.pilot.travel_to(*end)

        self.tasks.run(work, set_off)

    def _flight_fits(self) -> bool:
        """If the exaggeration has changed since it was made, it waits to be fitted anew."""
        flight, player = self.player.flight, self.player
        if flight is None or flight.exaggeration == self.loop.scene.style.exaggeration:
            return True

        def take(new: Flight) -> None:
            player.flight = new if player.flight is flight else player.flight

        if player.is_playing and not self.tasks.pending:
            self.tasks.run(partial(fitted, flight, self.loop.terrain), take, self.take_over)
        return False

    def _bring_into_view(self, layers: Sequence[Layer]) -> None:
        """The camera stays if it looks at them already, from near enough."""
        if area := area_around([layer.area for layer in layers if layer.area]):
            middle = read_ground(self.loop, self.pilot.camera, (0.0, 0.0))
            radius_m = area.radius_rad * self.layers.stack.ellipsoid.a_m
            if not (
                middle
                and angle_between(normal_at(middle.lon_deg, middle.lat_deg), area.centre)
                < 0.7 * area.radius_rad
                and middle.metres_per_px * self.loop.scene.size[0] < 2 * _NEAR_RADII * radius_m
            ):
                self.zoom_to(area)

    def _apply_layers(self) -> None:
        old, new = self.loop.scene.stack, self.layers.stack
        if new is not old:
            self.loop.change(stack=new)
            self._held_until_s = self.clock_s + _OLD_PICTURE_S * self._was_complete
            if self.ruler.places and Change(old.heights, new.heights):
                self.ruler.set(list(self.ruler.places))

    def _mind_the_sources(self) -> None:
        """Coarser data shows in place of a tile that failed. Each source's trouble is told once."""
        while errors := self.loop.streamer.errors:
            family, failure = errors.popitem()
            if family not in self._told and not isinstance(failure, SourceChangedError):
                self._told.add(family)
                log.warning("%s", failure)
        changed, self.watcher.changed = self.watcher.changed, None
        if changed is not None and not self.layers.is_busy:
            self.layers.reopen(partial(self.notices.tell, f"{shown(changed)} was read again."))
