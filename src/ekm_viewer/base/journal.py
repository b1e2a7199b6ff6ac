"""A journal: a file of JSON records, by which a run knows what a killed one had done."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ekm_viewer.base.files import replacing


@dataclass(frozen=True)
class Journal:
    path: Path

    def read(self) -> list[Any]:
        """A line that is no JSON, being torn or of the first cube maps, gives its words."""
        records = []
        with suppress(OSError):
            for line in self.path.read_bytes().splitlines():
                try:
                    records.append(json.loads(line))
                except (ValueError, RecursionError):
                    records.append(line.decode(errors="replace").split())
        return records

    def append(self, record: object) -> None:
        with self.path.open("ab") as file:
            file.write(_line(record))

    def rewrite(self, records: Iterable[object]) -> None:
        with replacing(self.path, durable=True) as file:
            file.writelines(map(_line, records))


def _line(record: object) -> bytes:
    return json.dumps(record).encode() + b"\n"
