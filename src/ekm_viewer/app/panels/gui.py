"""Dear ImGui's context: its looks, its input, and where its windows are."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from slimgui import imgui

from ekm_viewer.base.fonts import font_files
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.passes.panels import PanelPass

Pair = tuple[float, float]

ACCENT = (0.27, 0.56, 0.86, 1.0)
_FONT_PX = 15.0
_COLOURS = {
    imgui.Col.WINDOW_BG: (0.07, 0.08, 0.10, 0.88),
    imgui.Col.TEXT: (0.93, 0.94, 0.96, 1.0),
    imgui.Col.TEXT_DISABLED: (0.62, 0.66, 0.72, 1.0),
    imgui.Col.BUTTON: (0.20, 0.23, 0.28, 1.0),
    imgui.Col.BUTTON_HOVERED: (0.30, 0.38, 0.50, 1.0),
    imgui.Col.FRAME_BG: (0.20, 0.23, 0.28, 1.0),
    imgui.Col.HEADER: (0.22, 0.30, 0.42, 1.0),
    imgui.Col.PLOT_HISTOGRAM: ACCENT,
    imgui.Col.SLIDER_GRAB: (0.27, 0.56, 0.86, 0.6),
}
_FIXED = (
    imgui.WindowFlags.NO_TITLE_BAR
    | imgui.WindowFlags.NO_MOVE
    | imgui.WindowFlags.ALWAYS_AUTO_RESIZE
    | imgui.WindowFlags.NO_FOCUS_ON_APPEARING
)
_KEYS = {
    **{name: f"{name}_arrow" for name in ("left", "right", "up", "down")},
    **{name: name for name in ("home", "end", "delete", "backspace", "escape", "enter", *"acvxyz")},
    "kp_enter": "keypad_enter",
}
_FOCUS_FRAMES = 3
"""ImGui takes in one press or release a frame, and a text box wakes a frame after that."""


class Gui:
    def __init__(self, graphics: Graphics, copy: Callable[[str], None]) -> None:
        self._context, self._copy = imgui.create_context(), copy
        self._pass = PanelPass(graphics)
        io = self._io = imgui.get_io()
        io.ini_filename = io.log_filename = None
        io.backend_flags |= imgui.BackendFlags.RENDERER_HAS_TEXTURES
        limits = imgui.get_platform_io()
        limits.renderer_texture_max_width = graphics.max_texture_size
        limits.renderer_texture_max_height = graphics.max_texture_size
        io.config_input_text_cursor_blink = False  # It would keep the window awake.
        io.config_mac_osx_behaviors = False  # Command arrives as Ctrl.
        io.config_drag_click_to_input_text = False
        for number, path in enumerate(font_files()):
            config = imgui.FontConfig()
            config.merge_mode = number > 0
            io.fonts.add_font_from_memory_ttf(Path(path).read_bytes(), _FONT_PX, config)
        self.size: Pair = (1.0, 1.0)
        self.em = 0.0
        """The height of a line of text, which all sizes follow."""
        self._pixels = (1, 1)
        self.areas: dict[str, tuple[Pair, Pair]] = {}
        """The corner and the size of each window of the last frame."""
        self._last_s = time.perf_counter()
        self._focus_frames = self._busy_frames = 0
        self._clipboard = ""

    @property
    def is_typing(self) -> bool:
        return self._io.want_text_input

    @property
    def is_refocusing(self) -> bool:
        return self._focus_frames > 0

    @property
    def is_pressed(self) -> bool:
        """Whether a button of the mouse is down, over a panel or over the ground."""
        return any(self._io.mouse_down)

    @property
    def is_settling(self) -> bool:
        """Whether more frames are needed to take in the input, or to lay out the windows."""
        return self._busy_frames > 0 or self.is_pressed

    def covers(self, position: Pair) -> bool:
        """ImGui's own answer comes a frame late, which a quick click on a slow frame would miss."""
        return any(
            x <= position[0] < x + width and y <= position[1] < y + height
            for (x, y), (width, height) in self.areas.values()
        )

    def move(self, position: Pair) -> None:
        self._io.add_mouse_pos_event(*position)

    def button(self, number: int, is_down: bool, is_over_panel: bool) -> None:
        if number < 3:
            self._io.add_mouse_button_event(number, is_down)
            self._busy_frames += 2
            if is_over_panel or self.is_typing:
                self.refocus()

    def wheel(self, notches: float) -> None:
        self._io.add_mouse_wheel_event(0.0, notches)
        self._busy_frames += 2

    def key(self, name: str, is_down: bool, ctrl: bool, shift: bool) -> None:
        self._io.add_key_event(imgui.Key.MOD_CTRL, ctrl)
        self._io.add_key_event(imgui.Key.MOD_SHIFT, shift)
        if name in _KEYS:
            self._io.add_key_event(imgui.Key[f"KEY_{_KEYS[name].upper()}"], is_down)
            self._busy_frames += 2
        if is_down and name in ("enter", "kp_enter", "escape"):
            self._focus_frames = self._busy_frames = self._busy_frames + _FOCUS_FRAMES

    def type(self, character: int) -> None:
        if self.is_typing:
            self._io.add_input_character(character)
            self._busy_frames += 1

    def offer_paste(self, text: str) -> None:
        """slimgui does not reach the system's clipboard, so its own is kept in step."""
        self._clipboard = " ".join(text.splitlines()).strip()
        imgui.set_clipboard_text(self._clipboard)

    def refocus(self) -> None:
        self._focus_frames = _FOCUS_FRAMES
        self._busy_frames += _FOCUS_FRAMES

    @contextmanager
    def frame(
        self, units: tuple[int, int], pixels: tuple[int, int], scale: float
    ) -> Iterator[None]:
        """`scale` is the screen's own. Where units exceed pixels, it is in them already."""
        io, now_s, density = self._io, time.perf_counter(), pixels[0] / max(units[0], 1)
        self.size, self._pixels = (max(units[0], 1), max(units[1], 1)), pixels
        io.display_size, io.display_framebuffer_scale = self.size, (density, density)
        # After a long frame, ImGui would repeat a key whose release is still in its queue.
        io.delta_time, self._last_s = min(max(now_s - self._last_s, 1e-4), 0.05), now_s
        self._set_looks(scale / density)
        self._focus_frames = max(self._focus_frames - 1, 0)
        self._busy_frames = max(self._busy_frames - 1, 0)
        before, self.areas = self.areas, {}
        imgui.new_frame()  # type: ignore[no-untyped-call]
        imgui.push_font(None, self.em)
        yield
        imgui.pop_font()
        imgui.render()
        if self.areas != before:
            self._busy_frames = max(self._busy_frames, 2)
        if self.is_typing and (text := imgui.get_clipboard_text() or "") != self._clipboard:
            if self._io.key_ctrl:
                self._copy(text)
            self._clipboard = text

    def draw(self) -> None:
        self._pass.draw(imgui.get_draw_data(), self.size, self._pixels)

    @contextmanager
    def window(
        self, name: str, at: Pair, pivot: Pair = (0, 0), width: float = 0, tallest: float = 0
    ) -> Iterator[None]:
        """A panel that fits its content. `pivot` is the share of its size that lies before `at`."""
        imgui.set_next_window_pos(at, imgui.Cond.ALWAYS, pivot)
        width = min(width, self.size[0] - self.em)
        most = width or self.size[0], max(tallest or self.size[1] - self.em, 3 * self.em)
        imgui.set_next_window_size_constraints((width, 0), most)
        imgui.begin(name, flags=_FIXED)
        yield
        self.areas[name] = imgui.get_window_pos(), imgui.get_window_size()
        imgui.end()

    @contextmanager
    def handle(self, name: str, at: Pair, size: Pair) -> Iterator[None]:
        """An unseen window under all the others, which keeps the mouse from the ground."""
        imgui.set_next_window_pos(at)
        imgui.push_style_var(imgui.StyleVar.WINDOW_PADDING, (0.0, 0.0))
        unseen = imgui.WindowFlags.NO_BACKGROUND | imgui.WindowFlags.NO_BRING_TO_FRONT_ON_FOCUS
        imgui.begin(name, flags=_FIXED | unseen | imgui.WindowFlags.NO_SCROLLBAR)
        imgui.pop_style_var()
        yield
        self.areas[name] = at, size
        imgui.end()

    def close(self) -> None:
        self._pass.release()
        imgui.destroy_context(self._context)

    def _set_looks(self, scale: float) -> None:
        if self.em == _FONT_PX * scale:
            return
        self.em, style = _FONT_PX * scale, imgui.get_style()
        style.window_padding = 10 * scale, 8 * scale
        style.frame_padding, style.item_spacing = (8 * scale, 4 * scale), (6 * scale, 6 * scale)
        style.item_inner_spacing, style.cell_padding = (6 * scale,) * 2, (6 * scale, 2 * scale)
        style.window_rounding, style.window_border_size = 6 * scale, 0.0
        style.frame_rounding = style.grab_rounding = 4 * scale
        style.scrollbar_size = style.grab_min_size = 12 * scale
        style.window_min_size = (1.0, 1.0)
        for index, colour in _COLOURS.items():
            style.colors[index] = colour
