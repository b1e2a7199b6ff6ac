"""Downloads, with a private HTTP cache and bounded, polite retries."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from urllib.parse import urlsplit

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError, NetworkError
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.catalog.paths import shown
from ekm_viewer.network.answer import Answer as Answer
from ekm_viewer.network.answer import ClosedError, TooLargeError, is_conditional
from ekm_viewer.network.backoff import Backoff
from ekm_viewer.network.freshness import Freshness
from ekm_viewer.network.headers import retry_after_s
from ekm_viewer.network.response_cache import Response, ResponseCache
from ekm_viewer.network.sharing import SingleFlight
from ekm_viewer.network.spool import Spool

if TYPE_CHECKING:
    from ekm_viewer.network.connections import Routes
    from ekm_viewer.network.web_session import WebSession

T = TypeVar("T")

TIMEOUT_S = (5.0, 15.0)
"""To connect, and between two pieces of an answer."""
ATTEMPTS = 4
FIRST_PAUSE_S = 0.25
MAX_PAUSE_S = 60.0
MAX_DOWNLOAD_S = 120.0
RECENT_BYTES = 32 << 20
_ENTRY_BYTES = 512
"""What an address and its place in the LRU take, so that gaps count too."""
_UNREACHED = (502, 503, 504)
"""What a proxy or a gateway answers for a server that it cannot reach."""
_PASSING = (408, 429, 500, *_UNREACHED)
_PROXY_LOGIN = 407
_HEAD_BYTES = 16 << 10
_MAX_UNRANGED_BYTES = 4 << 20
"""Of a peek, from a server that does not serve ranges."""


class RefusedError(NetworkError):
    """The server gave an answer that asking again would not change."""

    status = 0
    body = b""
    """The start of that answer. It may repeat a key."""


def is_outage(error: NetworkError) -> bool:
    """Whether a stale copy may stand in. It may not for what the server itself refuses."""
    return (
        not isinstance(error, RefusedError) or error.status >= 500 or error.status == _PROXY_LOGIN
    )


class _Found(NamedTuple):
    body: bytes | None
    """None for a gap."""
    freshness: Freshness | None = None
    """If the server has just sent or confirmed it."""
    replaces: bool = False

    @property
    def nbytes(self) -> int:
        return len(self.body or b"") + _ENTRY_BYTES


class Http:
    """Nothing is imported or connected before the first request. Any thread may use it."""

    def __init__(self, disk: DiskCache, closed: threading.Event) -> None:
        self.disk, self._closed = disk, closed
        self.spool: Spool | None = None
        """A bake has one."""
        self._responses = ResponseCache(disk)
        self._recent: MemoryCache[str, _Found] = MemoryCache(RECENT_BYTES)
        """What came in this run serves for the rest of it, whatever its headers say."""
        self._flights: SingleFlight[_Found] = SingleFlight(closed)
        self._backoffs: dict[str, Backoff] = {}
        self._routes: Routes | None = None
        self._idle: list[WebSession] = []
        self._starting = threading.Lock()

    def document(self, url: str, parse: Callable[[bytes], T], *, peek: bool = False) -> T | None:
        """`cached`, for a file that says what else there is: it is always revalidated.

        To `peek` is to ask only for its start, as it may be a large raster, and to keep nothing.
        """
        if peek:
            return None if (head := self._head(url)) is None else parse(head)
        return self.cached(url, limits.DESCRIPTION_BYTES.most, parse, always_ask=True)

    def cached(
        self, url: str, max_bytes: int, parse: Callable[[bytes], T], always_ask: bool = False
    ) -> T | None:
        """None for a gap. Only what `parse` accepts is kept. A stale copy serves when offline."""
        find = partial(self._find, url, max_bytes, always_ask)
        with (
            _worded(url, max_bytes),
            self._flights.share((url, max_bytes, always_ask), find) as (found, is_own),
        ):
            result = None if found.body is None else parse(found.body)
            if is_own and found.freshness:
                self._recent.put(url, _Found(found.body))
                if found.freshness.may_store:
                    self._responses.put(url, Response(found.body, found.freshness))
                elif found.replaces:
                    self._responses.withdraw(url)
            return result

    def request(self, url: str, max_bytes: int, headers: Mapping[str, str] | None = None) -> Answer:
        """A success or a gap; anything else is an error. It is not cached."""
        return self._request(url, max_bytes, headers or {}, has_copy=False)

    def request_once(
        self, url: str, max_bytes: int, headers: Mapping[str, str] | None = None
    ) -> Answer:
        """`request`, for a caller with a copy to fall back on: it does not wait out an outage."""
        return self._request(url, max_bytes, headers or {}, has_copy=True)

    def hang_up(self) -> None:
        """Lets go of its connections. They close unless others in this process use them."""
        if self._routes:
            self._routes.clear()

    def close(self) -> None:
        self._recent.clear()
        self.hang_up()

    def _head(self, url: str) -> bytes | None:
        headers = {"Range": f"bytes=0-{_HEAD_BYTES - 1}", "Accept-Encoding": "identity"}
        kept = self._responses.get(url)
        try:
            answer = self._request(url, _MAX_UNRANGED_BYTES, headers, has_copy=kept is not None)
        except NetworkError:
            if kept is None:
                raise
            return kept.body
        return None if answer.is_gap else answer.body

    def _find(self, url: str, max_bytes: int, always_ask: bool) -> _Found:
        if not always_ask and (recent := self._recent.get(url)):
            return recent
        kept, now_s = self._responses.get(url), time.time()
        if kept is None:
            return _found(self.request(url, max_bytes), None)
        if not always_ask and now_s < kept.freshness.fresh_until_s:
            return _Found(kept.body)
        is_usable = now_s < kept.freshness.offline_until_s
        try:
            return _found(self._request(url, max_bytes, kept.freshness.conditions, is_usable), kept)
        except NetworkError as error:
            if not is_outage(error):
                raise
            if is_usable:
                return _Found(kept.body)
            raise NetworkError(
                f"{error} The server forbids using the cached copy unchecked: to work offline,"
                " bake the area."
            ) from None

    def _request(
        self, url: str, max_bytes: int, headers: Mapping[str, str], has_copy: bool
    ) -> Answer:
        ask, spool = partial(self._persist, url, max_bytes, headers, has_copy), self.spool
        with _worded(url, max_bytes):
            answer = spool.answer(url, headers, ask, self.hang_up) if spool else ask()
        expected = {200: True, 206: True, 304: is_conditional(headers), 416: "Range" in headers}
        if expected.get(answer.status, answer.is_gap):
            return answer
        raise _refusal(
            f"{shown(url)}: the server refused (HTTP {answer.status})."
            " Check the address and its key.",
            answer,
        )

    def _persist(
        self, url: str, max_bytes: int, headers: Mapping[str, str], has_copy: bool
    ) -> Answer:
        """Tries until there is an answer that asking again would not change."""
        import requests

        try:
            backoff = self._backoffs.setdefault(urlsplit(url).netloc, Backoff())
        except ValueError:
            raise _invalid(url) from None
        if has_copy and not backoff.is_worth_a_try():
            raise _unreachable(url, backoff)
        cause, pause_s, started_s, is_silent = "", 0.0, time.monotonic(), True
        guard = partial(_guard, url, backoff, started_s if has_copy else None)
        for attempt in range(attempts := 1 if has_copy else ATTEMPTS):
            self._wait(url, backoff, pause_s)
            pause_s = FIRST_PAUSE_S * 2**attempt
            try:
                with self._session() as session:
                    answer = session.fetch(
                        url, headers, max_bytes, TIMEOUT_S, MAX_DOWNLOAD_S, guard
                    )
            except requests.RequestException as error:
                if isinstance(error, ValueError):
                    raise _invalid(url) from None
                cause = type(error).__name__  # Its text repeats the URL, with any key in it.
                is_silent &= isinstance(error, requests.ConnectionError | requests.Timeout)
                continue
            backoff.answered()
            if answer.status not in _PASSING:
                return answer
            cause = f"HTTP {answer.status}"
            if answer.status in _UNREACHED:
                backoff.failed(cause)
            asked_s = retry_after_s(answer.headers.get("Retry-After"))
            if asked_s or answer.status == 429:
                backoff.hold_back(max(asked_s, pause_s))
        if is_silent and not has_copy:
            backoff.gave_up(started_s)
        message = (
            f"{shown(url)}: no answer after {attempts} tries ({cause})."
            " Check the address and the connection."
        )
        # Map servers tell what is wrong with a request under that status too.
        raise _refusal(message, answer) if cause == "HTTP 500" else NetworkError(message)

    def _wait(self, url: str, backoff: Backoff, pause_s: float) -> None:
        while not self._closed.wait(pause_s):
            if backoff.is_down:
                raise _unreachable(url, backoff)
            if (pause_s := backoff.not_before_s - time.monotonic()) <= 0:
                return
            if pause_s > MAX_PAUSE_S:
                raise NetworkError(
                    f"{shown(url)}: the server asks for a pause ({pause_s:.0f} s). Try again later."
                )
        raise ClosedError

    @contextmanager
    def _session(self) -> Iterator["WebSession"]:
        """A session's cookies are not safe to share, so each is lent to one thread at a time."""
        from ekm_viewer.network.connections import Routes
        from ekm_viewer.network.web_session import WebSession

        with self._starting:
            self._routes = routes = self._routes or Routes()
            session = self._idle.pop() if self._idle else WebSession(routes, self._closed)
        try:
            yield session
        finally:
            self._idle.append(session)
            if self._closed.is_set():
                routes.clear()


