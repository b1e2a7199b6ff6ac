"""What a server says in place of a tile or a document, often with status 200."""

import re
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import unquote, unquote_plus

from ekm_viewer.base.errors import InputError, NetworkError
from ekm_viewer.base.plain_text import plain_line, without_markup
from ekm_viewer.catalog.paths import shown
from ekm_viewer.providers.documents import head_of, json_object, root_name, xml_tree

_MAX_BYTES = 1 << 16
_REPORTS = ("serviceexceptionreport", "serviceexception", "exceptionreport")
_PAGES = ("html", "head", "body", "title", "h1", "br", "p", "div", "pre", "error")
_PUBLIC = re.compile(
    r"service|request|version|layers?|styles?|format|[cs]rs|bbox(sr)?|imagesr|width|height|size"
    r"|tile(matrix(set)?|row|col)|time|elevation|transparent|blanktile|f|[xyz]",
    re.IGNORECASE,
)
_SHORTEST_KEY = 3


class ComplaintError(NetworkError):
    """The server answered with an exception or a page."""


class Complaint(NamedTuple):
    words: str
    code: str = ""
    is_page: bool = False
    """Whether it may come from a proxy or a bucket, and not from the service itself."""

    @property
    def is_out_of_range(self) -> bool:
        return self.code.lower() == "tileoutofrange"

    def error(self, address: str, status: int = 200) -> ComplaintError:
        """Servers echo requests, so whatever in the address may be a key is taken out."""
        words = self.words if self.code in self.words else f"{self.code}: {self.words}"
        for secret in sorted(_secrets(address), key=len, reverse=True):
            words = re.sub(re.escape(secret), "***", words, flags=re.IGNORECASE)
        how = "answered with a page" if self.is_page else "reports an error"
        how = how if status == 200 else f"refused (HTTP {status})"
        return ComplaintError(
            f'{shown(address)}: the server {how}: "{plain_line(words, 500)}".'
            " Check the address and its key."
        )


def complaint_in(body: bytes) -> Complaint | None:
    """None for a picture, or for a document of any other kind."""
    root, head = root_name(body), head_of(body)
    with suppress(InputError):
        if root in _REPORTS:
            return _ogc_report(body[:_MAX_BYTES])
        if head.startswith("{") and len(body) <= _MAX_BYTES:
            return _json_error(body)
    if root in (*_REPORTS, *_PAGES):
        return Complaint(without_markup(head), is_page=root in _PAGES)
    return None


def check_answer(body: bytes, address: str) -> None:
    if complaint := complaint_in(body):
        raise complaint.error(address)


def _ogc_report(body: bytes) -> Complaint:
    root = xml_tree(body, "")
    codes = (one.get("code") or one.get("exceptioncode") for one in root.iter())
    return Complaint(" ".join(root.itertext()), next(filter(None, codes), ""))


def _json_error(body: bytes) -> Complaint | None:
    """ArcGIS's has a code, a message and details."""
    if not (error := json_object(body, "").get("error")):
        return None
    if not isinstance(error, dict):
        return Complaint(str(error))
    details = error.get("details")
    parts = [error.get("message"), *(details if isinstance(details, list) else [])]
    words = dict.fromkeys(part for part in parts if isinstance(part, str))
    return Complaint(" ".join(words), str(error.get("code", "")))


def _secrets(address: str) -> set[str]:
    """The user, the password, the hidden steps of the path, and the values of odd parameters."""
    path, _, query = address.partition("?")
    found = set(re.split(r"[/:@]", path)) - set(re.split(r"[/:@]", shown(address)))
    for name, mark, value in (part.partition("=") for part in query.split("&")):
        if not _PUBLIC.fullmatch(name):
            found.add(value if mark else name)
    spellings = {spelling for one in found for spelling in (one, unquote(one), unquote_plus(one))}
    return {one for one in spellings if len(one) >= _SHORTEST_KEY}
