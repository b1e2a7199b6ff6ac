"""The fields of a tile address, as the usual map libraries and editors spell them."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.redaction import redacted
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.keys import KEY_VARIABLE, check_variables
from ekm_viewer.catalog.paths import is_url, shown
from ekm_viewer.catalog.tile_fields import MEANINGS

PLACE_FIELD = re.compile(r"\{[zxyq]\}")
ANY_ENDING = "{ext}"
"""In a folder, it stands for each of `ENDINGS`."""
ENDINGS = ("png", "jpg", "jpeg", "webp")

_FIELD = re.compile(r"\$?\{([^{}]*)\}")
_ENCODED_FIELD = re.compile(r"(?:%24)?%7B((?:[\w!@:,-]|%(?:21|40|3A|2C))+)%7D", re.IGNORECASE)
_CHOICE = re.compile(r"([a-z])-[a-z]|(\d)-\d|switch:\s*([\w.-]+)[\w.,\s-]*", re.IGNORECASE)
_KEY_PLACEHOLDER = re.compile(
    r"(your|my|api|app|access|auth|client|subscription|mapbox|key|token|id|code|here|[-_ ])+",
    re.IGNORECASE,
)
_PLAIN_PARAMETER = re.compile(
    r"[?&](?![^=&]*(key|token|secret|sig|auth|pass|code|tk|id=))[\w.-]+=$", re.IGNORECASE
)


def is_template(text: str) -> bool:
    """Whether it has a field for a tile's place, and is not a file that is so named."""
    return _places_tiles(_decoded(text)) and not os.path.lexists(text)


def tile_template(text: str, folder: Path) -> tuple[Location, bool]:
    """The template with its fields in one spelling, and whether {-y} counts rows from the south."""
    if is_url(text):
        check_variables(text)
        start, rest = "", _decoded(text)
    else:
        start, rest = _existing_start(text.replace("\\", "/"), folder)
    rest = _FIELD.sub(lambda m: m[0] if (meaning := _meaning(m[1])) is None else meaning, rest)
    tms, rest = "{-y}" in rest, rest.replace("{-y}", "{y}")
    template = start + rest
    for field in _FIELD.finditer(template, len(start)):
        if is_url(text) and KEY_VARIABLE.fullmatch(field[0]):
            continue
        if not PLACE_FIELD.search(field[0]) and (field[0] != ANY_ENDING or is_url(text)):
            raise InputError(
                f"'{shown(template)}' is not a tile address. Its field {_shown_field(field)} is"
                " unknown: write its value in its place, without the braces."
            )
    # Else a server's document could spell a variable in pieces, and so pass `check_keyless`.
    if KEY_VARIABLE.findall(template) != KEY_VARIABLE.findall(text):
        raise InputError(
            f"'{shown(template)}' is not a tile address: it spells a variable in pieces."
            " Write it like ${EKM_KEY}."
        )
    missing = [field for field in ("{z}", "{x}", "{y}") if field not in rest]
    if missing and "{q}" not in rest:
        raise InputError(
            f"'{shown(template)}' is not a tile address: it lacks {' and '.join(missing)}."
            " Its fields must be {z}, {x} and {y}, or {q}."
        )
    return (template if is_url(text) else folder / template), tms


def filled(template: Location, zoom: int, x: int, y: int, tms: bool = False) -> str:
    """The address of a tile. `y` counts from the north."""
    row = (1 << zoom) - 1 - y if tms else y
    quadkey = "".join(str((x >> bit & 1) + 2 * (y >> bit & 1)) for bit in reversed(range(zoom)))
    values = {"{z}": zoom, "{x}": x, "{y}": row, "{q}": quadkey}
    return PLACE_FIELD.sub(lambda field: str(values[field[0]]), str(template))


def fixed_folder(template: Path) -> Path:
    """The deepest folder that holds all the tiles."""
    return next(parent for parent in template.parents if not PLACE_FIELD.search(str(parent)))


def _meaning(name: str) -> str | None:
    """Of several servers, the first is always taken, so that a tile has one address to cache."""
    if choice := _CHOICE.fullmatch(name):
        return choice[1] or choice[2] or choice[3]
    return MEANINGS.get(name.strip().lower())


def _places_tiles(text: str) -> bool:
    return any("{" in (_meaning(name) or "") for name in _FIELD.findall(text))


def _decoded(text: str) -> str:
    """Browsers percent-encode braces. Beside plain fields, encoded ones may be meant as text."""
    if _places_tiles(text) or not is_url(text):
        return text
    return _ENCODED_FIELD.sub(lambda field: f"{{{unquote(field[1])}}}", text)


def _existing_start(text: str, folder: Path) -> tuple[str, str]:
    """A path's leading folders that exist, whose braces are no fields, and the rest."""
    if text.startswith("~/"):
        text = os.path.expanduser("~") + text[1:]  # noqa: PTH111
    start = ""
    for step in text.split("/")[:-1]:
        if _places_tiles(step) or not os.path.isdir(folder / f"{start}{step}/"):  # noqa: PTH112
            break
        start += f"{step}/"
    return start, text[len(start) :]


def _shown_field(field: re.Match[str]) -> str:
    """A key may have been pasted between the braces."""
    name, template = field[1], field.string
    is_word = re.fullmatch(r"[A-Za-z_-]{1,16}", name)
    is_harmless = (
        field[0] in redacted(shown(template))
        or _KEY_PLACEHOLDER.fullmatch(name[:64])
        or (is_word and _PLAIN_PARAMETER.search(template[: field.start()]))
    )
    return f"{{{name[:64]}}}" if is_harmless else "{***}"
