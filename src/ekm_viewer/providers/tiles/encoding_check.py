"""Whether the first tiles of a source hold what they were opened as."""

from typing import Protocol

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.catalog.description import Encoding
from ekm_viewer.providers.rgb_heights import check_encoding, likely_encoding

_PICTURES = 8
"""How many tiles of imagery are looked at. A tile of flat sea does not show that it is heights."""


class Encoded(Protocol):
    """The entry of any source of tiles."""

    @property
    def encoding(self) -> Encoding | None: ...

    @property
    def is_role_assumed(self) -> bool: ...


class EncodingCheck:
    """Once some tile has passed, an odd one is the data's own affair."""

    def __init__(self, entry: Encoded) -> None:
        self._encoding = entry.encoding
        self._left = 1 if entry.encoding else _PICTURES if entry.is_role_assumed else 0

    def warning(self, name: str, rgba: Bytes) -> str | None:
        """The other encoding is an error."""
        if self._left <= 0:
            return None
        warning = None
        if self._encoding:
            warning = check_encoding(rgba[..., :3], self._encoding, name, rgba[..., 3] > 0)
        elif likely := likely_encoding(rgba[..., :3], rgba[..., 3] > 0):
            warning = (
                f"It is drawn as imagery, but its colours look like {likely.value} heights."
                f" Give --encoding {likely.value}, or name it with --imagery."
            )
        self._left = 0 if warning else self._left - 1
        return warning
