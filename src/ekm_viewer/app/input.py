"""From GLFW's events to the pilot's controls."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import glfw

from ekm_viewer.app.window import Window
from ekm_viewer.navigation.controls import Action, Cursor, Pilot
from ekm_viewer.scene.loop import FrameLoop

_ACTIONS = {
    glfw.KEY_W: Action.FORWARD,
    glfw.KEY_S: Action.BACK,
    glfw.KEY_A: Action.LEFT,
    glfw.KEY_D: Action.RIGHT,
    glfw.KEY_E: Action.UP,
    glfw.KEY_Q: Action.DOWN,
    glfw.KEY_PAGE_UP: Action.UP,
    glfw.KEY_PAGE_DOWN: Action.DOWN,
    glfw.KEY_LEFT: Action.TURN_LEFT,
    glfw.KEY_RIGHT: Action.TURN_RIGHT,
    glfw.KEY_UP: Action.LOOK_UP,
    glfw.KEY_DOWN: Action.LOOK_DOWN,
    glfw.KEY_LEFT_SHIFT: Action.HURRY,
    glfw.KEY_RIGHT_SHIFT: Action.HURRY,
}

HELP = """\
Left drag: move the ground    Right drag, arrows: look around    Wheel: zoom
W A S D: fly    Q E: down, up    Shift: faster    H: home    1-9: places
F: wireframe    L: level colours    Esc: quit"""


class Input:
    def __init__(
        self, window: Window, pilot: Pilot, loop: FrameLoop, go_to: Callable[[int | None], None]
    ) -> None:
        """`go_to` takes the index of a place, or None for the first view."""
        self._window, self._pilot, self._loop, self._go_to = window, pilot, loop, go_to
        self._down: set[int] = set()
        self._tapped: set[int] = set()
        self._button: int | None = None
        self._cursor = self._handled = self._to_cursor(*glfw.get_cursor_pos(window.handle))
        self.exposed = True
        """Whether the window has lost its picture."""
        glfw.set_key_callback(window.handle, self._on_key)
        glfw.set_mouse_button_callback(window.handle, self._on_button)
        glfw.set_cursor_pos_callback(window.handle, self._on_move)
        glfw.set_scroll_callback(window.handle, self._on_wheel)
        glfw.set_window_refresh_callback(window.handle, self._on_refresh)

    @property
    def is_flying(self) -> bool:
        return any(_ACTIONS[key] is not Action.HURRY for key in self._down | self._tapped)

    def apply(self, elapsed_s: float) -> None:
        """A key that went down and up between two frames still counts for one."""
        self._follow_cursor()
        self._pilot.advance(elapsed_s, {_ACTIONS[key] for key in self._down | self._tapped})
        self._tapped.clear()

    def _follow_cursor(self) -> None:
        """Once a frame, however many moves the mouse reported."""
        if self._cursor != self._handled:
            if self._button == glfw.MOUSE_BUTTON_LEFT:
                self._pilot.drag(self._cursor)
            elif self._button is not None:
                self._pilot.look(self._handled, self._cursor)
            self._handled = self._cursor

    def _on_key(self, handle: Any, key: int, _scancode: int, event: int, _modifiers: int) -> None:
        style = self._loop.style
        if event == glfw.RELEASE:
            self._down.discard(key)
        elif event != glfw.PRESS:
            pass
        elif key in _ACTIONS:
            self._down.add(key)
            self._tapped.add(key)
        elif key == glfw.KEY_ESCAPE:
            glfw.set_window_should_close(handle, True)
        elif key in (glfw.KEY_H, glfw.KEY_HOME):
            self._go_to(None)
        elif glfw.KEY_1 <= key <= glfw.KEY_9:
            self._go_to(key - glfw.KEY_1)
        elif key == glfw.KEY_F:
            self._loop.style = replace(style, wireframe=not style.wireframe)
        elif key == glfw.KEY_L:
            self._loop.style = replace(style, level_colours=not style.level_colours)

    def _on_button(self, _handle: Any, button: int, event: int, _modifiers: int) -> None:
        self._follow_cursor()
        self._button = button if event == glfw.PRESS else None
        if self._button == glfw.MOUSE_BUTTON_LEFT:
            self._pilot.grab(self._cursor)

    def _on_move(self, _handle: Any, x: float, y: float) -> None:
        self._cursor = self._to_cursor(x, y)

    def _on_wheel(self, _handle: Any, _across: float, notches: float) -> None:
        self._pilot.zoom(self._cursor, notches)

    def _on_refresh(self, _handle: Any) -> None:
        self.exposed = True

    def _to_cursor(self, x: float, y: float) -> Cursor:
        width, height = glfw.get_window_size(self._window.handle)
        return (2 * x - width) / max(width, 1), (height - 2 * y) / max(width, 1)
