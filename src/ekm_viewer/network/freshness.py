"""When a private cache may keep and reuse a response, by RFC 9111. Times are Unix times."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ekm_viewer.network.headers import date_s

USUAL_LIFETIME_S = 7 * 86400.0
GAP_LIFETIME_S = 3600.0
_HEURISTIC_SHARE = 0.1
_MAX_DELTA_S = 2**31
_FIELDS = ("Cache-Control", "Expires", "Date", "Age", "ETag", "Last-Modified", "Vary")
_DIRECTIVE = re.compile(r'([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"?|([^\s,]*)))?')


@dataclass(frozen=True)
class Freshness:
    """The header fields of a response that bear on caching, and when it came."""

    fields: Mapping[str, str]
    requested_s: float
    received_s: float
    max_heuristic_s: float = USUAL_LIFETIME_S

    @classmethod
    def of(
        cls,
        headers: Mapping[str, str],
        requested_s: float,
        received_s: float,
        max_heuristic_s: float = USUAL_LIFETIME_S,
    ) -> "Freshness":
        given = {name.lower(): value.strip() for name, value in headers.items()}
        fields = {name: given[name.lower()] for name in _FIELDS if name.lower() in given}
        return cls(fields, requested_s, received_s, max_heuristic_s)

    @property
    def may_store(self) -> bool:
        return "no-store" not in self._directives

    @property
    def fresh_until_s(self) -> float:
        """Until then it serves without a request (section 4.2)."""
        if self._always_validates:
            return -math.inf
        return self.received_s + self._lifetime_s - self._initial_age_s

    @property
    def offline_until_s(self) -> float:
        """Until then it serves while its server cannot be reached (section 4.2.4).

        That section bars a copy with no-cache too. But many servers mean by it only "ask first".
        """
        is_strict = "must-revalidate" in self._directives or not self.may_store
        return self.fresh_until_s if is_strict else math.inf

    @property
    def conditions(self) -> dict[str, str]:
        """The headers of a request that revalidates it (section 4.3.1)."""
        names = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
        return {ask: self.fields[own] for ask, own in names.items() if self.fields.get(own)}

    def updated(self, new: "Freshness") -> "Freshness":
        """After a 304, unless that is of another version (section 4.3.4)."""
        tags = {one.fields.get("ETag", "").removeprefix("W/") for one in (self, new)} - {""}
        if len(tags) > 1:
            return self
        kept = {name: value for name, value in self.fields.items() if name not in ("Date", "Age")}
        return Freshness(
            {**kept, **new.fields}, new.requested_s, new.received_s, self.max_heuristic_s
        )

    @cached_property
    def _directives(self) -> dict[str, str]:
        """Of one that is repeated, the first counts. A no-cache that lists fields binds only
        those, and no such field is kept."""
        found: dict[str, str] = {}
        for name, quoted, token in _DIRECTIVE.findall(self.fields.get("Cache-Control", "")):
            if name.lower() != "no-cache" or not (quoted or token):
                found.setdefault(name.lower(), quoted or token)
        return found

    @property
    def _always_validates(self) -> bool:
        varies = "*" in map(str.strip, self.fields.get("Vary", "").split(","))
        return varies or "no-cache" in self._directives or not self.may_store

    @property
    def _date_s(self) -> float:
        stated_s = date_s(self.fields.get("Date"))
        return self.received_s if stated_s is None else stated_s

    @property
    def _lifetime_s(self) -> float:
        """Sections 4.2.1 and 4.2.2. What is stated but invalid makes it stale."""
        if "max-age" in self._directives:
            return _delta_s(self._directives["max-age"])
        if "Expires" in self.fields:
            expires_s = date_s(self.fields["Expires"])
            return 0 if expires_s is None else expires_s - self._date_s
        if (modified_s := date_s(self.fields.get("Last-Modified"))) is None:
            return self.max_heuristic_s
        return min(_HEURISTIC_SHARE * (self._date_s - modified_s), self.max_heuristic_s)

    @property
    def _initial_age_s(self) -> float:
        """Section 4.2.3."""
        stated_s = _delta_s(self.fields.get("Age", "").partition(",")[0].strip())
        delay_s = self.received_s - self.requested_s
        return max(self.received_s - self._date_s, stated_s + delay_s, 0)


def _delta_s(text: str) -> int:
    """Section 1.2.2. It is 0 if it is no count of seconds."""
    if not re.fullmatch("[0-9]+", text):
        return 0
    return min(int(text.lstrip("0")[:11] or 0), _MAX_DELTA_S)
