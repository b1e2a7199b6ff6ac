"""Keys that an address takes from the environment, so that no saved file holds them."""

import os
import re

from ekm_viewer.base.errors import InputError

KEY_VARIABLE = re.compile(r"\$\{(EKM_\w+)\}")


def with_keys(address: str) -> str:
    """The address to ask for. Never call it on one that a server gave."""

    def value(match: re.Match[str]) -> str:
        if not (key := os.environ.get(match[1])):
            raise InputError(f"The environment variable {match[1]} is not set. Set it to your key.")
        return key

    return KEY_VARIABLE.sub(value, address)


def check_keyless(address: str) -> None:
    """For an address that a server gave, which would have the user's key sent where it likes."""
    if found := KEY_VARIABLE.search(address):
        raise InputError(
            f"a file from a URL cannot use the environment variable {found[1]}."
            " Download it, if you trust it."
        )
