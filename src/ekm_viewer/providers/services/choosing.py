"""The choice of a layer and of a format, among those that a service offers."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.plain_text import plain_line
from ekm_viewer.providers.pasted import OfferedLayer, SeveralLayersError

_MAX_LISTED = 20
_LONGEST_NAME = 100
_FORMATS = {
    "mixed": r"image/(vnd\.jpeg-png8?|jpgpng|unknown)",
    "png": r"(image/)?png(24|32|; ?mode=(24|32)bit)?",
    "palette": r"(image/)?png.*",
    "webp": r"(image/)?webp",
    "jpeg": r"(image/)?jpe?g(;.*)?",
}


def several_layers(
    where: str, titles: Mapping[str, str], address_of: Callable[[str], str]
) -> SeveralLayersError:
    """`titles` are by name."""
    lines = [
        f"\n  {plain_line(name, _LONGEST_NAME)}"
        + (f": {title[:80]}" if title not in ("", name) else "")
        for name, title in list(titles.items())[:_MAX_LISTED]
    ]
    more = f"\n  and {len(titles) - len(lines):,} more" * (len(titles) > len(lines))
    error = SeveralLayersError(
        f"{where}: the service has {len(titles):,} layers. Choose one with --layer NAME, or with"
        f" layer= in Python:{''.join(lines)}{more}"
    )
    error.layers = tuple(
        OfferedLayer(name, title or plain_line(name), address_of(name))
        for name, title in titles.items()
    )
    return error


def named(word: str, titles: Mapping[str, str], what: str) -> str:
    """The name that `word` spells. If only one fits, its letter case may differ, its workspace may
    be left out, or its title may stand for it."""
    if word in titles:
        return word
    spellings: dict[str, list[str]] = {}
    for name, title in titles.items():
        for one in {name.lower(), name.lower().rpartition(":")[2], title.lower()} - {""}:
            spellings.setdefault(one[:_LONGEST_NAME], []).append(name)
    if len(fitting := spellings.get(word.lower(), [])) == 1:
        return fitting[0]
    close = difflib.get_close_matches(word.lower()[:_LONGEST_NAME], spellings, n=5)
    close += [one for one in spellings if word.lower() in one][:5]
    nearest = list(dict.fromkeys(name for one in close for name in spellings[one]))[:5]
    names = ", ".join(
        plain_line(one, _LONGEST_NAME) for one in nearest or list(titles)[:_MAX_LISTED]
    )
    fix = f"The nearest names are: {names}." if nearest else f"Use one of: {names}."
    raise InputError(f"'{word}' is not {what}. {fix if names else 'Leave it out.'}")


def picture_format(
    offered: Sequence[str], stated: str | None, is_heights: bool, is_opaque: bool = False
) -> str:
    """Heights need every bit, and imagery its transparency, unless it has none."""
    if stated and _kind(stated) and not (is_heights and is_jpeg(stated)):
        return next((one for one in offered if one.lower() == stated.lower()), stated)
    order = ["png", "webp", "palette"] if is_heights else list(_FORMATS)
    order = ["jpeg", *order] if is_opaque and not is_heights else order
    if found := [one for kind in order for one in offered if _kind(one) == kind]:
        return found[0]
    needed = "PNG or WebP, which heights need" if is_heights else "PNG, JPEG or WebP"
    raise InputError(
        f"it offers {plain_line(', '.join(offered)) or 'no format'}, and not {needed}."
        " Choose another layer or service."
    )


def is_jpeg(name: str) -> bool:
    return _kind(name) == "jpeg"


def _kind(name: str) -> str | None:
    return next((kind for kind, rule in _FORMATS.items() if re.fullmatch(rule, name.lower())), None)
