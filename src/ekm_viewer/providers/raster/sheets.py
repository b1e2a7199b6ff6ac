"""Understanding the files of one source together."""

import logging
import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Location, Role
from ekm_viewer.catalog.paths import shown
from ekm_viewer.providers.raster.dataset import Address
from ekm_viewer.providers.raster.entry import RasterEntry
from ekm_viewer.providers.raster.index import FolderIndex
from ekm_viewer.providers.raster.placement import NoGeoreferenceError
from ekm_viewer.providers.raster.probe import Probe, RasterMetadata, probe_raster
from ekm_viewer.providers.raster.provider import RasterProvider
from ekm_viewer.providers.stores import Stores

log = logging.getLogger(__name__)

_WORTH_AN_INDEX = 8
_PICTURES = (".png", ".jpg", ".jpeg")


def open_sheets(
    entry: RasterEntry, addresses: Mapping[Location, Address], stores: Stores
) -> list[RasterProvider]:
    # The spelling is that from which baked packs have their names.
    statements = f"{entry.role} Reading{str(entry.read_options).removeprefix('ReadOptions')}"
    paths = [file for file in entry.files if isinstance(file, Path)]
    index = FolderIndex(paths, statements, stores.disk) if len(paths) >= _WORTH_AN_INDEX else None

    def understand(file: Location, role: Role | None) -> tuple[RasterMetadata, Callable[[], Probe]]:
        probe = partial(probe_raster, addresses[file], entry.read_options, stores.datasets)
        known = index.get(file) if index and isinstance(file, Path) else None
        if known and role in (None, known.report.role):
            return known, partial(probe, known.report.role, True)
        found = probe(role, entry.built_in)
        if index and isinstance(file, Path):
            index.put(file, found.metadata)
        return found.metadata, lambda: found

    understood, left_out = {}, []
    try:
        for number, file in enumerate(entry.files):
            stores.check_open()
            stores.indexed = number, len(entry.files)
            try:
                understood[file] = understand(file, entry.role)
            except InputError as error:
                is_picture = str(file).lower().endswith(_PICTURES)
                if is_picture and isinstance(error, NoGeoreferenceError):
                    left_out.append((file, error))
                elif entry.on_bad_file and len(entry.files) > 1:
                    entry.on_bad_file(error)
                else:
                    raise
        # A sheet whose role is doubtful follows those like it whose role is not.
        sure = {
            _likeness(f): f.report.role for f, _ in understood.values() if not f.role_is_doubtful
        }
        for file, (metadata, _) in understood.items():
            if metadata.role_is_doubtful and (role := sure.get(_likeness(metadata))):
                understood[file] = (
                    understood[file] if role is metadata.report.role else understand(file, role)
                )
    finally:
        stores.indexed = None
        if index:
            index.save()
    files = list(understood.values())
    if not files:
        raise (
            left_out[0][1]
            if left_out
            else InputError(
                f"{shown(entry.files[0])}: it and all the files beside it are bad. Mend one."
            )
        )
    if left_out:  # Folders of data often hold previews.
        log.warning(
            "%s: left out, as no georeference places it (%d such pictures).",
            left_out[0][0],
            len(left_out),
        )
    stretches = [metadata.stretch for metadata, _ in files if metadata.stretch]
    stretch = (min(s[0] for s in stretches), max(s[1] for s in stretches)) if stretches else None
    return [
        RasterProvider(addresses[file], *found, stretch, statements, stores)
        for file, found in understood.items()
    ]


def _likeness(metadata: RasterMetadata) -> tuple[object, ...]:
    return metadata.report.format, metadata.report.bands, round(2 * math.log2(metadata.spacing_rad))
