"""A look at the start of what an address answers, to tell what it is."""

import threading
from contextlib import closing, suppress

from ekm_viewer.base.errors import InputError
from ekm_viewer.caching.disk import DiskCache, default_folder
from ekm_viewer.network.http import Http

_HEAD_BYTES = 16 << 10
_MAX_ANSWER_BYTES = 4 << 20
"""From a server that does not serve ranges."""


def first_bytes(url: str) -> bytes:
    """Empty if it fails: whatever opens the address next will say why. Nothing is cached."""
    headers = {"Range": f"bytes=0-{_HEAD_BYTES - 1}", "Accept-Encoding": "identity"}
    with (
        suppress(InputError),
        closing(Http(DiskCache(default_folder()), threading.Event())) as http,
    ):
        answer = http.request(url, _MAX_ANSWER_BYTES, headers)
        return b"" if answer.is_gap else answer.body
    return b""
