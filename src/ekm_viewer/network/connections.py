"""Keep-alive connections, pooled by host for the whole process."""

import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from requests.utils import get_netrc_auth

from ekm_viewer.network.answer import ClosedError

MAX_CONNECTIONS = 6
_PORTS = {"http": 80, "https": 443}
_POLL_S = 0.05

Origin = tuple[str, str | None, int]


class HostPool:
    """The connections to one host. They close when the last route to it goes."""

    def __init__(self) -> None:
        self.adapter = HTTPAdapter(pool_connections=1, pool_maxsize=MAX_CONNECTIONS)
        self._free = threading.Semaphore(MAX_CONNECTIONS)
        weakref.finalize(self, _disconnect, self.adapter).atexit = False

    @contextmanager
    def connection(self, closed: threading.Event) -> Iterator[None]:
        """The right to use one. urllib3's own wait could not be ended."""
        while not self._free.acquire(timeout=_POLL_S):
            if closed.is_set():
                raise ClosedError
        try:
            if closed.is_set():
                raise ClosedError
            yield
        finally:
            self._free.release()


_pools: weakref.WeakValueDictionary[tuple[int, Origin], HostPool] = weakref.WeakValueDictionary()
"""By process too, since a forked one must not speak on its parent's sockets."""
_pooling = threading.Lock()


class Route(NamedTuple):
    """The way to a host, with what the proxy and certificate variables and .netrc say of it."""

    pool: HostPool
    proxies: dict[str, str]
    verify: bool | str
    login: tuple[str, str] | None


class Routes:
    """requests would search the environment at every request, which costs more than the rest."""

    def __init__(self) -> None:
        self._known: dict[Origin, Route] = {}

    def to(self, url: str) -> Route:
        parts = urlsplit(url)
        if parts.scheme not in _PORTS:
            raise requests.exceptions.InvalidSchema
        origin = parts.scheme, parts.hostname, parts.port or _PORTS[parts.scheme]
        if (route := self._known.get(origin)) is None:
            with _pooling:
                pool = _pools.setdefault((os.getpid(), origin), HostPool())
            found = requests.Session().merge_environment_settings(url, {}, None, None, None)
            proxies, verify = dict(found["proxies"]), found["verify"] or True
            self._known[origin] = route = Route(pool, proxies, verify, get_netrc_auth(url))
        return route

    def clear(self) -> None:
        self._known.clear()


def _disconnect(adapter: HTTPAdapter) -> None:
    """Closing the adapter would leave that to the garbage collector."""
    for manager in (adapter.poolmanager, *adapter.proxy_manager.values()):
        for key in manager.pools.keys():  # noqa: SIM118 (It cannot be iterated.)
            manager.pools[key].close()
