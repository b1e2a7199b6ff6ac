"""The files in a zip, gzip or tar archive, and in those that it holds, within the limits."""

import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.limits import Limit

ARCHIVE_ENDINGS = (".zip", ".gz", ".tgz", ".tar")

_DAMAGE = (
    *(zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(struct.error, EOFError, OverflowError, NotImplementedError, ValueError),
)


class Member(NamedTuple):
    name: PurePosixPath
    """Relative, and never upward. One in an inner archive lies under that archive's name."""
    file: IO[bytes]
    """To be read from start to end, before the next member is asked for."""


def members(path: Path, most_bytes: Limit) -> Iterator[Member]:
    """`most_bytes` holds for all that is read of them together."""
    tally = _Tally(path, most_bytes)
    with path.open("rb") as file:
        yield from _members(file, PurePosixPath(path.name), PurePosixPath(), tally, 1)


@dataclass
class _Tally:
    path: Path
    most_bytes: Limit
    files: int = 0
    nbytes: int = 0

    @property
    def damaged(self) -> InputError:
        return InputError(
            f"{self.path}: the archive is damaged or cut short. Copy or download it again."
        )


class _Counted(io.RawIOBase):
    def __init__(self, file: Any, tally: _Tally) -> None:
        self._file, self._tally = file, tally

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._file.read(min(len(buffer), 1 << 20))
        except _DAMAGE:
            raise self._tally.damaged from None
        self._tally.nbytes += len(data)
        self._tally.most_bytes.check(self._tally.nbytes, self._tally.path)
        buffer[: len(data)] = data
        return len(data)


def _members(
    file: IO[bytes], own: PurePosixPath, folder: PurePosixPath, tally: _Tally, depth: int
) -> Iterator[Member]:
    limits.ARCHIVE_NESTING.check(depth, tally.path)
    try:
        for text, inner in _entries(file, own.name, tally):
            tally.files += 1
            limits.ARCHIVE_FILES.check(tally.files, tally.path)
            steps = [one for one in re.split(r"[/\\:\0]", text) if one.strip(". ")]
            name, counted = folder.joinpath(*steps), io.BufferedReader(_Counted(inner, tally))
            if not steps or steps[-1].startswith("._"):  # macOS keeps its own notes so.
                continue
            if name.name.lower().endswith(ARCHIVE_ENDINGS):
                yield from _members(counted, name, name, tally, depth + 1)
            else:
                yield Member(name, counted)
    except _DAMAGE:
        raise tally.damaged from None


def _entries(file: IO[bytes], name: str, tally: _Tally) -> Iterator[tuple[str, Any]]:
    if name.lower().endswith((".tar", ".tar.gz", ".tgz")):
        with tarfile.open(fileobj=file, mode="r|*") as tar:
            yield from ((one.name, tar.extractfile(one)) for one in tar if one.isfile())
    elif name.lower().endswith(".gz"):
        yield name[:-3], gzip.GzipFile(fileobj=file)
    else:
        with zipfile.ZipFile(file if file.seekable() else io.BytesIO(file.read())) as archive:
            for one in archive.infolist():
                # Only these methods stop at the size asked for.
                is_plain = one.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                if not is_plain or one.flag_bits & 1:
                    raise InputError(f"{tally.path}: it is encrypted, or not deflated. Unzip it.")
                if not one.is_dir():
                    with archive.open(one) as inner:
                        yield one.filename, inner
