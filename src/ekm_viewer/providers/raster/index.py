"""The metadata of a folder's files, kept in the disk cache so that each is opened only once."""

import json
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.paths import holder
from ekm_viewer.catalog.watch import stamp_of
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.raster.landcover.clues import Clues
from ekm_viewer.providers.raster.naming import Meaning, Nature
from ekm_viewer.providers.raster.probe import RULES, RasterMetadata
from ekm_viewer.providers.report import Report


class FolderIndex:
    def __init__(self, paths: Sequence[Path], statements: str, disk: DiskCache) -> None:
        """`statements` is all that the user said of the files, since the metadata depends on it."""
        folders = sorted({holder(path).parent.absolute() for path in paths})
        self._key, self._disk = f"metadata {RULES} {folders} {statements}", disk
        kept = disk.get(self._key)
        self._records: dict[str, Any] = json.loads(kept[0].tobytes()) if kept else {}
        self._changed = False
        # A file's side files share the start of its name, and any of them may change its metadata.
        self._families: dict[tuple[Path, str], list[str]] = defaultdict(list)
        for folder in folders:
            with os.scandir(folder) as entries:
                for entry in sorted(entries, key=lambda entry: entry.name):
                    if entry.is_file():
                        stamp = f"{entry.name} {stamp_of(entry.stat())}"
                        self._families[folder, _stem(entry.name)].append(stamp)

    def get(self, path: Path, terms: str, location: str) -> RasterMetadata | None:
        """`terms` tells apart the ways in which one file was probed."""
        record = self._records.get(f"{path.absolute()} {terms}")
        if record is None or record["family"] != self._family(path):
            return None
        report = {k: tuple(v) if isinstance(v, list) else v for k, v in record["report"].items()}
        report |= {"role": Role(record["report"]["role"]), "location": location}
        meaning = record["meaning"]
        return RasterMetadata(
            Report(**report),  # type: ignore[arg-type]
            Cap(np.array(record["centre"]), record["radius_rad"]),
            record["spacing_rad"],
            Ellipsoid(**record["body"]),
            record["is_ellipsoidal"],
            record["stretch"] and tuple(record["stretch"]),
            record["role_is_doubtful"],
            record["stamp"],
            meaning and Meaning(Nature(meaning["nature"]), meaning["what"], meaning["is_certain"]),
            record["median"],
            record["band_count"],
            record["is_amended"],
            Clues(**record["clues"]) if record.get("clues") else None,
        )

    def put(self, path: Path, terms: str, metadata: RasterMetadata) -> None:
        # The parts of these lie elsewhere, and may change.
        if holder(path).suffix.lower() in (".vrt", ".kml") or path.is_dir():
            return
        record = asdict(metadata)
        record["report"]["role"] = metadata.report.role.value
        extent = record.pop("extent")
        record |= {"centre": extent["centre"].tolist(), "radius_rad": extent["radius_rad"]}
        self._records[f"{path.absolute()} {terms}"] = record | {"family": self._family(path)}
        self._changed = True

    def save(self) -> None:
        if self._changed:
            self._disk.put(self._key, [np.frombuffer(json.dumps(self._records).encode(), np.uint8)])

    def _family(self, path: Path) -> list[str]:
        path = holder(path)
        return self._families[path.parent.absolute(), _stem(path.name)]


def _stem(name: str) -> str:
    """a.b.tif, a.b.tfw, a.b.tif.ovr and a.b.tif.aux.xml all give a.b."""
    name = name.lower().removesuffix(".gz")
    name = name.removesuffix(".aux.xml").removesuffix(".ovr").removesuffix(".msk")
    return name.rpartition(".")[0]
