"""Writing an archive's members, and the side files of a lone file, into a folder of the cache."""

import errno
import io
import os
import shutil
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from ekm_viewer.base.archives import BadArchiveError, members_to_unpack
from ekm_viewer.base.files import marked_encoding
from ekm_viewer.catalog.paths import side_file_owner
from ekm_viewer.providers.containers.listing import plain_name

_PIECE = 1 << 20
_ZEROS = bytes(_PIECE)
_BAD_NAME = [errno.ENAMETOOLONG, errno.EEXIST, errno.ENOTDIR, errno.EISDIR, errno.EILSEQ]
if sys.platform == "win32":  # These are its words for a name that is too long.
    _BAD_NAME += [errno.ENOENT, errno.EINVAL]


def unpack(archive: Path, sides: Sequence[Path], folder: Path, check: Callable[[], None]) -> None:
    """Only plain files are made, whatever the members are. `check` may end it."""
    copy_side_files(sides, folder, check)
    for member in members_to_unpack(archive, lambda *_: None):
        try:
            _write(member.file, folder / plain_name(member), check)
        except OSError as error:
            if error.errno not in _BAD_NAME:  # Such a member is missed only if it is opened.
                raise


def copy_side_files(sides: Sequence[Path], folder: Path, check: Callable[[], None]) -> None:
    for side in sides:
        if side.suffix.lower() == ".gz":
            with suppress(BadArchiveError):
                unpack(side, (), folder, check)
        else:
            shutil.copyfile(side, folder / side.name)


def _write(source: IO[bytes], path: Path, check: Callable[[], None]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    piece = source.read(_PIECE)
    is_text = path.suffix.lower() in (".asc", ".prj", ".hdr") or _is_world_file(path)
    with path.open("wb") as file:
        # GDAL takes a text with a byte-order mark for no such file at all.
        if is_text and piece and (encoding := marked_encoding(piece)):
            file.write(piece.decode(encoding, "replace").encode())
            order = "-be" if piece[0] in (0, 0xFE) else "-le"
            unmarked = encoding + order if encoding in ("utf-16", "utf-32") else encoding
            text = io.TextIOWrapper(source, unmarked, "replace")
            while more := text.read(_PIECE):
                check()
                file.write(more.encode())
            return
        while piece:
            check()
            if piece == _ZEROS:
                file.seek(_PIECE, os.SEEK_CUR)  # A hole takes no room.
            else:
                file.write(piece)
            piece = source.read(_PIECE)
        file.truncate()


def _is_world_file(path: Path) -> bool:
    return path.suffix.lower().endswith(("w", ".wld")) and side_file_owner(path) is not None
