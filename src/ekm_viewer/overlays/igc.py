"""IGC logs of gliders and paragliders. Each fix is a line of fixed columns, the B record."""

import io
import re
from array import array
from functools import partial
from pathlib import Path

import numpy as np

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import decode
from ekm_viewer.overlays.builder import NO_POSITIONS, Builder

_FIX = re.compile(r"B\d{6}(\d\d)([0-5]\d{4}|60000)([NS])(\d{3})([0-5]\d{4}|60000)([EW])", re.ASCII)
_BAD_FIX = "{}, line {}: the fix is not whole. Correct it, or remove the line."


def read_igc(data: bytes, path: Path, builder: Builder) -> None:
    numbers, lines, faults = array("d"), array("I"), builder.faults
    for number, line in enumerate(io.StringIO(decode(data, path, "latin-1"), None), 1):
        if fix := _FIX.match(line := line.lstrip()):
            builder.expect(1)
            numbers.extend((_degrees(*fix.group(4, 5, 6)), _degrees(*fix.group(1, 2, 3))))
            lines.append(number)
        elif line.startswith("B"):
            builder.skip(partial(_BAD_FIX.format, path, number))
    if not lines and builder.faults == faults:
        raise InputError(f"{path}: {NO_POSITIONS}")
    builder.expect(shapes=1)
    places = builder.valid(
        np.reshape(numbers, (-1, 2)), lambda row, _: _BAD_FIX.format(path, lines[row])
    )
    builder.line(places, "", None, is_recorded=True, is_airborne=True)


def _degrees(whole: str, thousandths_of_minutes: str, side: str) -> float:
    return (int(whole) + int(thousandths_of_minutes) / 60_000) * (-1 if side in "SW" else 1)
