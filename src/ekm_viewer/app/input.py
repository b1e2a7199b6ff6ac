"""From GLFW's events to the panels, the gestures and the keys."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import glfw

from ekm_viewer.app.commands import FLYING, Commands
from ekm_viewer.app.gestures import Drag, Gestures
from ekm_viewer.app.panels.gui import Gui
from ekm_viewer.app.window import Window
from ekm_viewer.navigation.free_flight import Action

_NAMES = {
    code: name.removeprefix("KEY_").lower()
    for name, code in vars(glfw).items()
    if name.startswith("KEY_") and name != "KEY_LAST"
}
_COMMAND = glfw.MOD_CONTROL | glfw.MOD_SUPER
"""Either serves as Ctrl, since that is Command on a Mac."""
_REPEATING = ("+", "=", "-", "kp_add", "kp_subtract", "z", "x")


class _Event(NamedTuple):
    time_s: float
    handler: Callable[..., None]
    arguments: tuple[Any, ...]


class Input:
    """Events are handled in the order in which they came, between frames."""

    def __init__(self, window: Window, commands: Commands, gui: Gui) -> None:
        self._window, self._commands, self._gui = window, commands, gui
        self.gestures = Gestures(commands.viewer, window.units)
        self.has_events = True
        """Whether anything has happened since the last `apply`."""
        self._down: dict[int, Action] = {}
        self._tapped: set[Action] = set()
        self._events: deque[_Event] = deque()
        self._time_s = 0.0
        """When the event in hand came."""
        self._position: tuple[float, float] | None = None
        self._button: int | None = None
        self._ctrl_keys: set[int] = set()
        self._key_was_command = False
        callbacks: dict[Any, Callable[..., None]] = {
            glfw.set_key_callback: self._on_key,
            glfw.set_char_callback: self._on_character,
            glfw.set_mouse_button_callback: self._on_button,
            glfw.set_cursor_pos_callback: self._on_move,
            glfw.set_cursor_enter_callback: self._on_enter,
            glfw.set_scroll_callback: self._on_wheel,
            glfw.set_drop_callback: commands.viewer.open,
            glfw.set_window_refresh_callback: lambda: None,
            glfw.set_framebuffer_size_callback: lambda *_: None,
            glfw.set_window_content_scale_callback: lambda *_: None,
        }
        for install, callback in callbacks.items():
            install(window.handle, partial(self._note, callback))

    @property
    def is_flying(self) -> bool:
        return bool({*self._down.values(), *self._tapped} - {Action.HURRY})

    @property
    def is_pending(self) -> bool:
        return bool(self._events)

    @property
    def is_over_ground(self) -> bool:
        return self._position is not None and not self._gui.covers(self._position)

    def take(self, wait_s: float) -> None:
        try:
            self._window.take_events(wait_s)
        except UnicodeDecodeError:  # GLFW's binding raises it before our callback is called.
            self._commands.viewer.notices.tell("That file's name is not UTF-8. Rename it.", True)

    def apply(self, units: tuple[int, int]) -> set[Action]:
        """The keys that fly. One that went down and up between two frames still counts for one."""
        self.has_events, self.gestures.units = False, units
        follows_key = False
        while self._events:
            # Keys wait while the panels decide whether a text box has the keyboard.
            is_key = self._events[0].handler in (self._on_key, self._on_character)
            if is_key and (self._gui.is_refocusing or self._commands.wants_go_to):
                break
            # A key may have closed the panel that a click seems to be over, so that waits a frame.
            if follows_key and self._events[0].handler == self._on_button:
                break
            follows_key |= is_key
            self._time_s, handler, arguments = self._events.popleft()
            handler(*arguments)
        self.gestures.follow()
        actions, self._tapped = {*self._down.values(), *self._tapped}, set()
        return actions

    def _note(self, handler: Callable[..., None], _window: Any, *arguments: Any) -> None:
        self.has_events = True
        self._events.append(_Event(time.perf_counter(), handler, arguments))

    def _on_key(self, key: int, scancode: int, event: int, modifiers: int) -> None:
        place, prefix = _NAMES.get(key, ""), "ctrl+" if modifiers & _COMMAND else ""
        printable = glfw.KEY_APOSTROPHE <= key <= glfw.KEY_WORLD_2 and not place.isdigit()
        label = (glfw.get_key_name(key, scancode) if printable else None) or place
        label = label.lower() if label.isascii() else place  # A layout of another script.
        self._key_was_command = event != glfw.RELEASE and not self._gui.is_typing
        if event == glfw.RELEASE:
            self._down.pop(key, None)
            self._ctrl_keys.discard(key)
        elif place.endswith(("_control", "_super")):
            self._ctrl_keys.add(key)
        if self._gui.is_typing and event == glfw.PRESS and prefix + label == "ctrl+v":
            self._gui.offer_paste(self._window.paste())
        if event != glfw.REPEAT and (self._gui.is_typing or event == glfw.RELEASE):
            self._gui.key(
                label, event == glfw.PRESS, bool(self._ctrl_keys), bool(modifiers & glfw.MOD_SHIFT)
            )
        elif self._gui.is_typing or event == glfw.RELEASE:
            pass
        elif action := FLYING.get(prefix + place):
            self._down[key] = action
            self._tapped.add(action)
        elif event == glfw.PRESS or label in _REPEATING:
            self._commands.press(prefix + label)

    def _on_character(self, character: int) -> None:
        if not self._key_was_command:  # The key that opens a text box is not typed into it.
            self._gui.type(character)

    def _on_button(self, button: int, event: int, modifiers: int) -> None:
        self._find_cursor()
        is_down = event == glfw.PRESS
        self._gui.key("", False, bool(modifiers & _COMMAND), bool(modifiers & glfw.MOD_SHIFT))
        self._gui.button(button, is_down, is_over_panel=not self.is_over_ground)
        if not is_down and button == self._button:
            self._button = None
            self.gestures.release(self._time_s)
        elif is_down and self.is_over_ground and button <= glfw.MOUSE_BUTTON_MIDDLE:
            orbits = button != glfw.MOUSE_BUTTON_LEFT or modifiers & glfw.MOD_SHIFT
            drag = Drag.LOOK if modifiers & _COMMAND else Drag.ORBIT if orbits else Drag.PAN
            self._button = button
            self.gestures.press(drag, self._time_s)

    def _on_move(self, x: float, y: float) -> None:
        self._position = x, y
        self._gui.move(self._position)
        self.gestures.move(self._position, self._time_s)

    def _on_enter(self, is_inside: bool) -> None:
        if not is_inside and self.gestures.drag is None:
            self._position = None

    def _on_wheel(self, _across: float, notches: float) -> None:
        self._find_cursor()
        if self.is_over_ground:
            self.gestures.wheel(notches, magnify=bool(self._ctrl_keys))
        else:
            self._gui.wheel(notches)

    def _find_cursor(self) -> None:
        """The window may have opened under a mouse that has not moved since."""
        if self._position is None:
            self._on_move(*glfw.get_cursor_pos(self._window.handle))
