"""The flight file."""

import difflib
import json
import math
import re
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import check_json, decode, output, read_bytes
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG, Camera
from ekm_viewer.navigation.flight import Flight, Keyframe

FORMAT_VERSION = 1
_FIELDS = ("t", "lon", "lat", "alt", "heading", "pitch", "fov")
_DECIMALS = (11, 11, 6, 7, 7, 7)
"""For a camera's fields: a small part of a pixel, even from 2 m through a lens of 1°."""
_MIN_STEP_S, _LATEST_S = 1e-9, 1e10
"""Within these, no speed overflows. Seconds since 1970 fit."""


def is_flight_file(path: Path) -> bool:
    """Rather than GeoJSON or TileJSON, which may have the same ending."""
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    text = decode(read_bytes(path, limits.OVERLAY_BYTES), path)
    return not re.search('"(coordinates|features|paths|rings|arcs|tiles)"', text, re.IGNORECASE)


def read_flight(path: Path, fov_deg: float = DEFAULT_FOV_DEG) -> Flight:
    """`fov_deg` serves the keyframes that state none."""
    text = decode(read_bytes(path, limits.FLIGHT_BYTES), path)
    limits.KEYFRAMES.check(text.count("{") - 1, path)
    check_json(text, path)
    try:
        document = json.loads(text, object_pairs_hook=_lower_case, parse_int=float)
        keyframes = _keyframes(document, fov_deg)
        factor = _number("exaggeration", document.get("exaggeration", 1.0))
        if not 1e-3 <= factor <= 1e3:
            raise InputError(f'"exaggeration" is {factor:g}. Write a number above 0, such as 2.')
        return Flight(keyframes, factor)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: broken JSON ({error.msg})."
            " Check the commas, quotes and brackets there."
        ) from None
    except RecursionError:
        raise limits.NESTING.error(path) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_flight(path: Path, keyframes: Sequence[Keyframe], exaggeration: float = 1.0) -> None:
    if not keyframes:
        raise InputError(f"{path}: the flight has no keyframes. Record for longer.")
    while len(keyframes) > limits.KEYFRAMES.most:  # A long recording must still open.
        keyframes = [*keyframes[:-1:2], keyframes[-1]]
    lines = []
    for keyframe in keyframes:
        values = keyframe.time_s, *map(round, astuple(keyframe.camera), _DECIMALS)
        lines.append("  " + json.dumps(dict(zip(_FIELDS, map(float, values), strict=True))))
    body = ",\n".join(lines)
    head = f'"version": {FORMAT_VERSION}'
    head += "" if exaggeration == 1 else f', "exaggeration": {exaggeration}'
    with output(path) as file:
        file.write(f'{{{head}, "keyframes": [\n{body}\n]}}\n'.encode())


def _lower_case(pairs: list[tuple[str, object]]) -> dict[str, object]:
    result: dict[str, object] = {}
    for name, value in pairs:
        if (key := name.strip().lower()) in result:
            raise InputError(f'"{name}" is given twice in one object. Remove one.')
        result[key] = value
    return result


def _keyframes(document: object, fov_deg: float) -> list[Keyframe]:
    if not isinstance(document, dict) or not isinstance(document.get("keyframes"), list):
        raise InputError('not a flight. Write {"version": 1, "keyframes": [...]}.')
    if (version := _number("version", document.get("version", 1.0))) != FORMAT_VERSION:
        raise InputError(
            f"the flight has version {version:g}, and this program reads {FORMAT_VERSION}."
            " Upgrade ekm-viewer."
        )
    keyframes: list[Keyframe] = []
    for number, entry in enumerate(document["keyframes"], start=1):
        try:
            keyframes.append(_keyframe(entry, fov_deg))
            if number > 1 and not _is_in_order(keyframes[0], *keyframes[-2:]):
                raise InputError('its "t" is not after that of the one before. Put them in order.')
        except InputError as error:
            raise InputError(f"keyframe {number}: {error}") from None
    if not keyframes:
        raise InputError("the flight has no keyframes. Add at least one.")
    return keyframes


def _is_in_order(first: Keyframe, before: Keyframe, after: Keyframe) -> bool:
    """By their times from the start, which is what a flight keeps."""
    return (after.time_s - first.time_s) - (before.time_s - first.time_s) >= _MIN_STEP_S


def _keyframe(entry: object, fov_deg: float) -> Keyframe:
    if not isinstance(entry, dict):
        raise InputError(f"not an object. Write one with {', '.join(_FIELDS[:-1])}.")
    for name in entry:
        if name not in _FIELDS:
            close = difflib.get_close_matches(name, _FIELDS, n=1, cutoff=0.4)
            fix = f'Did you mean "{close[0]}"?' if close else f"Use {', '.join(_FIELDS)}."
            raise InputError(f'"{name}" is not a field. {fix}')
    values = {"fov": fov_deg, **entry}
    time_s, *camera = (_number(name, values.get(name)) for name in _FIELDS)
    if abs(time_s) > _LATEST_S:
        raise InputError(f'"t" is {time_s:g}. Write seconds from the start of the flight.')
    return Keyframe(time_s, Camera(*camera))


def _number(name: str, value: object) -> float:
    if value is None:
        raise InputError(f'"{name}" is missing. Add it.')
    if not isinstance(value, float) or not math.isfinite(value):
        raise InputError(f'"{name}" is {json.dumps(value)}. Write a number, without quotes.')
    return value
