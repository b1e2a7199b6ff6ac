"""The real window, under Xvfb, driven with xdotool."""

import os
import re
import subprocess
import time
from contextlib import closing

import numpy as np
from PIL import ImageGrab
from Xlib import X
from Xlib.display import Display
from Xlib.protocol import event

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

    def drop(self, *paths):
        """As a file manager does, by the XDND protocol."""
        with closing(Display(self._display)) as x:
            source = x.screen().root.create_window(0, 0, 1, 1, 0, X.CopyFromParent)
            target = x.create_resource_object("window", int(self.window))
            uris = x.get_atom("text/uri-list")
            source.set_selection_owner(x.get_atom("XdndSelection"), X.CurrentTime)
            for name, data in (
                ("XdndEnter", [5 << 24, uris, 0, 0]),
                ("XdndPosition", [0, 400 << 16 | 200, 0, x.get_atom("XdndActionCopy")]),
                ("XdndDrop", [0, 0, 0, 0]),
            ):
                message = {"client_type": x.get_atom(name), "data": (32, [source.id, *data])}
                target.send_event(event.ClientMessage(window=target, **message))
            while (asked := x.next_event()).type != X.SelectionRequest:
                pass
            listing = "".join(f"{path.as_uri()}\r\n" for path in paths).encode()
            asked.requestor.change_property(asked.property, uris, 8, listing)
            fields = "time", "requestor", "selection", "target", "property"
            asked.requestor.send_event(
                event.SelectionNotify(**{n: getattr(asked, n) for n in fields})
            )
            while getattr(x.next_event(), "client_type", None) != x.get_atom("XdndFinished"):
                pass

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
