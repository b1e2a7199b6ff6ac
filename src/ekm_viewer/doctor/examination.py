"""The sections in turn. Each has a process of its own, since a driver may crash or hang."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from tempfile import TemporaryDirectory

from ekm_viewer.doctor import child
from ekm_viewer.doctor.finding import Finding
from ekm_viewer.doctor.privacy import anonymous
from ekm_viewer.doctor.system import system

_NEEDS = {
    "libraries": (),
    "driver": (),
    "views": ("libraries", "driver"),
    "flight": ("libraries", "driver"),
    "window": ("libraries",),
}
_PATIENCE_S = 300
_MAX_MESSAGES = 6


def examine(preset: str, opens_window: bool) -> Iterator[tuple[str, list[Finding]]]:
    """Each section's name and findings, as it ends."""
    yield "system", list(system())
    failed: set[str] = set()
    for section, needs in _NEEDS.items():
        if unmet := [need for need in needs if need in failed]:
            findings = [Finding(section, f"it needs the {' and the '.join(unmet)}", "skipped")]
        elif section == "window" and not opens_window:
            findings = [Finding(section, "--no-window was given", "skipped")]
        else:
            findings = list(_in_a_process(section, preset))
        if any(finding.status == "failed" for finding in findings):
            failed.add(section)
        yield section, findings


def _in_a_process(section: str, preset: str) -> Iterator[Finding]:
    try:
        output, ending = _run(section, preset)
    except OSError as error:
        output, ending = b"", f"it could not be started ({anonymous(str(error))})"
    messages = []
    for line in output.decode(errors="replace").splitlines():
        if line.startswith(child.MARK):
            with suppress(ValueError):  # A crash may have cut it short.
                yield Finding(*json.loads(line.removeprefix(child.MARK)))
        elif line.strip():
            messages.append(anonymous(line))
    for message in list(dict.fromkeys(messages))[-_MAX_MESSAGES:]:
        yield Finding("message", message, "note")
    if ending:
        yield Finding("error", ending, "failed")


def _run(section: str, preset: str) -> tuple[bytes, str | None]:
    """All that it printed, and how it ended if that was badly. It leaves no file behind."""
    with TemporaryDirectory(prefix="ekm-viewer-", ignore_cleanup_errors=True) as folder:
        try:
            done = subprocess.run(
                # With -P, no file of the working folder is taken for a module.
                [sys.executable, "-P", "-m", child.__name__, section, preset],
                env={**os.environ, "TMPDIR": folder, "EKM_CACHE_DIR": folder},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=_PATIENCE_S,
            )
        except subprocess.TimeoutExpired as hung:
            return hung.stdout or b"", f"it did not end within {_PATIENCE_S} s"
    if done.returncode < 0:
        return done.stdout, f"it crashed ({signal.strsignal(-done.returncode)})"
    return done.stdout, f"it crashed (status {done.returncode:#x})" if done.returncode else None
