"""Keys that an address takes from the environment, so that no saved file holds them.

Only variables that start with EKM_ are read, so a stranger's collection can send no other secret.
"""

import os
import re
from urllib.parse import quote

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.redaction import conceal
from ekm_viewer.catalog.paths import shown
from ekm_viewer.catalog.tile_fields import MEANINGS

KEY_VARIABLE = re.compile(r"\$\{(EKM_\w+)\}")
_ANY_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_PLAIN_NAME = re.compile(r"[A-Z_]{1,40}[0-9]?|[a-z]+(_[a-z]+)+")
"""Any other may be a key that was pasted between the braces."""


def with_keys(address: str) -> str:
    """The address to ask for. Never call it on one that a server gave."""

    def value(match: re.Match[str]) -> str:
        if not (key := os.environ.get(match[1], "").strip()):
            raise InputError(
                f"{shown(address)}: the environment variable {match[1]} is not set."
                " Set it to your key."
            )
        conceal(key, encoded := quote(os.fsencode(key), safe=""))
        return encoded

    check_variables(address)
    return KEY_VARIABLE.sub(value, address)


def check_variables(address: str) -> None:
    """That each ${NAME} is a variable of ours, or a field of a tile."""
    for match in _ANY_VARIABLE.finditer(address):
        if not KEY_VARIABLE.fullmatch(match[0]) and match[1].lower() not in MEANINGS:
            name = match[1] if _PLAIN_NAME.fullmatch(match[1]) else "***"
            raise InputError(
                f"{shown(address.replace(match[1], name))}: ${{{name}}} is not read from the"
                " environment, since only names that start with EKM_ are. Use one such as"
                " ${EKM_KEY}, or write its value in its place."
            )


def check_keyless(address: str) -> None:
    """For an address that a server gave, which would have the user's key sent where it likes."""
    if found := KEY_VARIABLE.search(re.sub(r"[\t\r\n]", "", address)):  # urljoin drops those.
        raise InputError(
            f"a file from a URL cannot use the environment variable {found[1]}."
            " Download it, if you trust it."
        )
