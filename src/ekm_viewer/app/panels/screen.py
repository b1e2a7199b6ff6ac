"""The layout of the panels."""

import math

import numpy as np
from slimgui import imgui

from ekm_viewer.app.commands import HELP, Commands
from ekm_viewer.app.panels import instruments, widgets
from ekm_viewer.app.panels.graphs import Graphs
from ekm_viewer.app.panels.gui import Gui
from ekm_viewer.app.panels.measuring import measuring
from ekm_viewer.app.panels.pages import Pages
from ekm_viewer.app.panels.settings import settings
from ekm_viewer.app.readout import Readout, read_ground
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.sphere import Cap, angle_between
from ekm_viewer.navigation.ground import Cursor
from ekm_viewer.render.frame import Frame

_PAGE_EM, _RULER_EM, _NOTICE_EM = 22.0, 28.0, 46.0
_PROBLEM = (1.0, 0.72, 0.42, 1.0)
_MOVING_READS_S = 0.2
"""While the camera moves, the ground is read this often, and not on every frame."""


class Screen:
    def __init__(self, gui: Gui, commands: Commands, graphs: Graphs) -> None:
        self._gui, self._commands, self._viewer = gui, commands, commands.viewer
        self._graphs = graphs
        pages = Pages(gui, commands)
        self._pages = {
            "Places": pages.places,
            "Layers": pages.layers,
            "Settings": lambda: settings(commands, gui.em),
            "Flight": pages.flight,
        }
        self._read: tuple[float, object] = -math.inf, None
        self._pointed: Readout | None = None
        self._middle: Readout | None = None
        self._credits = ""

    def build(self, frame: Frame, cursor: Cursor | None) -> None:
        """`cursor` is None unless the mouse is over the picture."""
        gui, (width, height), gap = self._gui, self._gui.size, self._gui.em / 2
        top, bottom = gap, height - gap
        self._viewer.extra_requests = []
        if self._commands.shows_panels:
            self._read_ground(frame, cursor)
            bottom = self._instruments(frame) - gap
            top = self._toolbar() + gap
            if page := self._commands.page:
                with gui.window(page, (gap, top), width=_PAGE_EM * gui.em, tallest=bottom - top):
                    self._pages[page]()
        if self._commands.shows_graphs:
            self._graphs.build(gui, 10 * gap, bottom - 3 * gap)
        if self._viewer.ruler.is_on:
            with gui.window("Ruler", (width - gap, bottom - 3 * gap), (1, 1), _RULER_EM * gui.em):
                measuring(self._viewer.ruler, gui.em)
        if recorder := self._viewer.player.recorder:
            at = width - 10 * gap, 3 * gap
            imgui.get_background_draw_list().add_circle_filled(at, 0.8 * gap, widgets.RED)
            widgets.outlined((at[0] - 2 * gap, at[1]), f"{recorder.duration_s:.0f} s", (1, 0.5))
        if self._commands.shows_help:
            with gui.window("Help", (width / 2, height / 2), (0.5, 0.5)):
                self._help()
        self._notices(top)

    def _read_ground(self, frame: Frame, cursor: Cursor | None) -> None:
        viewer, loop, camera = self._viewer, self._viewer.loop, frame.view.camera
        state = camera, cursor, loop.scene, loop.streamer.finished
        is_due = viewer.clock_s > self._read[0] + _MOVING_READS_S or viewer.is_at_rest
        if state != self._read[1] and is_due:
            self._read = viewer.clock_s, state
            self._pointed = read_ground(loop, camera, cursor) if cursor else None
            self._middle = read_ground(loop, camera, (0.0, 0.0))
            horizon_rad = loop.clipmaps.horizon_rad(frame.view, frame.state.style)
            credits = viewer.layers.attribution(lambda area: _shows(area, frame.view, horizon_rad))
            self._credits = " · ".join(credits)
        viewer.extra_requests = self._pointed.missing if self._pointed else []

    def _toolbar(self) -> float:
        """Returns its lower edge."""
        gui, commands, ruler = self._gui, self._commands, self._viewer.ruler
        buttons = [(page, commands.page == page) for page in self._pages]
        buttons += [("Measure", ruler.is_on), ("Screenshot", False), ("Help", commands.shows_help)]
        tools = {
            "Measure": ruler.toggle,
            "Screenshot": commands.saving.screenshot,
            "Help": commands.toggle_help,
        }
        with gui.window("Toolbar", (gui.em / 2, gui.em / 2)):
            for number, (label, is_on) in enumerate(buttons):
                right = imgui.get_item_rect_max()[0] + imgui.calc_text_size(label)[0] + 7 * gui.em
                if number and right < gui.size[0]:
                    imgui.same_line()
                if not widgets.toggle(label, is_on):
                    continue
                if label in tools:
                    tools[label]()
                else:
                    commands.page = None if is_on else label
            return imgui.get_window_pos()[1] + imgui.get_window_height()

    def _instruments(self, frame: Frame) -> float:
        """Returns the top of the status line."""
        gui, viewer, (width, height), em = self._gui, self._viewer, self._gui.size, self._gui.em
        imgui.set_next_window_bg_alpha(0.0)
        with gui.window("Compass", (width, 0), (1, 0)):
            if instruments.compass(frame.view.camera.heading_deg, em):
                viewer.turn(north_up=True, look_down=False)
        top, canvas = height - 1.6 * em, imgui.get_background_draw_list()
        canvas.add_rect_filled((0, top), (width, height), 0xB0140F0C)
        ground = (
            instruments.ground_text(self._pointed, self._commands.in_dms) if self._pointed else ""
        )
        eye = instruments.eye_text(
            frame.view.camera, viewer.pilot.above_ground_m, frame.state.style
        )
        if viewer.loop.scene.frozen is not None:
            eye = f"mesh frozen    {eye}"
        if viewer.layers.is_busy or not frame.progress.full_detail:
            share = 0.0 if viewer.layers.is_busy else viewer.progress
            eye = f"{'opening' if viewer.layers.is_busy else f'loading {share:.0%}'}    {eye}"
            accent = imgui.get_color_u32(imgui.Col.PLOT_HISTOGRAM)
            canvas.add_rect_filled((0, top - em / 6), (share * width, top), accent)
        canvas.add_text((0.7 * em, top + 0.3 * em), widgets.WHITE, ground)
        if (left := width - 0.7 * em - imgui.calc_text_size(eye)[0]) > imgui.calc_text_size(ground)[
            0
        ] + 2 * em:
            canvas.add_text((left, top + 0.3 * em), widgets.WHITE, eye)
        if self._middle:
            per_unit_m = self._middle.metres_per_px * frame.view.size[0] / width
            instruments.scale_bar((em, top - 0.8 * em), per_unit_m, em)
        instruments.legend((em, top - 3 * em), frame.state.style, frame.view.ellipsoid.is_earth, em)
        imgui.push_font(None, 0.85 * em)
        at = width - em / 2, top - em / 3
        widgets.outlined(at, self._credits, (1, 1), max(width - 16 * em, 8 * em))
        imgui.pop_font()
        return top

    def _help(self) -> None:
        for title, rows in HELP.items():
            imgui.separator_text(title)
            for keys, effect in rows:
                imgui.text(keys)
                imgui.same_line(15.5 * self._gui.em)
                imgui.text_disabled(effect)
        if imgui.button("Close"):
            self._commands.toggle_help()

    def _notices(self, top: float) -> None:
        gui, notices = self._gui, self._viewer.notices
        beside = _PAGE_EM * gui.em if self._commands.page and self._commands.shows_panels else 0.0
        beside = beside if gui.size[0] > 2 * beside else 0.0
        wrap = min(_NOTICE_EM * gui.em, gui.size[0] - beside - 4 * gui.em)
        for notice in notices.current:  # Each has a new window, which opens over all the others.
            with gui.window(
                f"Notice {notice.until_s}", ((gui.size[0] + beside) / 2, top), (0.5, 0)
            ):
                imgui.push_text_wrap_pos(wrap)
                colour = _PROBLEM if notice.is_problem else imgui.get_style().colors[imgui.Col.TEXT]
                imgui.text_colored(colour, widgets.printable(notice.text))
                imgui.pop_text_wrap_pos()
                if imgui.is_item_clicked():
                    notices.dismiss(notice)
                top += imgui.get_window_height() + gui.em / 3


def _shows(area: Cap, view: View, horizon_rad: float) -> bool:
    """Whether any of an area may be in view."""
    offset = view.ellipsoid.to_ecef(area.centre, 0.0) - view.eye_ecef
    radius_m = area.radius_rad * view.ellipsoid.a_m + 9e3
    near = angle_between(area.centre, view.normal) < area.radius_rad + horizon_rad
    return bool(near and np.all(view.planes @ offset > -radius_m))
