"""The system's file dialogs. Each runs in a process of its own, so that the window goes on."""

import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

from ekm_viewer.app.tasks import BackgroundTasks
from ekm_viewer.base.errors import EkmError

_PROGRAM = """
import json, sys, xdialog
title, kinds, is_saving = json.loads(sys.argv[1])
ask = xdialog.save_file if is_saving else lambda *given: xdialog.open_file(*given, multiple=True)
found = ask(title, [tuple(kind) for kind in kinds])
print(json.dumps([found] if isinstance(found, str) else list(found)))
"""


class FileDialogs:
    def __init__(self, tasks: BackgroundTasks) -> None:
        self._tasks = tasks
        self._process: subprocess.Popen[bytes] | None = None
        has_program = sys.platform in ("win32", "darwin") or any(
            map(shutil.which, ("zenity", "yad"))
        )
        self.is_available = has_program and os.getenv("EKM_FILE_DIALOGS") != "0"
        """If not, paths are typed."""

    def open(self, then: Callable[[list[str]], None]) -> None:
        self._ask("Open", [("All files", "*")], False, then)

    def save(self, kind: str, ending: str, then: Callable[[str], None]) -> None:
        self._ask("Save", [(kind, f"*{ending}")], True, lambda names: then(names[0]))

    def close(self) -> None:
        if (process := self._process) is not None:
            with suppress(OSError):
                if sys.platform == "win32":
                    process.kill()
                else:
                    os.killpg(process.pid, signal.SIGTERM)

    def _ask(
        self,
        title: str,
        kinds: list[tuple[str, str]],
        is_saving: bool,
        then: Callable[[list[str]], None],
    ) -> None:
        """`then` is not called if the user cancels. One dialog is open at a time."""
        if self._process is not None:
            return
        # With -P, no file of the working folder is taken for a module.
        command = [sys.executable, "-P", "-c", _PROGRAM, json.dumps([title, kinds, is_saving])]
        self._process = process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
        )

        def answer() -> list[str]:
            output, self._process = process.communicate()[0], None
            if process.returncode:
                self.is_available = False
                raise EkmError("The file dialog did not open. Type the path in the panel instead.")
            return [name for name in json.loads(output) if name]

        self._tasks.run(answer, lambda names: then(names) if names else None)
