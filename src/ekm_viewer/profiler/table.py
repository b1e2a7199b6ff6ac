"""A profile as CSV, with a row for each frame."""

import math
from collections.abc import Iterator

from ekm_viewer.profiler.records import NOT_AVAILABLE, Archive, Record

OPENING = '"frame","start_s"'


def lines(records: Archive, origin_ns: int) -> Iterator[str]:
    names = sorted({name for record in records for name in _cells(record)})
    yield OPENING + "".join(',"' + name.replace('"', '""') + '"' for name in names) + "\r\n"
    for record in records:
        if record.number is not None:
            cells, start_s = _cells(record), (record.start_ns - origin_ns) / 1e9
            row = [str(record.number), f"{start_s:.6f}", *(cells.get(name, "") for name in names)]
            yield ",".join(row) + "\r\n"


def _cells(record: Record) -> dict[str, str]:
    """A word of ours leads each name, so no spreadsheet takes a user's name for a formula."""
    cells = {
        f"{unit}:{'/'.join(path)}": f"{total_ms:.4f}"
        for unit, on_gpu in (("cpu_ms", False), ("gpu_ms", True))
        for path, total_ms in record.totals_ms(on_gpu).items()
    }
    for name, value in record.counters.items():
        cells[f"count:{name}"] = f"{value:.15g}" if math.isfinite(value) else ""
    for name, reading in record.gauges.items():
        cells[f"driver:{name}"] = NOT_AVAILABLE if reading is None else f"{reading:g}"
    return cells
