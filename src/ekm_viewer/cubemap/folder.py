"""The output folder: which files in it may go, and how a finished cube takes their place.

Faces are made in a hidden folder. The old description goes before any face is touched and the new
one comes last, so a description always stands for a whole cube. In between, a journal lists the
faces of both, by which the next run knows what a killed one left.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import alone_in, remove_if_empty, rename
from ekm_viewer.base.journal import Journal
from ekm_viewer.cubemap import description


def side_file(face: Path) -> Path:
    """GDAL's. Other programs add statistics to it, and it still goes with its face."""
    return face.with_name(f"{face.name}.aux.xml")


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    """On Windows, one face that is open in another program is enough to stop them."""
    done: list[tuple[Path, Path]] = []
    try:
        for path, target in moves:
            rename(path, target)
            done.append((path, target))
    except (OSError, KeyboardInterrupt):
        for path, target in reversed(done):
            rename(target, path)
        raise


class CubeFolder:
    def __init__(self, path: Path, names: Iterable[str], sources: Iterable[Path]) -> None:
        """`names` are those of the new faces."""
        self._path, self._names = path, list(names)
        self._sources = {source.resolve() for source in sources}
        self._description = path / description.NAME
        self._journal = Journal(path / ".cubemap.ledger")
        self.stage = path / ".cubemap.part"
        """Where the new faces are made."""

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Refuses before any work is done. An OSError within becomes an `InputError`."""
        try:
            if self._path.exists() and not self._path.is_dir():
                raise InputError(f"{self._path}: it is a file. Name a folder for the faces.")
            with ExitStack() as cleanup:
                if not self._path.exists():
                    cleanup.callback(remove_if_empty, self._path)
                self._path.mkdir(parents=True, exist_ok=True)
                cleanup.enter_context(alone_in(self._path))
                self._old_faces()
                shutil.rmtree(self.stage, ignore_errors=True)
                self.stage.mkdir()
                cleanup.callback(shutil.rmtree, self.stage, ignore_errors=True)
                yield
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot be written ({error.strerror or error})."
                " Check its permissions and free space, or choose another folder."
            ) from None

    def publish(self, new: description.Description) -> None:
        old = self._old_faces()  # Again, as hours may have passed.
        staged = self.stage / description.NAME
        staged.write_text(json.dumps(new, indent=2) + "\n", encoding="utf-8")
        for path in self.stage.iterdir():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        self._journal.rewrite(
            [*((f.name, digest) for f, digest in old.items()), *new["sha256"].items()]
        )
        (aside := self.stage / "old").mkdir()
        going = [self._description, *(path for face in old for path in (side_file(face), face))]
        faces_staged = [self.stage / name for name in self._names]
        coming = [*(path for face in faces_staged for path in (face, side_file(face))), staged]
        _move_all_or_none(
            [(path, aside / path.name) for path in going if os.path.lexists(path)]
            + [(path, self._path / path.name) for path in coming if path.exists()]
        )
        self._journal.path.unlink()

    def _old_faces(self) -> dict[Path, str]:
        """An earlier cube's, with their checksums. It raises if anything else would be lost."""
        listed = description.read_checksums(self._description)
        known: set[tuple[str, ...]] = set((listed or {}).items())
        known.update(
            tuple(map(str, row)) for row in self._journal.read() if row and isinstance(row, list)
        )
        names = {entry[0] for entry in known}
        found = [path for path in sorted(self._path.iterdir()) if path.name in names]
        sums = {path: checksum(path) for path in found if path.is_file() and not path.is_symlink()}
        old = {path: digest for path, digest in sums.items() if (path.name, digest) in known}
        ours = {*old, *map(side_file, old), *([] if listed is None else [self._description])}
        new = [self._path / name for name in self._names]
        # Overviews would go on showing the old face.
        overviews = [face.with_name(f"{face.name}.ovr") for face in new]
        for path in (*new, *old, *map(side_file, new), *overviews, self._description):
            if not os.path.lexists(path):
                continue
            if path.resolve() in self._sources:
                raise InputError(f"{path}: it is one of the sources. Choose another folder.")
            if path not in ours:
                raise InputError(
                    f"{path}: it is in the way, and is not as this command wrote it."
                    " Move it, or choose another folder."
                )
        stems = {face.stem for face in new}
        if listed and (dropped := [face for face in old if face.stem not in stems]):
            raise InputError(
                f"{dropped[0]}: the cube that is there has this layer, and the new one would not."
                " Add --layers both, or choose another folder."
            )
        return old
