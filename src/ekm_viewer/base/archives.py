"""The files in a zip, gzip or tar archive, and in those that it holds, within the limits.

An archive's content tells its format, since browsers and servers unpack and rename at will.
"""

import gzip
import io
import os
import re
import shutil
import struct
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.limits import Limit
from ekm_viewer.base.signatures import HEAD_BYTES, foreign_cause

ARCHIVE_ENDINGS = (".zip", ".gz", ".tgz", ".tar")
ZIP_SIGNATURES = (b"PK\3\4", b"PK\5\6")
GZIP_SIGNATURE = b"\x1f\x8b"

_DAMAGE = (
    *(zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError, zlib.error, struct.error),
    *(EOFError, OverflowError, NotImplementedError, ValueError, RecursionError),
)
_PIECE = 1 << 20
_MAX_DIRECTORY_BYTES = 64 << 20
_MAX_NAME = 1024
_SPOOLED_BYTES = 16 << 20
_NOT_ON_WINDOWS = re.compile(r'(?i)[<>"|?*\x00-\x1f]|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))')


class Member(NamedTuple):
    name: PurePosixPath
    """Relative, and never upward. One in an inner archive lies under that archive's name."""
    file: IO[bytes]
    """To be read from start to end, before the next member is asked for."""


class BadArchiveError(InputError):
    """An archive cannot be read, though it passes no limit."""


def members(path: Path, most_bytes: Limit) -> Iterator[Member]:
    """`most_bytes` holds for all that is read of them together."""
    return _Walk(path, most_bytes, ARCHIVE_ENDINGS).members()


def members_to_unpack(
    path: Path, on_bad: Callable[[PurePosixPath, InputError], object]
) -> Generator[Member, None, None]:
    """A KMZ within is an archive too, and a bad inner archive is told to `on_bad` and passed over.

    The sizes that members state count toward the limit, whether they are read or not.
    """
    endings = (*ARCHIVE_ENDINGS, ".kmz")
    return _Walk(path, limits.UNPACKED_BYTES, endings, on_bad, stated_bytes=0).members()


@contextmanager
def intact(where: Path) -> Iterator[None]:
    """Tells the many errors that a damaged archive raises as one."""
    try:
        yield
    except _DAMAGE:
        raise BadArchiveError(
            f"{where}: the archive is damaged or cut short. Copy or download it again."
        ) from None


def check_zip_directory(data: bytes, where: Path) -> None:
    """Counts the entries in these bytes of a zip, before zipfile makes an object of each."""
    limits.ARCHIVE_FILES.check(data.count(b"PK\1\2"), where)


def check_zip_entry(entry: zipfile.ZipInfo, where: Path) -> None:
    """Refuses a member that cannot be read within a limit, or at all."""
    if entry.flag_bits & 1:
        raise BadArchiveError(f"{where}: it is encrypted. Unzip it with its password.")
    # Of the methods that zipfile has, only these stop at the size asked for.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        method = zipfile.compressor_names.get(entry.compress_type, "an unknown method")  # type: ignore[attr-defined]
        raise BadArchiveError(f"{where}: it is packed with {method}, and not deflated. Unzip it.")


@dataclass
class _Walk:
    path: Path
    most_bytes: Limit
    endings: tuple[str, ...]
    on_bad: Callable[[PurePosixPath, InputError], object] | None = None
    stated_bytes: int | None = None
    """None if they do not count."""
    files: int = 0
    nbytes: int = 0

    def members(self) -> Generator[Member, None, None]:
        try:
            with self.path.open("rb") as file:
                yield from self._within(file, PurePosixPath(), 1)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be read ({error.strerror}). Check the path and permissions."
            ) from None

    def count(self, nbytes: int) -> None:
        self.nbytes += nbytes
        self.most_bytes.check(self.nbytes, self.path)

    def _within(self, file: IO[bytes], folder: PurePosixPath, depth: int) -> Iterator[Member]:
        limits.ARCHIVE_NESTING.check(depth, self.path)
        where = self.path / folder
        with intact(where):
            for text, size, inner in self._entries(file, where):
                self.files += 1
                limits.ARCHIVE_FILES.check(self.files, self.path)
                if inner is None or not (steps := _steps(text, where)):
                    continue
                name = folder.joinpath(*steps)
                counted = io.BufferedReader(_Counted(inner, self, where))
                if name.name.lower().endswith(self.endings):
                    yield from self._inner(counted, name, depth + 1)
                    continue
                if self.stated_bytes is not None:
                    self.stated_bytes += size
                    self.most_bytes.check(self.stated_bytes, self.path)
                yield Member(name, counted)

    def _inner(self, file: IO[bytes], name: PurePosixPath, depth: int) -> Iterator[Member]:
        try:
            yield from self._within(file, name, depth)
        except BadArchiveError as error:
            if self.on_bad is None:
                raise
            self.on_bad(name, error)

    def _entries(self, file: Any, where: Path) -> Iterator[tuple[str, int, Any]]:
        """The name, stated size and content of each. Folders and links have no content."""
        source = _Stream(file, self)
        if is_gzip := source.head.startswith(GZIP_SIGNATURE):
            source = _Stream(gzip.GzipFile(fileobj=source), self, seekable=False)
        if source.head[257:262] == b"ustar":
            yield from _tar_entries(source)
        elif source.head.startswith(ZIP_SIGNATURES) and not is_gzip:
            yield from _zip_entries(source, where)
        elif not is_gzip and (cause := foreign_cause(source.head, where.name)):
            raise BadArchiveError(f"{where}: {cause}")
        elif where.name.lower().endswith((".tar", ".tar.gz", ".tgz")):
            yield from _tar_entries(source)
        elif is_gzip or where.suffix.lower() == ".gz":
            yield where.stem, 0, source
        else:
            yield from _zip_entries(source, where)


