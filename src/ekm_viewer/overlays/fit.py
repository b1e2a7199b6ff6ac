"""FIT activities and courses, as watches and bicycle computers record them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fitdecode
import numpy as np

from ekm_viewer.base.errors import InputError
from ekm_viewer.overlays.builder import NO_POSITIONS, Builder

_DEG_PER_SEMICIRCLE = 180 / 2**31


def read_fit(data: bytes, path: Path, builder: Builder) -> None:
    def error(_row: int, cause: str) -> str:
        return f"{path}: {cause}"

    fixes, name, damage, before = [], "", list[str](), builder.count
    for message in _messages(_with_size(data), damage):
        if message.name not in ("course", "course_point", "record"):
            continue
        values = {field.name: field.value for field in message.fields}
        own_name = text if isinstance(text := values.get("name"), str) else ""
        place = values.get("position_long"), values.get("position_lat")
        if message.name == "course":
            name = own_name
        elif all(isinstance(angle, int) for angle in place):
            builder.expect(1, message.name == "course_point")
            if message.name == "record":
                fixes.append(place)
            else:
                marker = np.array([place], np.float64) * _DEG_PER_SEMICIRCLE
                builder.points(builder.valid(marker, error), own_name, None)
    if not (fixes or damage or builder.count > before):
        raise InputError(f"{path}: {NO_POSITIONS}")
    for text in damage:
        builder.damaged(text, path=path)
    builder.expect(shapes=1)
    places = np.array(fixes, np.float64).reshape(-1, 2) * _DEG_PER_SEMICIRCLE
    builder.line(builder.valid(places, error), name, None, is_recorded=True)


def _messages(data: bytes, damage: list[str]) -> Iterator[Any]:
    """As far as they can be read. What ended them is added to `damage`."""
    try:
        with fitdecode.FitReader(
            data,
            processor=None,
            check_crc=fitdecode.CrcCheck.RAISE,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        ) as reader:
            yield from (one for one in reader if one.frame_type == fitdecode.FIT_FRAME_DATA)
    except fitdecode.FitEOFError:
        damage.append("It ends early: it was cut short.")
    except fitdecode.FitCRCError:
        damage.append("Its checksum is wrong, so some of it may be.")
    except Exception:  # The library lets errors of any kind through.
        damage.append("It is damaged, and is read only as far as the damage.")


def _with_size(data: bytes) -> bytes:
    """A device writes the size into the header last, so one that was stopped leaves it zero."""
    if any(data[4:8]) or not 12 <= data[0] < len(data):
        return data
    size = (len(data) - data[0]).to_bytes(4, "little")
    return data[:4] + size + data[8:12] + bytes(data[0] - 12) + data[data[0] :]
