"""The HTTP headers that hold numbers. One that makes no sense counts as absent."""

import re
import time
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import NamedTuple

_MAX_WAIT_S = 86400.0


class ContentRange(NamedTuple):
    start: int
    stop: int
    size: int
    """The size of the whole file."""


def date_s(text: str | None) -> float | None:
    """An HTTP date in any of its three forms, as a Unix time."""
    try:
        date = parsedate_to_datetime(text or "")
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError, IndexError):
        return None


def retry_after_s(text: str | None) -> float:
    """It is a number of seconds, or a date."""
    if re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", text := (text or "").strip()):
        wait_s = float(text)
    else:
        wait_s = (date_s(text) or 0.0) - time.time()
    return min(max(wait_s, 0.0), _MAX_WAIT_S)


def content_range(text: str | None) -> ContentRange | None:
    number = "([0-9]{1,18})"
    rule = f"(?:bytes[ =]*)?{number}-{number}/{number}"
    if not (match := re.fullmatch(rule, (text or "").strip(), re.IGNORECASE)):
        return None
    first, last, size = map(int, match.groups())
    # Some servers repeat the end that was asked for, though the file ends before it.
    return ContentRange(first, min(last + 1, size), size) if first <= min(last, size - 1) else None
