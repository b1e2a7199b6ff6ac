"""The pages of layers, places and flights."""

from slimgui import imgui

from ekm_viewer.app.commands import Commands
from ekm_viewer.app.panels import widgets
from ekm_viewer.app.panels.gui import Gui
from ekm_viewer.layers.layer import Layer

_MAX_ROWS = 300


class Pages:
    def __init__(self, gui: Gui, commands: Commands) -> None:
        self._gui, self._commands, self._viewer = gui, commands, commands.viewer
        self._destination = self._source = ""

    def layers(self) -> None:
        layers = self._viewer.layers.stack.layers[::-1]
        if all(layer.entry.built_in for layer in layers):
            widgets.note("Drop rasters, tracks or collections on the window to add them.")
        for number, layer in enumerate(layers[:_MAX_ROWS]):
            if layer.entry.built_in and not (number and layers[number - 1].entry.built_in):
                imgui.separator_text("Built-in Earth")
            imgui.push_id(number)
            self._layer(layer)
            imgui.pop_id()
        if len(layers) > _MAX_ROWS:
            widgets.note(f"And {len(layers) - _MAX_ROWS} more. A folder is one layer.")
        imgui.separator_text("Add")
        confirmed, self._source = widgets.entry(
            "source", "A file, folder or URL", self._source, "Add"
        )
        if confirmed and (name := self._source.strip().strip('"')):
            self._viewer.open([name])
        imgui.separator_text("Save these layers and this view")
        widgets.save_box("collection", self._commands.saving.collection)

    def places(self) -> None:
        viewer = self._viewer
        if self._commands.wants_go_to:
            self._commands.wants_go_to = False
            imgui.set_keyboard_focus_here()
            self._gui.refocus()
        confirmed, self._destination = widgets.entry(
            "go-to", "A position or a name", self._destination, "Go"
        )
        if confirmed:
            viewer.go_to(self._destination)
        widgets.note("Longitude first, as -121.76, 46.85; or as 46°51'10\"N 121°45'37\"W.")
        imgui.separator()
        if widgets.row("H   First view", -1):
            viewer.go_home()
        for number, place in enumerate(viewer.loop.scene.stack.places[:_MAX_ROWS]):
            if widgets.row(f"{number + 1 if number < 9 else '  '}   {place.name}", number):
                viewer.go_to_place(number)
        imgui.separator()
        if imgui.button("Copy this camera"):
            self._commands.copy_camera()

    def flight(self) -> None:
        player = self._viewer.player
        if widgets.toggle("Stop" if player.recorder else "Record", player.recorder is not None):
            self._commands.toggle_recording()
        if player.flight is None or player.recorder is not None:
            widgets.note(
                "Record as you fly, drop a flight file, or press Fly by a track in Layers."
            )
            return
        imgui.same_line()
        if widgets.toggle(f"{'Pause' if player.is_playing else 'Play'}###play", player.is_playing):
            player.toggle_playing()
        imgui.set_next_item_width(-1)
        duration_s = player.flight.duration_s
        moved, position_s = imgui.slider_float(
            "##position", player.position_s, 0, duration_s, f"%.1f of {duration_s:.1f} s",
            imgui.SliderFlags.ALWAYS_CLAMP,
        )  # fmt: skip
        if moved:
            self._viewer.seek(position_s)
        widgets.save_box("flight", self._commands.saving.flight)
        widgets.note("To make a film of it: ekm-viewer render --flight FILE -o film.mp4")

    def _layer(self, layer: Layer) -> None:
        viewer, em = self._viewer, self._gui.em
        changed, visible = imgui.checkbox("##visible", layer.style.visible)
        if changed:
            viewer.layers.restyle(layer, visible=visible)
        can_fly = layer.overlay is not None and bool(layer.overlay.lines)
        imgui.same_line()
        left, top = imgui.get_cursor_screen_pos()
        room = imgui.get_content_region_avail()[0] - (6.7 if can_fly else 3.8) * em
        imgui.push_clip_rect((left, top), (left + room - 0.3 * em, top + 2 * em), True)
        imgui.text(widgets.printable(layer.name))
        imgui.pop_clip_rect()
        imgui.set_item_tooltip(widgets.printable(f"{layer.name}: {layer.kind}"))
        imgui.same_line()
        imgui.set_cursor_screen_pos((left + room, top))
        if can_fly and layer.overlay is not None:
            if imgui.button("Fly", (2.5 * em, 0)):
                viewer.follow(layer.overlay)
            imgui.same_line()
        if imgui.button("Zoom", (3.8 * em, 0)):
            viewer.zoom_to(layer.area)
