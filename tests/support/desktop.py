"""The real window, under Xvfb, driven with xdotool."""

import os
import re
import subprocess
import time

import numpy as np
from PIL import ImageGrab

from support.studio import COMMAND

TITLE = re.compile(r"ekm-viewer - (\S+) - (\d+) m above ground$")


def eventually(check):
    """The deadline only ends a hang; it is no measure of speed."""
    deadline = time.monotonic() + 120
    while not (result := check()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


class Desktop:
    def __init__(self, display, folder, *arguments, command=COMMAND):
        self._display, self._environment = display, {**os.environ, "DISPLAY": display}
        self._environment.pop("WAYLAND_DISPLAY", None)
        options = {"env": self._environment, "cwd": folder, "stderr": subprocess.PIPE, "text": True}
        self.viewer = subprocess.Popen([*command, *map(str, arguments)], **options)
        self.window = eventually(
            lambda: self.do("search --name above.ground") or self.viewer.poll()
        )
        self.do(f"windowmove {self.window} 0 0 windowfocus {self.window}")

    def do(self, line, *texts):
        command = ["xdotool", *line.split(), *map(str, texts)]
        done = subprocess.run(command, env=self._environment, capture_output=True, text=True)
        return done.stdout.strip()

    def loaded(self, check=lambda *_: True):
        """The camera in the title, once the view is loaded and passes the check."""

        def camera():
            assert self.viewer.poll() is None, self.viewer.stderr.read()
            match = TITLE.match(self.do(f"getwindowname {self.window}"))
            numbers = match and [*map(float, match[1].split(",")), float(match[2])]
            return numbers if numbers and check(*numbers) else None

        return eventually(camera)

    def at_rest(self):
        def still():
            before = self.loaded()
            time.sleep(0.7)
            return before if before == self.loaded() else None

        return eventually(still)

    def screen(self, width=400, height=240):
        return np.asarray(ImageGrab.grab((0, 0, width, height), xdisplay=self._display), float)

    def quit(self, key):
        self.do(f"key {key}")
        assert self.viewer.wait(60) == 0
        assert "Traceback" not in self.viewer.stderr.read()

    def close(self):
        self.viewer.kill()
        self.viewer.communicate()
