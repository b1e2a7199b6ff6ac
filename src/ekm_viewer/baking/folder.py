"""The folder that a bake writes: whose it is, and the order in which it changes.

Packs are only ever added, under new names, until the manifest is replaced in one step. So at any
moment the folder opens as the last finished bake, or not at all.
"""

import logging
import re
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ekm_viewer.baking.inputs import InputRecord
from ekm_viewer.baking.journal import BakeJournal, Made, failing_clearly, writing
from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import (
    LOCK,
    PARTIAL,
    alone_in,
    free_name,
    remove_if_empty,
    remove_unless_in_use,
)
from ekm_viewer.catalog.paths import CATALOG
from ekm_viewer.providers.baked import pack

log = logging.getLogger(__name__)

SECTIONS = "sections"
_SECTION = re.compile(r"[ENS]\d+_\d+_\d+\.(dx1|h16)")
_LITTER = {LOCK, ".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}


class BakeFolder:
    def __init__(self, path: Path, inputs: InputRecord, replaces: bool) -> None:
        """It refuses a folder that is not free for these sources, and writes nothing."""
        self.path, self._inputs, self._replaces = path, inputs, replaces
        self.journal = self._checked_journal()

    @contextmanager
    def locked(self) -> Iterator[None]:
        with ExitStack() as cleanup:
            with failing_clearly(self.path):
                self.path.mkdir(parents=True, exist_ok=True)
                cleanup.enter_context(alone_in(self.path))
            self.journal = self._checked_journal()
            self.journal.rewrite(self._inputs)
            self._remove_partials()
            yield

    def write(self, file: str, data: bytes) -> None:
        """A file that holds this already is left as it is."""
        if self._read(file) != data:
            if file == CATALOG:
                self._save_edits()
            with writing(self.path / file) as output:
                output.write(data)
        self.journal.record(Made(file, digest(data), 0))

    @property
    def has_catalog(self) -> bool:
        return (self.path / CATALOG).exists()

    def withdraw_catalog(self) -> None:
        """For as long as sections, which keep their names, are being changed."""
        self._save_edits()
        with failing_clearly(self.path / CATALOG):
            (self.path / CATALOG).unlink(missing_ok=True)

    def sections(self) -> set[str]:
        paths = (path for folder in self._section_folders() for path in folder.iterdir())
        return {self._name(path) for path in paths if _SECTION.fullmatch(path.name)}

    def keep_sections(self, files: Container[str]) -> None:
        folders = self._section_folders()
        self._remove(_SECTION, *folders, but=files)
        for folder in (*folders, self.path / SECTIONS):
            remove_if_empty(folder)

    def keep(self, files: list[str]) -> None:
        """Remove what earlier bakes left, and nothing that anybody else did."""
        kept = set(files)
        self._remove(pack.NAME, self.path / pack.FOLDER, but=kept)
        self._remove_partials()
        self.keep_sections(kept)
        self.journal.rewrite(self._inputs, files)

    def _checked_journal(self) -> BakeJournal:
        journal = BakeJournal(self.path)
        if journal.inputs is None and self.path.exists():
            if not self.path.is_dir():
                raise InputError(f"{self.path}: it is a file. Give -o a new or empty folder.")
            with failing_clearly(self.path):
                names = sorted(path.name for path in self.path.iterdir())
            if others := [n for n in names if n not in _LITTER and not PARTIAL.fullmatch(n)]:
                raise InputError(
                    f"{self.path}: it holds {others[0]}, and is no bake's folder."
                    " Give -o a new or empty one."
                )
        has_tiles = any((self.path / pack.FOLDER).glob("*.zip"))
        lost = journal.inputs and has_tiles and journal.inputs.lost_to(self._inputs)
        if lost and not self._replaces:
            raise InputError(f"{self.path}: it holds a bake of {lost}, or add --replace.")
        return journal

    def _save_edits(self) -> None:
        if (old := self._read(CATALOG)) and digest(old) != self.journal.key(CATALOG):
            copy = free_name(str(self.path / "data_catalog-edited"), ".xml")
            with writing(copy) as output:
                output.write(old)
            log.warning("%s had been edited. Your version is now %s.", CATALOG, copy)

    def _read(self, file: str) -> bytes | None:
        with suppress(OSError):
            return (self.path / file).read_bytes()
        return None

    def _section_folders(self) -> list[Path]:
        return [path for path in (self.path / SECTIONS).glob("*") if path.is_dir()]

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()

    def _remove_partials(self) -> None:
        """A killed process leaves the file that it was writing."""
        self._remove(PARTIAL, self.path, self.path / pack.FOLDER, *self._section_folders())

    def _remove(self, names: re.Pattern[str], *folders: Path, but: Container[str] = ()) -> None:
        for folder in filter(Path.is_dir, folders):
            with failing_clearly(folder):
                for path in folder.iterdir():
                    if names.fullmatch(path.name) and self._name(path) not in but:
                        if names is _SECTION:  # It is found by its name, and so would be read.
                            path.unlink(missing_ok=True)
                        else:
                            remove_unless_in_use(path)
