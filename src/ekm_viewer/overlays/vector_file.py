"""A file in memory, with the way to its side files on the disk or in its archive."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.paths import in_any_case


@dataclass(frozen=True)
class VectorFile:
    path: Path
    data: bytes
    packed_with: Mapping[str, bytes] | None = None
    """The files in its folder of an archive, by their names in lower case."""

    def side_file(self, ending: str) -> bytes | None:
        """The one that has `ending` in place of its own, in any letter case, unless it is empty."""
        name = self.path.stem + ending
        if self.packed_with is not None:
            return self.packed_with.get(name.lower()) or None
        path = in_any_case(self.path.parent / name)
        try:
            is_there = path.is_file() and path.stat().st_size > 0
        except OSError:
            return None
        return read_bytes(path, limits.OVERLAY_BYTES) if is_there else None


@contextmanager
def scratch_folder(
    path: Path, files: Mapping[str, bytes | None], ending: str = ""
) -> Iterator[Path]:
    """Copies for a library that opens paths, and may write beside them. `path` is for messages."""
    try:
        with TemporaryDirectory(ending, ignore_cleanup_errors=True) as folder:
            for name, data in files.items():
                if data is not None:
                    Path(folder, name).write_bytes(data)
            yield Path(folder)
    except OSError as error:
        raise InputError(
            f"{path}: no temporary copy can be made ({error.strerror}). Free some disk space."
        ) from None
