"""A service's address and its parameters, and which of those may go to which host."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self
from urllib.parse import quote, unquote_plus, urljoin, urlsplit

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.paths import is_url, shown

_OF_THE_PICTURE = re.compile(r"time|elevation|dim_\w+|bgcolor|cql_filter|filter|sld_body")
"""Parameters that say what to draw. Any other may be a key."""
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|::1|0\.0\.0\.0")


@dataclass(frozen=True)
class Address:
    """Names of parameters are compared without regard to letter case."""

    base: str = ""
    """Empty for a saved file."""
    parts: tuple[str, ...] = ()
    """Each NAME=VALUE of its query, as it was spelt."""

    @classmethod
    def of(cls, url: str) -> Self:
        base, _, query = url.partition("#")[0].partition("?")
        return cls(base, tuple(filter(None, query.replace("&amp;", "&").split("&"))))

    def __str__(self) -> str:
        return f"{self.base}?{'&'.join(self.parts)}" if self.parts else self.base

    def get(self, *names: str) -> str | None:
        found = (part.partition("=")[2] for part in self.parts if _name(part) in names)
        return next(map(_unquoted, found), None)

    def without(self, *names: str) -> Self:
        return self._keeping(lambda name: name not in names)

    def having(self, /, **values: object) -> Self:
        parts = (f"{name}={quote(str(value), safe=',:/')}" for name, value in values.items())
        return self._joined(tuple(parts))

    def onto(self, stated: str) -> "Address":
        """An address that the server states, with this one's parameters. Keys and the password go
        only to this one's own host, and never from HTTPS to HTTP."""
        try:
            other = Address.of(urljoin(self.base, stated))
            theirs, ours = urlsplit(other.base), urlsplit(self.base)
            if not (is_url(other.base) and theirs.hostname):
                raise ValueError
            is_same = (theirs.hostname, _port(other.base)) == (ours.hostname, _port(self.base))
        except ValueError:
            raise InputError(
                "it names no HTTP or HTTPS address for its pictures. Ask its provider for another."
            ) from None
        if ours.hostname and _LOOPBACK.fullmatch(theirs.hostname):
            # A server behind a proxy may know only its own name for itself.
            is_same = is_same or not _LOOPBACK.fullmatch(ours.hostname)
        if not is_same:
            return other._joined(self._keeping(_OF_THE_PICTURE.fullmatch).parts)
        return replace(other, base=f"{ours.scheme}://{ours.netloc}{theirs.path}")._joined(
            self.parts
        )

    @property
    def host(self) -> str:
        return shown(self.base).partition("//")[2].partition("/")[0].lower()

    def _keeping(self, is_kept: Callable[[str], object]) -> Self:
        return replace(self, parts=tuple(part for part in self.parts if is_kept(_name(part))))

    def _joined(self, parts: tuple[str, ...]) -> Self:
        return replace(self, parts=self.without(*map(_name, parts)).parts + parts)


def _name(part: str) -> str:
    return unquote_plus(part.partition("=")[0]).lower()


def _unquoted(value: str) -> str:
    with suppress(UnicodeDecodeError):
        return unquote_plus(value, errors="strict")
    return unquote_plus(value, "latin-1")


def _port(url: str) -> int | None:
    """None for the usual ones."""
    return None if (port := urlsplit(url).port) in (80, 443) else port
