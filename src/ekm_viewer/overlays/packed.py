"""The vector files in an archive, in memory."""

import gzip
import zlib
from collections import defaultdict
from io import BytesIO
from pathlib import Path

from ekm_viewer.base import limits
from ekm_viewer.base.archives import members
from ekm_viewer.base.errors import InputError
from ekm_viewer.overlays.builder import Builder
from ekm_viewer.overlays.formats import SIDE_ENDINGS, VECTOR_ENDINGS
from ekm_viewer.overlays.vector_file import VectorFile

_ENDINGS = (*VECTOR_ENDINGS, ".xml")


def packed_files(path: Path, builder: Builder) -> list[VectorFile]:
    """In the order of their names."""
    folders: dict[Path, dict[str, bytes]] = defaultdict(dict)
    files = []
    for member in members(path, limits.OVERLAY_BYTES):
        name, inner = member.name.name.lower(), path.joinpath(*member.name.parts)
        if name.endswith(_ENDINGS + SIDE_ENDINGS):
            data = folders[inner.parent][name] = member.file.read()
            builder.expect(nbytes=len(data))
            if name.endswith(_ENDINGS):
                files.append(VectorFile(inner, data, folders[inner.parent]))
    return sorted(files, key=lambda file: file.path)


def gunzipped(file: VectorFile, builder: Builder) -> VectorFile:
    """One file, whatever its name says."""
    pieces = []
    try:
        with gzip.GzipFile(fileobj=BytesIO(file.data)) as stream:
            while piece := stream.read1(1 << 20):
                builder.expect(nbytes=len(piece))
                pieces.append(piece)
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise InputError(
            f"{file.path}: the archive is damaged or cut short. Copy or download it again."
        ) from None
    return VectorFile(file.path, b"".join(pieces), file.packed_with)
