"""Downloads, with a disk cache and bounded, polite retries."""

import re
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import urlsplit

import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError, NetworkError
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.catalog.paths import shown
from ekm_viewer.network.headers import retry_after_s

if TYPE_CHECKING:
    import requests

T = TypeVar("T")

TIMEOUT_S = (5.0, 15.0)
"""To connect, and between two pieces of an answer."""
ATTEMPTS = 4
FIRST_PAUSE_S = 0.25
MAX_PAUSE_S = 60.0
MAX_DOWNLOAD_S = 120.0
_USUAL_LIFE_S = 7 * 86400.0
_GAP_LIFE_S = 3600.0
_GAPS = (204, 404, 410)
_PASSING = (408, 429, 500, 502, 503, 504)


class RefusedError(NetworkError):
    """The server gave an answer that asking again would not change."""

    status = 0
    body = b""


@dataclass(frozen=True)
class Answer:
    status: int
    headers: Mapping[str, str]
    body: bytes

    @property
    def is_gap(self) -> bool:
        return self.status in _GAPS


class Http:
    """Nothing is imported or connected before the first request."""

    def __init__(self, disk: DiskCache, closed: threading.Event) -> None:
        self.disk, self._closed = disk, closed
        self._idle: list[requests.Session] = []
        self._not_before: dict[str, float] = {}
        """For each host: one thread's 429 holds back all the others too."""

    def document(self, url: str, parse: Callable[[bytes], T]) -> T | None:
        """`cached`, for a file that says what else there is: the server is always asked."""
        return self.cached(url, limits.DESCRIPTION_BYTES.most, parse, always_ask=True)

    def cached(
        self, url: str, max_bytes: int, parse: Callable[[bytes], T], always_ask: bool = False
    ) -> T | None:
        """None for a gap. Only what `parse` accepts is kept. An old copy serves when offline."""
        key, kept = f"http {url}", None
        if arrays := self.disk.get(key):
            expires_s, kept = float(arrays[0]), arrays[1].tobytes()
            if time.time() < expires_s and not always_ask:
                return parse(kept) if kept else None
        try:
            answer = self.request(url, max_bytes)
        except NetworkError:
            if kept is None:
                raise
            return parse(kept) if kept else None
        body = b"" if answer.is_gap else answer.body
        result = None if answer.is_gap else parse(body)
        control = answer.headers.get("Cache-Control", "").lower()
        if "no-store" not in control:
            stated = re.search(r"max-age=(\d{1,10})", control)
            life_s = int(stated[1]) if stated else _USUAL_LIFE_S if body else _GAP_LIFE_S
            expires_s = time.time() + (0 if "no-cache" in control else life_s)
            self.disk.put(key, [np.array(expires_s), np.frombuffer(body, np.uint8)])
        return result

    def request(self, url: str, max_bytes: int, headers: Mapping[str, str] | None = None) -> Answer:
        """A success or a gap; anything else is an error."""
        import requests

        try:
            host = urlsplit(url).netloc
        except ValueError:
            raise InputError(f"{shown(url)}: not a valid address. Check it.") from None
        cause, pause_s = "", 0.0
        for attempt in range(ATTEMPTS):
            self._wait(url, host, pause_s)
            pause_s = FIRST_PAUSE_S * 2**attempt
            try:
                answer = self._once(url, max_bytes, headers or {})
            except requests.RequestException as error:
                if isinstance(error, ValueError):
                    raise InputError(f"{shown(url)}: not a valid address. Check it.") from None
                cause = type(error).__name__  # Its text repeats the URL, with any key in it.
                continue
            if answer.status in (200, 206) or (headers and answer.status == 416) or answer.is_gap:
                return answer
            cause = f"HTTP {answer.status}"
            if answer.status not in _PASSING:
                refusal = RefusedError(
                    f"{shown(url)}: the server refused ({cause}). Check the address and its key."
                )
                refusal.status, refusal.body = answer.status, answer.body
                raise refusal
            asked_s = retry_after_s(answer.headers.get("Retry-After"))
            if asked_s or answer.status == 429:
                until = time.monotonic() + max(asked_s, pause_s)
                self._not_before[host] = max(self._not_before.get(host, 0), until)
        raise NetworkError(
            f"{shown(url)}: no answer after {ATTEMPTS} tries ({cause})."
            " Check the address and the connection."
        )

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _wait(self, url: str, host: str, pause_s: float) -> None:
        while not self._closed.wait(pause_s):
            if (pause_s := self._not_before.get(host, 0) - time.monotonic()) <= 0:
                return
            if pause_s > MAX_PAUSE_S:
                raise NetworkError(
                    f"{shown(url)}: the server asks for a pause ({pause_s:.0f} s). Try again later."
                )
        raise NetworkError(f"{shown(url)}: the source has been closed. Open it again.")

    def _once(self, url: str, max_bytes: int, headers: Mapping[str, str]) -> Answer:
        import requests

        try:
            session = self._idle.pop()
        except IndexError:
            from ekm_viewer.network.web_session import WebSession

            session = WebSession()
        try:
            deadline = time.monotonic() + MAX_DOWNLOAD_S
            with session.get(
                url, headers=dict(headers), timeout=TIMEOUT_S, stream=True
            ) as response:
                body = bytearray()
                for piece in response.iter_content(1 << 16):
                    body += piece
                    if len(body) > max_bytes:
                        raise NetworkError(
                            f"{shown(url)}: the answer is too large (over {max_bytes >> 20} MB)."
                            " Check the address, or download the file."
                        )
                    if time.monotonic() > deadline or self._closed.is_set():
                        raise requests.Timeout
                return Answer(response.status_code, response.headers, bytes(body))
        finally:
            self._idle.append(session)