class _Stream:
    """A file whose head is known. It can seek forward, even if the file under it cannot."""

    def __init__(self, file: Any, walk: _Walk, seekable: bool = True) -> None:
        self.file, self._walk, self.can_seek = file, walk, seekable and file.seekable()
        self.head: bytes = file.read(HEAD_BYTES)
        self._at = 0

    def read(self, size: int = _PIECE) -> bytes:
        if not 0 <= size <= 8 * _PIECE:  # tarfile reads a header whole, whatever size it states.
            raise tarfile.ReadError
        known = self.head[self._at : self._at + size]
        data: bytes = known + self.file.read(size - len(known))
        self._at += len(data)
        return data

    def seek(self, position: int) -> int:
        if position < self._at:
            raise tarfile.ReadError
        if self.can_seek and position > len(self.head):
            self._at = self.file.seek(position)
        while self._at < position and (skipped := self.read(min(position - self._at, _PIECE))):
            self._walk.count(len(skipped))
        return self._at

    def seekable(self) -> bool:
        return False

    def tell(self) -> int:
        return self._at


class _Counted(io.RawIOBase):
    def __init__(self, file: Any, walk: _Walk, where: Path) -> None:
        self._file, self._walk, self._where = file, walk, where

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with intact(self._where):
            data = self._file.read(min(len(buffer), _PIECE))
        self._walk.count(len(data))
        buffer[: len(data)] = data
        return len(data)


class _ZipSource:
    """zipfile reads its directory at one go, and makes a large object of each entry."""

    def __init__(self, file: IO[bytes], where: Path) -> None:
        self._file, self._where = file, where
        self.tell, self.seekable = file.tell, file.seekable
        self.is_listed = False

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_SET and offset < 0:
            raise zipfile.BadZipFile
        return self._file.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        if size > _MAX_DIRECTORY_BYTES:
            raise limits.ARCHIVE_FILES.error(self._where)
        data = self._file.read(size)
        if not self.is_listed:
            check_zip_directory(data, self._where)
        return data


def _tar_entries(source: Any) -> Iterator[tuple[str, int, Any]]:
    with tarfile.open(fileobj=source, mode="r:", errors="replace") as tar:
        while entry := tar.next():
            tar.members.clear()  # type: ignore[attr-defined]
            yield entry.name, entry.size, tar.extractfile(entry) if entry.isfile() else None
    while source.read():  # The checksum of a gzip stream is at its end.
        if source.tell() > tar.offset + _PIECE:
            break


def _zip_entries(source: _Stream, where: Path) -> Iterator[tuple[str, int, Any]]:
    with ExitStack() as opened:
        file = source.file
        if not source.can_seek:
            file = opened.enter_context(tempfile.SpooledTemporaryFile(_SPOOLED_BYTES))
            shutil.copyfileobj(source, file, _PIECE)
        guarded: Any = _ZipSource(file, where)
        archive = opened.enter_context(zipfile.ZipFile(guarded))
        guarded.is_listed = True
        for entry in archive.infolist():
            check_zip_entry(entry, where)
            if entry.filename.endswith(("/", "\\")):
                yield entry.filename, 0, None
                continue
            with archive.open(entry) as inner:
                yield entry.filename, entry.file_size, inner


def _steps(text: str, where: Path) -> list[str]:
    """Of a path that stays in its folder on any system. None, for the notes that macOS adds."""
    if len(text) > _MAX_NAME:
        raise BadArchiveError(f"{where}: a name in it is over {_MAX_NAME} characters. Unpack it.")
    plain = (step.rstrip(". ") for step in re.split(r"[/\\:]", text))
    steps = [_NOT_ON_WINDOWS.sub("_", step) for step in plain if step]
    return [] if not steps or steps[-1].startswith("._") else steps