def _found(answer: Answer, kept: Response | None) -> _Found:
    if kept and answer.status == 304:
        return _Found(kept.body, kept.freshness.updated(answer.freshness), True)
    return _Found(None if answer.is_gap else answer.body, answer.freshness, kept is not None)


@contextmanager
def _guard(url: str, backoff: Backoff, copy_since_s: float | None) -> Iterator[None]:
    """Around the use of a connection, so that those who wait for it learn of its failure first.
    A request with a copy gives up at any failure since it began."""
    import requests

    if backoff.is_down or (copy_since_s is not None and backoff.failed_s > copy_since_s):
        raise _unreachable(url, backoff)
    try:
        yield
    except (requests.ConnectionError, requests.Timeout) as error:
        backoff.failed(type(error).__name__)
        raise


@contextmanager
def _worded(url: str, max_bytes: int) -> Iterator[None]:
    try:
        yield
    except ClosedError:
        raise NetworkError(f"{shown(url)}: the source has been closed. Open it again.") from None
    except TooLargeError:
        raise NetworkError(
            f"{shown(url)}: the answer is too large (over {max_bytes >> 20} MB)."
            " Check the address, or download the file."
        ) from None


def _refusal(message: str, answer: Answer) -> RefusedError:
    refusal = RefusedError(message)
    refusal.status, refusal.body = answer.status, answer.body
    return refusal


def _invalid(url: str) -> InputError:
    return InputError(f"{shown(url)}: not a valid address. Check it.")


def _unreachable(url: str, backoff: Backoff) -> NetworkError:
    return NetworkError(
        f"{shown(url)}: no answer from its server a moment ago ({backoff.cause})."
        " Check the address and the connection."
    )
