"""A pack: a ZIP archive of the tiles under one node, which names the packs further down."""

import json
import re
import struct
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO, Protocol

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.geodesy.grid import FINEST_LEVEL
from ekm_viewer.network.remote_file import SeekableFile
from ekm_viewer.providers.baked.nodes import Node

FOLDER = "packs"
NAME = re.compile(r"(heights|imagery)-[a-z]+(-[0-9]{1,10}){3}-[0-9a-f]{20}\.zip")
MEND = "Copy it again, or run the same bake with --verify."
_INDEX = "pack.json"
_ENDING = ".zst"
_LOCAL_HEADER = struct.Struct("<26x2H")
_BYTES_PER_ENTRY = 400


class Ranges(Protocol):
    @property
    def size(self) -> int: ...

    @property
    def nbytes(self) -> int:
        """What it may hold in memory."""

    def read(self, start: int, count: int) -> bytes: ...


class LocalFile:
    """It holds no handle, so that any number can be open, and any thread can read."""

    nbytes = 0

    def __init__(self, path: Path) -> None:
        self._path = path
        self.read(0, 0)

    def read(self, start: int, count: int) -> bytes:
        try:
            with self._path.open("rb") as file:
                self.size = file.seek(0, 2)
                file.seek(start)
                return file.read(count)
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot be read ({error.strerror})."
                " Copy it again, or run the same bake."
            ) from None


class Pack:
    """Whatever it gives has passed a checksum, and so has the list of what it holds."""

    def __init__(self, name: str, file: Ranges, where: str) -> None:
        self.where, self._file = where, file
        try:
            with zipfile.ZipFile(SeekableFile(self._read, file.size)) as archive:
                *entries, last = archive.infolist()
            index = json.loads(self._entry(last.header_offset, last.file_size, last.CRC))
            if (index["name"], index["listing"]) != (name, _listing(entries)):
                raise ValueError("its list of tiles fails its checksum")
            self.packs = {Node.parse(node): str(name) for node, name in index["packs"].items()}
            if not all(map(NAME.fullmatch, self.packs.values())):
                raise ValueError("it names a file that is no pack")
            self.tiles = {
                Node.parse(e.filename.removesuffix(_ENDING)): (e.header_offset, e.file_size, e.CRC)
                for e in entries
            }
            _check_places(name, self.tiles, self.packs)
        except (ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
            raise self.damaged(error) from None
        except (zipfile.BadZipFile, struct.error, OverflowError, OSError) as error:
            raise self.damaged(error) from None
        self.nbytes = file.nbytes + _BYTES_PER_ENTRY * (len(self.tiles) + len(self.packs))

    @classmethod
    def at(cls, path: Path) -> "Pack":
        return cls(path.name, LocalFile(path), str(path))

    def frame(self, node: Node) -> bytes:
        try:
            return self._entry(*self.tiles[node])
        except ValueError as error:
            raise self.damaged(error) from None

    def damaged(self, cause: Exception) -> InputError:
        return InputError(f"{self.where}: the pack is damaged or cut short ({cause}). {MEND}")

    def _read(self, start: int, count: int) -> bytes:
        if not 0 <= start <= self._file.size:
            raise ValueError("an offset is out of range")
        if count > limits.PACK_PART_BYTES.most:
            raise ValueError(f"a part of it passes the limit of {limits.PACK_PART_BYTES}")
        return self._file.read(start, count)

    def _entry(self, offset: int, size: int, crc: int) -> bytes:
        """`ZipFile.read` would let only one thread at a time wait for a server."""
        header = self._read(offset, _LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size, b"\0")
        data = self._read(offset + _LOCAL_HEADER.size + sum(_LOCAL_HEADER.unpack(header)), size)
        if zlib.crc32(data) != crc:
            raise ValueError("an entry fails its checksum")
        return data


class PackWriter:
    """The same tiles give the same bytes, on any system."""

    def __init__(self, file: BinaryIO) -> None:
        self._archive = zipfile.ZipFile(file, "w")
        self.tiles: set[Node] = set()

    def add(self, node: Node, frame: bytes) -> None:
        self._write(f"{node}{_ENDING}", frame)
        self.tiles.add(node)

    def frame(self, node: Node) -> bytes:
        return self._archive.read(f"{node}{_ENDING}")

    def finish(self, name: str, packs: Mapping[Node, str]) -> None:
        index = {
            "name": name,
            "listing": _listing(self._archive.infolist()),
            "packs": {str(node): pack for node, pack in sorted(packs.items())},
        }
        self._write(_INDEX, json.dumps(index).encode())

    def close(self) -> None:
        self._archive.close()

    def _write(self, name: str, data: bytes) -> None:
        entry = zipfile.ZipInfo(name)
        entry.create_system, entry.external_attr = 3, 0o100644 << 16
        self._archive.writestr(entry, data)


def _check_places(name: str, tiles: Iterable[Node], packs: Mapping[Node, str]) -> None:
    """All lies under the tile in its name, and packs strictly so: none can lead back to itself."""
    role, partition, *place, _ = name.split("-")
    root = Node.parse("/".join(place))
    for node in (*tiles, *packs):
        if not root.level <= node.level <= FINEST_LEVEL or node.ancestor(root.level) != root:
            raise ValueError("it lists a tile of another pack")
    for node, pack in packs.items():
        if node == root or not pack.startswith("-".join(map(str, (role, partition, *node, "")))):
            raise ValueError("it names a pack that is not below it")


def _listing(entries: list[zipfile.ZipInfo]) -> int:
    """ZIP has no checksum of its directory, where one wrong digit would move or lose a tile."""
    return zlib.crc32("".join(f"{entry.filename} {entry.CRC}\n" for entry in entries).encode())
