"""The real window on Windows, driven with messages."""

import ctypes
import re
import subprocess
import time
from ctypes import wintypes

import numpy as np
from PIL import ImageGrab

from support.studio import COMMAND

_TITLE = re.compile(r"ekm-viewer - (\S+) - \d+ m above ground$")
_KEY_DOWN, _KEY_UP, _MOUSE_MOVE, _WHEEL = 0x100, 0x101, 0x200, 0x20A


def eventually(check):
    """The deadline only ends a hang; it is no measure of speed."""
    deadline = time.monotonic() + 150
    while not (result := check()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


class Win32Desktop:
    def __init__(self, folder, *arguments):
        self._user = ctypes.WinDLL("user32")
        self._user.FindWindowExW.restype = wintypes.HWND
        command = [*COMMAND, *map(str, arguments)]
        self.viewer = subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)
        self._window = eventually(self._find)

    def loaded(self, check=lambda *_: True):
        """The camera in the title, once the view is loaded and passes the check."""

        def camera():
            self._check_running()
            match = _TITLE.match(self._title(self._window))
            numbers = match and [*map(float, match[1].split(","))]
            return numbers if numbers and check(*numbers) else None

        return eventually(camera)

    def key(self, character):
        scancode = self._user.MapVirtualKeyW(ord(character), 0)
        self._post(_KEY_DOWN, ord(character), scancode << 16 | 1)
        self._post(_KEY_UP, ord(character), 3 << 30 | scancode << 16 | 1)

    def wheel(self, x, y):
        self._post(_MOUSE_MOVE, 0, y << 16 | x)
        self._post(_WHEEL, 120 << 16, 0)

    def screen(self, width, height):
        self._user.ClientToScreen(self._window, ctypes.byref(corner := wintypes.POINT(0, 0)))
        area = corner.x, corner.y, corner.x + width, corner.y + height
        return np.asarray(ImageGrab.grab(area), float)

    def close(self):
        self.viewer.kill()
        self.viewer.communicate()

    def _find(self):
        """Among all windows, the one of our own process."""
        self._check_running()
        window, owner = None, wintypes.DWORD()
        while window := wintypes.HWND(self._user.FindWindowExW(None, window, None, None)):
            self._user.GetWindowThreadProcessId(window, ctypes.byref(owner))
            if owner.value == self.viewer.pid and self._title(window).startswith("ekm-viewer"):
                return window
        return None

    def _title(self, window):
        self._user.GetWindowTextW(window, text := ctypes.create_unicode_buffer(200), 200)
        return text.value

    def _post(self, message, first, second):
        self._user.PostMessageW(
            self._window, message, wintypes.WPARAM(first), wintypes.LPARAM(second)
        )

    def _check_running(self):
        assert self.viewer.poll() is None, self.viewer.stderr.read()
