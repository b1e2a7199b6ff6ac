"""The members of an archive, and what each holds, without unpacking any to the disk."""

import json
import zlib
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.archives import Member, members_to_unpack
from ekm_viewer.base.errors import InputError
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.catalog.watch import stamp
from ekm_viewer.providers.containers.content import HEAD_BYTES, Content, content_of
from ekm_viewer.providers.containers.selection import Selection

FORMAT_VERSION = 1


class Listed(NamedTuple):
    content: Content
    head_crc: int = 0
    fault: str = ""
    """Of an inner archive that cannot be read: the cause and the fix."""


Listing = dict[Path, Listed]
"""By the user's name for each member, which is the archive's path and then the member's."""


def plain_name(member: Member) -> PurePosixPath:
    """a.tif.gz/a.tif is a.tif, so that it lies beside its side files."""
    steps = member.name.parts
    is_wrapped = len(steps) > 1 and steps[-2].lower() == f"{steps[-1].lower()}.gz"
    return PurePosixPath(*steps[:-2], steps[-1]) if is_wrapped else member.name


def listed(archive: Path) -> Generator[tuple[Path, Listed], None, None]:
    """The pictures in a KMZ are no rasters by themselves."""
    faults: list[tuple[Path, Listed]] = []

    def note(name: PurePosixPath, error: InputError) -> None:
        faults.append((archive / name, Listed(Content.NOTHING, 0, str(error))))

    with closing(members_to_unpack(archive, note)) as members:
        for member in members:
            path = archive / plain_name(member)
            steps = (archive.name, *member.name.parts[:-1])
            if path.suffix.lower() != ".kml" and any(s.lower().endswith(".kmz") for s in steps):
                yield path, Listed(Content.NOTHING)
                continue
            head = member.file.read(HEAD_BYTES)
            yield path, Listed(content_of(path.name, head, member.file), zlib.crc32(head))
    for path, fault in faults:
        yield path, fault._replace(fault=fault.fault.partition(f"{path}")[2].lstrip(": "))


def kept_listing(archive: Path, disk: DiskCache, check: Callable[[], None]) -> Listing:
    """Listing a compressed tar, or archives within an archive, takes as long as unpacking."""
    before = stamp(archive)
    key = f"listing {FORMAT_VERSION} {archive.resolve()} {archive.name} {before}"
    if kept := disk.get(key):
        rows = json.loads(kept[0].tobytes())
        return {archive / name: Listed(Content(flags), *rest) for name, flags, *rest in rows}
    listing = {}
    for path, one in listed(archive):
        check()
        listing[path] = one
    rows = [
        (path.relative_to(archive).as_posix(), one.content.value, one.head_crc, one.fault)
        for path, one in listing.items()
    ]
    if stamp(archive) == before:
        disk.put(key, [np.frombuffer(json.dumps(rows).encode(), np.uint8)])
    return listing


def selection_of(listing: Listing) -> Selection:
    return Selection(listing, lambda path: listing[path].content)


def content_of_archive(archive: Path) -> Content | None:
    """All that it holds, but only RASTER if it holds one. None if it cannot be read."""
    listing: Listing = {}
    with suppress(InputError), closing(listed(archive)) as members:
        for path, one in members:
            if one.content is Content.RASTER or path.suffix.lower() == ".xyz":
                return Content.RASTER
            listing[path] = one
        if selection_of(listing).rasters():
            return Content.RASTER
        content = Content.NOTHING
        for one in listing.values():
            content |= one.content
        return content
    return None
