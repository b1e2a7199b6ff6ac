"""A requests session that is safe with any server, and keeps keys out of urllib3's log."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.metadata import version

import requests
from requests.adapters import BaseAdapter
from urllib3.exceptions import HTTPError

from ekm_viewer.base.redaction import redacted, redacted_address, without_known_keys
from ekm_viewer.network.answer import MAX_REMARK_BYTES, Answer, ClosedError, TooLargeError
from ekm_viewer.network.connections import Routes

_is_ours = ContextVar("is_ours", default=False)
"""Whether this thread is in a request of ours. The rest of the log is not our affair."""


class WebSession(requests.Session):
    """One thread's requests, over the connections of the whole process. It speaks only HTTP and
    HTTPS, so no redirect leads to a local file."""

    def __init__(self, routes: Routes, closed: threading.Event) -> None:
        super().__init__()
        self._routes, self._closed = routes, closed
        self.trust_env = False  # The routes have read it, once for each host.
        self.headers["User-Agent"] = _user_agent()
        self.hooks["response"].append(_drop_body_of_redirect)

    def get_adapter(self, url: str) -> BaseAdapter:
        return self._routes.to(url).pool.adapter

    def fetch(
        self,
        url: str,
        headers: Mapping[str, str],
        max_bytes: int,
        timeout_s: tuple[float, float],
        max_download_s: float,
        guard: Callable[[], AbstractContextManager[None]],
    ) -> Answer:
        """Each hop of a redirect waits for a connection to its own host, then enters `guard`."""
        token = _is_ours.set(True)
        try:
            request, fields = requests.PreparedRequest(), {**self.headers, **headers}
            # prepare_request would copy and merge all the session's settings.
            request.prepare("GET", url, fields, cookies=self.cookies, hooks=self.hooks)
            for _ in range(self.max_redirects + 1):
                route = self._routes.to(request.url or "")
                if route.login:
                    request.prepare_auth(route.login)
                with route.pool.connection(self._closed), guard():
                    started_s, deadline_s = time.time(), time.monotonic() + max_download_s
                    with self.send(
                        request,
                        stream=True,
                        allow_redirects=False,
                        timeout=timeout_s,
                        proxies=route.proxies,
                        verify=route.verify,
                    ) as response:
                        if response.next is None:
                            status, received_s = response.status_code, time.time()
                            body = self._body(response, max_bytes, deadline_s)
                            return Answer(status, response.headers, body, started_s, received_s)
                        request = response.next
            raise requests.TooManyRedirects
        except requests.RequestException:
            raise
        except ValueError:  # Of a malformed redirect, or a password beyond Latin-1.
            raise requests.exceptions.InvalidURL from None
        finally:
            _is_ours.reset(token)

    def _body(self, response: requests.Response, max_bytes: int, deadline_s: float) -> bytes:
        """A connection stays open only if all of it is read, so that of a 404 is read too."""
        body, is_data = bytearray(), response.status_code in (200, 206)
        for piece in response.iter_content(1 << 16):
            body += piece
            if not is_data and len(body) > MAX_REMARK_BYTES:
                return bytes(body[:MAX_REMARK_BYTES])
            if is_data and len(body) > max_bytes:
                raise TooLargeError
            if self._closed.is_set():
                raise ClosedError
            if time.monotonic() > deadline_s:
                raise requests.Timeout
        return bytes(body)


@cache
def _user_agent() -> str:
    return f"ekm-viewer/{version('ekm-viewer')}"


def _drop_body_of_redirect(response: requests.Response, **_: object) -> None:
    """requests would unpack all of it into memory. A short one is read, to keep the connection."""
    if response.is_redirect:
        with suppress(HTTPError, OSError):
            response.raw.read(MAX_REMARK_BYTES, decode_content=False)
        response.close()
        response._content = b""


def _redact(record: logging.LogRecord) -> bool:
    if _is_ours.get() and isinstance(record.args, tuple):
        record.args, record.exc_info = tuple(map(_redacted_argument, record.args)), None
    return True


def _redacted_argument(value: object) -> object:
    if isinstance(value, str) and value.startswith(("/", "http")):
        return redacted_address(value)
    if isinstance(value, str):
        return without_known_keys(value)
    return redacted(repr(value)) if isinstance(value, BaseException) else value


for _name in ("connection", "connectionpool", "poolmanager", "util.retry"):
    logging.getLogger(f"urllib3.{_name}").addFilter(_redact)
