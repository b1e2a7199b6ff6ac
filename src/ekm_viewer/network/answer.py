"""What a request comes to."""

from collections.abc import Mapping
from dataclasses import dataclass

from ekm_viewer.network.freshness import GAP_LIFETIME_S, USUAL_LIFETIME_S, Freshness

MAX_REMARK_BYTES = 64 << 10
"""Of a body that is no data, such as that of a refusal."""
_GAPS = (204, 404, 410)


class ClosedError(Exception):
    """The stores were closed while a request waited."""


class TooLargeError(Exception):
    """A body passed its limit."""


@dataclass(frozen=True)
class Answer:
    status: int
    headers: Mapping[str, str]
    body: bytes
    requested_s: float = 0.0
    received_s: float = 0.0

    @property
    def is_gap(self) -> bool:
        return self.status in _GAPS

    @property
    def freshness(self) -> Freshness:
        most_s = USUAL_LIFETIME_S if self.body and not self.is_gap else GAP_LIFETIME_S
        return Freshness.of(self.headers, self.requested_s, self.received_s, most_s)


def is_conditional(headers: Mapping[str, str]) -> bool:
    """Whether a request may be answered with a 304."""
    return "If-None-Match" in headers or "If-Modified-Since" in headers
