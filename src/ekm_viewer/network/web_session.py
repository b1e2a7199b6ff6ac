"""A requests session that is safe with any server, and keeps keys out of urllib3's log."""

import logging
from contextvars import ContextVar
from importlib.metadata import version
from typing import Any

import requests

from ekm_viewer.base.redaction import redacted, redacted_address

_is_ours = ContextVar("is_ours", default=False)
"""Whether this thread is in a request of ours. The rest of the log is not our affair."""


class WebSession(requests.Session):
    """It speaks only HTTP and HTTPS, so no redirect leads to a local file."""

    def __init__(self) -> None:
        super().__init__()
        self.headers["User-Agent"] = f"ekm-viewer/{version('ekm-viewer')}"
        self.hooks["response"].append(_drop_body_of_redirect)

    def request(self, *arguments: Any, **options: Any) -> requests.Response:
        token = _is_ours.set(True)
        try:
            return super().request(*arguments, **options)
        except requests.RequestException:
            raise
        except ValueError:  # Of a malformed redirect, or a password beyond Latin-1.
            raise requests.exceptions.InvalidURL from None
        finally:
            _is_ours.reset(token)


def _drop_body_of_redirect(response: requests.Response, **_: object) -> None:
    """requests would unpack all of it into memory."""
    if response.is_redirect:
        response.close()


def _redact(record: logging.LogRecord) -> bool:
    if _is_ours.get() and isinstance(record.args, tuple):
        record.args, record.exc_info = tuple(map(_redacted_argument, record.args)), None
    return True


def _redacted_argument(value: object) -> object:
    if isinstance(value, str) and value.startswith(("/", "http")):
        return redacted_address(value)
    return redacted(repr(value)) if isinstance(value, BaseException) else value


for _name in ("connection", "connectionpool", "poolmanager", "util.retry"):
    logging.getLogger(f"urllib3.{_name}").addFilter(_redact)
