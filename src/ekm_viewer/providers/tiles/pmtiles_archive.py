"""Finding tiles in a PMTiles archive of version 3.

The library's own reader unpacks without a limit, knows only gzip, and keeps no directory.
"""

import io
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import zstandard
from numpy.typing import NDArray
from pmtiles.tile import Compression, deserialize_header, zxy_to_tileid

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.caching.memory import MemoryCache

_MAGIC, _VERSION, _HEADER_BYTES = b"PMTiles", 3, 127
_GZIP, _ZSTD = b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
_MAX_DEPTH = 4
"""Of directories, with the root."""
_DIRECTORIES_BYTES = 32 << 20


@dataclass(frozen=True)
class _Directory:
    """Its entries, by rising tile id. A run of 0 leads to a leaf directory."""

    ids: NDArray[np.int64]
    runs: NDArray[np.int64]
    lengths: NDArray[np.int64]
    offsets: NDArray[np.int64]

    @property
    def nbytes(self) -> int:
        return 4 * self.ids.nbytes


class Archive:
    """Several threads may use it."""

    def __init__(self, read: Callable[[int, int], bytes], size: int, where: str) -> None:
        """`read` gives a count of bytes from a start."""
        self._read, self._where = read, where
        self._leaves: MemoryCache[tuple[int, int], _Directory] = MemoryCache(_DIRECTORIES_BYTES)
        head = read(0, min(_HEADER_BYTES, size))
        if not head.startswith((_MAGIC, b"PM\x01\x00", b"PM\x02\x00")):
            raise InputError(f"{where}: not a PMTiles archive. Check that it is the right file.")
        if len(head) < _HEADER_BYTES:
            raise self._damaged("it ends within its header")
        if (version := head[7] if head.startswith(_MAGIC) else head[2]) != _VERSION:
            raise InputError(
                f"{where}: it is PMTiles version {version}, and only {_VERSION} is read."
                " Convert it with the pmtiles tool."
            )
        try:
            self.header = header = deserialize_header(head)
        except ValueError:
            raise self._damaged("its compression or its type of tile is unknown") from None
        if Compression.BROTLI in (header["internal_compression"], header["tile_compression"]):
            raise InputError(f"{where}: it is packed with Brotli. Write it again with gzip.")
        self._root_span = header["root_offset"], header["root_length"]
        self._metadata_span = header["metadata_offset"], header["metadata_length"]
        self._leaves_span = header["leaf_directory_offset"], header["leaf_directory_length"]
        self._tiles_span = header["tile_data_offset"], header["tile_data_length"]
        spans = self._root_span, self._metadata_span, self._leaves_span, self._tiles_span
        if (end := max(start + count if count else 0 for start, count in spans)) > size:
            raise self._damaged(f"it has {size:,} of its {end:,} bytes")
        if header["min_zoom"] > header["max_zoom"]:
            raise self._damaged("its first zoom is past its last")
        self._root = self._directory(*self._root_span)

    def metadata(self) -> bytes:
        """JSON, or nothing."""
        start, count = self._metadata_span
        return self._internal(start, count, limits.DESCRIPTION_BYTES) if count else b""

    def tile(self, zoom: int, x: int, y: int) -> bytes | None:
        """Rows count from the north."""
        tile_id, directory = zxy_to_tileid(zoom, x, y), self._root
        for _ in range(_MAX_DEPTH):
            if (index := int(np.searchsorted(directory.ids, tile_id, "right")) - 1) < 0:
                return None
            if run := int(directory.runs[index]):
                is_held = tile_id < int(directory.ids[index]) + run
                return self._tile(directory, index) if is_held else None
            directory = self._leaf(directory, index)
        raise self._damaged("its directories nest too deeply")

    def first_tiles(self) -> Iterator[bytes]:
        """The coarsest that it has."""
        directory = self._root
        for _ in range(_MAX_DEPTH - 1):
            directory = directory if directory.runs[0] else self._leaf(directory, 0)
        return (self._tile(directory, int(index)) for index in np.flatnonzero(directory.runs))

    def _tile(self, directory: _Directory, index: int) -> bytes:
        start, count = self._within(self._tiles_span, directory, index)
        limits.TILE_BYTES.check(count, self._where)
        return self._unpacked(self._read(start, count), limits.TILE_BYTES)

    def _leaf(self, directory: _Directory, index: int) -> _Directory:
        span = self._within(self._leaves_span, directory, index)
        return self._leaves.get_or_make(span, partial(self._directory, *span))

    def _within(self, span: tuple[int, int], directory: _Directory, index: int) -> tuple[int, int]:
        offset, count = int(directory.offsets[index]), int(directory.lengths[index])
        if offset < 0 or offset + count > span[1]:
            raise self._damaged("a directory points outside its section")
        return span[0] + offset, count

    def _directory(self, start: int, count: int) -> _Directory:
        numbers = _varints(self._internal(start, count, limits.PMTILES_DIRECTORY_BYTES))
        if numbers is None or len(numbers) < 5 or len(numbers) != 4 * int(numbers[0]) + 1:
            raise self._damaged("a directory is not whole")
        steps, runs, lengths, stated = numbers[1:].reshape(4, -1)
        ids = np.cumsum(steps)
        if not (stated[0] and lengths.all() and (ids[1:] > ids[:-1]).all()):
            raise self._damaged("a directory has impossible entries")
        # An offset is stated plus one, and 0 means straight after the entry before.
        before = np.cumsum(lengths) - lengths
        anchors = np.maximum.accumulate(np.where(stated > 0, np.arange(len(ids)), 0))
        return _Directory(ids, runs, lengths, stated[anchors] - 1 + before - before[anchors])

    def _internal(self, start: int, count: int, limit: limits.Limit) -> bytes:
        limit.check(count, self._where)
        data = self._read(start, count)
        is_plain = self.header["internal_compression"] is Compression.NONE
        return data if is_plain else self._unpacked(data, limit)

    def _unpacked(self, data: bytes, limit: limits.Limit) -> bytes:
        """By its signature: some writers call tiles packed that are not."""
        try:
            if data.startswith(_GZIP):
                unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
                data = unpacker.decompress(data, limit.most + 1)
                if len(data) <= limit.most and not unpacker.eof:
                    raise zlib.error
            elif data.startswith(_ZSTD):
                with zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data)) as reader:
                    data = reader.read(limit.most + 1)
        except (zlib.error, zstandard.ZstdError):
            raise self._damaged("a part of it does not unpack") from None
        limit.check(len(data), self._where)
        return data

    def _damaged(self, cause: str) -> InputError:
        return InputError(
            f"{self._where}: the archive is damaged or cut short: {cause}. Copy or write it again."
        )


def _varints(data: bytes) -> NDArray[np.int64] | None:
    """Little-endian, with 7 bits to a byte. None if one is cut short, or passes 63 bits."""
    codes = np.frombuffer(data, np.uint8)
    if not data or codes[-1] >= 0x80:
        return None
    ends = np.flatnonzero(codes < 0x80)
    if (sizes := np.diff(ends, prepend=-1)).max() > 9:
        return None
    numbers = codes[ends].astype(np.int64)
    for back in range(1, sizes.max()):
        longer = np.flatnonzero(sizes > back)
        numbers[longer] = numbers[longer] << 7 | codes[ends[longer] - back] & 0x7F
    return numbers
