"""The two files of a profile."""

import os
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import output
from ekm_viewer.profiler import chrome, table
from ekm_viewer.profiler.records import Archive


def profile_paths(prefix: Path) -> list[Path]:
    if prefix.name in ("", ".."):
        raise InputError(f"{prefix}: a profile needs a name. Give one such as {prefix / 'run'}.")
    return [prefix.with_name(prefix.name + ending) for ending in (".csv", ".json")]


def check_writable(path: Path) -> None:
    """Before a long run, so that its results are not lost at the end."""
    try:
        folder = next(folder for folder in path.absolute().parents if folder.exists())
        is_free = folder.is_dir() and os.access(folder, os.W_OK) and not path.is_dir()
    except OSError:
        is_free = False
    if not is_free:
        raise InputError(f"{path}: cannot be written. Choose another place.")


def check_profile(prefix: Path) -> None:
    """Flights, overlays and tables have the same endings, so only a profile is ever replaced."""
    for path, opening in zip(profile_paths(prefix), (table.OPENING, chrome.OPENING), strict=True):
        check_writable(path)
        if path.exists() and not _opens_with(path, opening):
            raise InputError(f"{path}: it exists, and is not a profile. Choose another name.")


def write_profile(prefix: Path, records: Archive, origin_ns: int, renderer: str | None) -> None:
    check_profile(prefix)  # The window may have saved a flight under that name meanwhile.
    texts = table.lines(records, origin_ns), chrome.lines(records, origin_ns, renderer)
    for path, lines in zip(profile_paths(prefix), texts, strict=True):
        with output(path) as file:
            file.writelines(line.encode(errors="replace") for line in lines)


def _opens_with(path: Path, opening: str) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return file.read(len(opening)) == opening.encode()
