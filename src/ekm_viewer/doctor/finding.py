"""One line of the report."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["fact", "ok", "note", "skipped", "failed"]


@dataclass(frozen=True)
class Finding:
    name: str
    text: str
    """Our own words, numbers, and the names of drivers. Any other text must be `anonymous`."""
    status: Status = "fact"


def verdict(name: str, has_passed: bool, text: str) -> Finding:
    return Finding(name, text, "ok" if has_passed else "failed")
