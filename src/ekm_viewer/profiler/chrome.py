"""A profile in Chrome's Trace Event Format, which Perfetto reads too. Times are microseconds."""

import json
import math
from collections.abc import Iterator

from ekm_viewer.profiler.records import NOT_AVAILABLE, Archive, Gauges

OPENING = '{"traceEvents": [\n'


def lines(records: Archive, origin_ns: int, renderer: str | None) -> Iterator[str]:
    yield OPENING + _event("M", "process_name", args={"name": "profile"})
    tracks: set[tuple[int, str]] = set()
    gauges: Gauges = {}
    for record in records:
        # Of two spans that start together, a viewer takes the first for the outer one.
        for span in sorted(record.spans, key=lambda span: (span.start_ns, len(span.path))):
            number, name = span.track
            if span.track not in tracks:
                tracks.add(span.track)
                yield ",\n" + _event("M", "thread_name", tid=number, args={"name": name})
            start_us, span_ns = (span.start_ns - origin_ns) / 1e3, span.end_ns - span.start_ns
            yield ",\n" + _event("X", span.path[-1], tid=number, ts=start_us, dur=span_ns / 1e3)
        gauges, at_us = record.gauges, (record.start_ns - origin_ns) / 1e3
        for name, value in (*record.counters.items(), *gauges.items()):
            if value is not None and math.isfinite(value):
                yield ",\n" + _event("C", name, ts=at_us, args={"value": value})
    notes = {name: NOT_AVAILABLE for name, value in gauges.items() if value is None}
    notes["renderer"] = renderer or NOT_AVAILABLE
    yield f'\n], "displayTimeUnit": "ms", "otherData": {json.dumps(notes)}}}\n'


def _event(phase: str, name: str, **fields: object) -> str:
    return json.dumps({"ph": phase, "name": name, "pid": 1, "tid": 0, **fields})
