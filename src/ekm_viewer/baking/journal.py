"""A bake's record of its folder: what it is of, and which files are known to be right.

It is one line of JSON for each file, added once the file is in place. A line that is lost or torn
only has that file checked, or made, again.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ekm_viewer.baking.inputs import InputRecord
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import replacing
from ekm_viewer.base.journal import Journal
from ekm_viewer.catalog.paths import JOURNAL
from ekm_viewer.providers.baked.manifest import FORMAT_VERSION

_FORMAT = "ekm-viewer bake"
_MALFORMED = (ValueError, LookupError, TypeError, OverflowError, RecursionError)


class Made(NamedTuple):
    file: str
    """Its path in the folder."""
    key: str
    """Stands for all that it was made from."""
    tally: int
    """For a pack, its tiles. For a section, the heights that it could not hold."""
    is_new: bool = False
    exists: bool = True
    """A job that found no data leaves no file."""


class _Line(NamedTuple):
    key: str
    tally: int
    size: int | None
    changed_ns: int | None


@contextmanager
def failing_clearly(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error})."
            " Make room or mend the cause, and run the same bake again: it goes on from here."
        ) from None


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    with failing_clearly(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, durable=True) as file:
            yield file


class BakeJournal:
    """A folder that has none has an empty one. Nothing is written before `rewrite`."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / JOURNAL
        self._lines: dict[str, _Line] = {}
        self.inputs: InputRecord | None = None
        """None if the folder is no bake's."""
        self._journal = Journal(self._path)
        with suppress(*_MALFORMED):
            header, *records = self._journal.read()
            if header["format"] != _FORMAT:
                return
            if header["version"] > FORMAT_VERSION:
                raise InputError(
                    f"{folder}: it was baked in version {header['version']}, and this program"
                    f" writes version {FORMAT_VERSION}. Upgrade ekm-viewer."
                )
            self.inputs = InputRecord.from_record(header)
            for record in records:
                match record:
                    case [
                        str(name),
                        str(key),
                        int(tally),
                        int() | None as size,
                        int() | None as ns,
                    ]:
                        self._lines[name] = _Line(key, tally, size, ns)

    def known(self, file: str, key: str) -> Made | None:
        """If the file was made from that, and has not been touched since."""
        line = self._lines.get(file)
        if line is None or line.key != key or line[2:] != self._status(file):
            return None
        return Made(file, key, line.tally, exists=line.size is not None)

    def key(self, file: str) -> str | None:
        return self._lines[file].key if file in self._lines else None

    def size(self, file: str) -> int:
        return self._lines[file].size or 0

    def record(self, made: Made) -> None:
        line = _Line(made.key, made.tally, *self._status(made.file))
        if made.exists and line.size is None:
            raise InputError(
                f"{self._folder / made.file}: a worker wrote it, and it is not there."
                " Bake into a folder that this machine and all workers share."
            )
        self._lines[made.file] = line
        with failing_clearly(self._path):
            self._journal.append([made.file, *line])

    def rewrite(self, inputs: InputRecord, files: Iterable[str] | None = None) -> None:
        """With the lines of only those `files`, or else with all."""
        self.inputs = inputs
        if files is not None:
            self._lines = {name: self._lines[name] for name in files}
        header = {"format": _FORMAT, "version": FORMAT_VERSION, **vars(inputs)}
        with failing_clearly(self._path):
            self._journal.rewrite([header, *([name, *line] for name, line in self._lines.items())])

    def _status(self, file: str) -> tuple[int | None, int | None]:
        try:
            status = (self._folder / file).stat()
        except OSError:
            return None, None
        return status.st_size, status.st_mtime_ns
