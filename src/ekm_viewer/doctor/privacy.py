"""Making the messages of drivers and libraries fit to publish. In doubt, more is left out."""

import getpass
import os
import platform
import re
from contextlib import suppress
from pathlib import Path

from ekm_viewer.base.errors import EkmError

_ADDRESS = re.compile(r"\b[A-Za-z][A-Za-z0-9+]+://\S+")
# Names may hold spaces, so a path runs from the first word with a slash to the line's last slash,
# and on to the next punctuation. A quoted one is taken whole.
_PATH = re.compile(
    r"""(['"])[^'"\n]*[/\\].*\1|[^\s('"=]*[/\\](?:.*[/\\])?.*?(?=[:,;)](?:\s|$)|\.\s|\)\.|$)"""
)
_SECRET_NAME = re.compile("KEY|TOKEN|SECRET|PASS|AUTH|CREDENTIAL", re.IGNORECASE)
_MIN_SECRET_LENGTH = 6
"""A shorter value is a switch, such as 1 or false."""
_MAX_LENGTH = 600


def anonymous(text: str) -> str:
    """On one line, without addresses, paths, the user's and the machine's names, and keys."""
    for name, value in os.environ.items():
        if _SECRET_NAME.search(name) and len(value) >= _MIN_SECRET_LENGTH:
            text = text.replace(value, "<key>")
    lines = (_PATH.sub("<path>", _ADDRESS.sub("<address>", line)) for line in text.splitlines())
    text = " ".join(" ".join(lines).split())
    for name in sorted(_own_names(), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", "<name>", text, flags=re.I)
    return str(EkmError(text))[:_MAX_LENGTH]  # It drops queries and control characters.


def _own_names() -> set[str]:
    names = {platform.node(), platform.node().partition(".")[0]}
    names |= {os.getenv(variable, "") for variable in ("USER", "LOGNAME", "USERNAME")}
    for find in (getpass.getuser, lambda: Path.home().name):
        with suppress(OSError, KeyError, ImportError, RuntimeError):  # A user may have no entry.
            names.add(find())
    return names - {""}
