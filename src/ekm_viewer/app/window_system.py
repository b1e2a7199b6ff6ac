"""Choosing between X11 and Wayland. Only a display that the environment names is ever opened."""

import os
import socket
import struct
from pathlib import Path
from typing import Literal

from ekm_viewer.base.errors import GraphicsError

NO_DISPLAY = "Without a display, write a picture instead: ekm-viewer render -o picture.png"
VARIANT = "PYGLFW_LIBRARY_VARIANT"
"""The glfw package has a library for each system, and this variable chooses one."""

_DISPLAY_ID, _REGISTRY_ID, _CALLBACK_ID = 1, 2, 3
_SYNC, _GET_REGISTRY, _GLOBAL = 0, 1, 0
_HEADER = struct.Struct("=II")
"""Of a Wayland message: its object, and then its length in the high half and its opcode."""
_PATIENCE_S = 10.0


def window_system() -> Literal["x11", "wayland"]:
    """On Linux. With both displays it is the session's own, unless that cannot be used."""
    has_x11, compositor = bool(os.getenv("DISPLAY")), os.getenv("WAYLAND_DISPLAY")
    wanted = (os.getenv(VARIANT) or os.getenv("XDG_SESSION_TYPE") or "").lower()
    problem: str | None = "DISPLAY is not set"
    if compositor and (wanted == "wayland" or not has_x11):
        problem = _wayland_problem(compositor)
    if problem is None:
        return "wayland"
    if has_x11:
        return "x11"
    raise GraphicsError(f"No window can be opened: {problem}. {NO_DISPLAY}")


def _wayland_problem(compositor: str) -> str | None:
    if os.getenv("WAYLAND_SOCKET"):  # That connection serves one client, which must be GLFW.
        return None
    try:
        interfaces = _interfaces(Path(os.getenv("XDG_RUNTIME_DIR", ""), compositor))
    except (OSError, struct.error):
        return "the compositor that WAYLAND_DISPLAY names does not answer"
    if b"wl_seat" not in interfaces:  # GLFW 3.4 would crash.
        return "the Wayland compositor has no seat. Give it a keyboard or a mouse, or set DISPLAY"
    return None


def _interfaces(path: Path) -> set[bytes]:
    """Those of a compositor's registry, which it lists before it answers the sync."""
    found: set[bytes] = set()
    with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as replies:
        connection.settimeout(_PATIENCE_S)
        connection.connect(str(path))
        for opcode, new_id in ((_GET_REGISTRY, _REGISTRY_ID), (_SYNC, _CALLBACK_ID)):
            connection.sendall(struct.pack("=III", _DISPLAY_ID, 12 << 16 | opcode, new_id))
        while True:
            sender, word = _HEADER.unpack(replies.read(_HEADER.size))
            body = replies.read(max((word >> 16) - _HEADER.size, 0))
            if sender == _CALLBACK_ID:
                return found
            if (sender, word & 0xFFFF) == (_REGISTRY_ID, _GLOBAL):
                found.add(body[8:].partition(b"\0")[0])  # After its number and the name's length.
