"""From a name to the files that it stands for, and whether they are rasters or overlays."""

import logging
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.paths import (
    OVERLAY_ENDINGS,
    TABLE_ENDINGS,
    Matches,
    holder,
    is_archive,
    is_url,
    matches,
    shown,
)
from ekm_viewer.catalog.vsi import plain_name
from ekm_viewer.providers.containers.content import Content, content_of_file
from ekm_viewer.providers.containers.ground_overlays import (
    GroundOverlays,
    outer_documents,
    read_documents,
    read_ground_overlays,
)
from ekm_viewer.providers.containers.listing import content_of_archive
from ekm_viewer.providers.containers.selection import Selection
from ekm_viewer.providers.containers.unpacking import unpack

log = logging.getLogger(__name__)


class Found(NamedTuple):
    """A KML file with ground overlays and placemarks is in both."""

    rasters: tuple[Location, ...] = ()
    overlays: tuple[Path, ...] = ()


def find(pattern: str, folder: Path, literal: bool = False) -> Found:
    """For a name with no role. Vector files beside rasters are their index, and are left out."""
    if is_url(pattern):
        if shown(pattern).lower().endswith(OVERLAY_ENDINGS):
            raise _not_local(pattern)
        return Found((pattern,))
    named = matches(pattern, folder, literal)
    if named.files is None:
        return _one(named.path)
    several = _Several(named.files)
    if rasters := several.rasters():
        return Found(rasters)
    found = Found(several.ground_overlays(), several.overlays())
    if any(found) and not several.has_foreign_data:
        return found
    if pattern.lower().endswith(OVERLAY_ENDINGS):
        return Found(overlays=overlay_files(pattern, folder))
    return Found(_or_last_resorts((), several, named))


def raster_files(pattern: str, folder: Path, literal: bool = False) -> tuple[Location, ...]:
    """The files that `pattern` names, relative to `folder`, in a fixed order."""
    if is_url(pattern := plain_name(pattern, folder)):
        return (pattern,)
    named = matches(pattern, folder, literal)
    if named.files is None:
        return (named.path,)
    several = _Several(named.files)
    return _or_last_resorts(several.rasters() or several.ground_overlays(), several, named)


def overlay_files(pattern: str, folder: Path) -> tuple[Path, ...]:
    if is_url(pattern := plain_name(pattern, folder)):
        raise _not_local(pattern)
    named = matches(pattern, folder)
    if named.files is None:
        return (_whole_archive(named.path),)
    if found := _Several(named.files).overlays() or (named.is_glob and named.files):
        return tuple(found)
    raise InputError(f"{named.path}: no overlay file is there. Check the path, or name the files.")


def is_super_overlay(name: str) -> bool:
    """Whether it is a folder laid out like web tiles, whose KML alone says where they lie."""
    with suppress(OSError, RuntimeError, ValueError):
        folder = Path(name).expanduser()
        if folder.is_dir() and not (folder / "tilemapresource.xml").exists():
            return any(folder.glob("*.kml")) and any(folder.glob("[0-9]*/[0-9]*/[0-9]*.kml"))
    return False


def is_plain_overlay(path: Path) -> bool:
    """By its name alone."""
    name = path.name.lower().removesuffix(".gz")
    return name.endswith(OVERLAY_ENDINGS) and not name.endswith((".kml", ".kmz"))


def _not_local(url: str) -> InputError:
    return InputError(f"{shown(url)}: an overlay must be a local file. Download it.")


def _whole_archive(path: Path) -> Path:
    if (archive := holder(path)) != path:
        log.warning("%s: all the vector files in %s are drawn together.", path, archive.name)
    return archive


def _one(path: Path) -> Found:
    raster, name = Found((path,)), path.name.lower()
    if is_plain_overlay(path):
        return Found(overlays=(_whole_archive(path),))
    if holder(path) != path:
        return raster
    if name.endswith((".kml", ".kmz")):
        content = _kml_content(path)
    elif is_archive(path):
        content = content_of_archive(path) or Content.RASTER
    else:
        content = content_of_file(path)
        if name.endswith(TABLE_ENDINGS) and not content:
            content = Content.OVERLAY  # Its reader will say what the table lacks.
    is_overlay = Content.OVERLAY in content and not content & (Content.GRID | Content.FOREIGN)
    if not is_overlay:
        return raster
    return Found((path,) if Content.GROUND_OVERLAY in content else (), (path,))


def _kml_content(path: Path, read: set[Path] | None = None) -> Content:
    """In doubt it is an overlay, whose reader says what is wrong. `read` gains what it links to."""
    found: list[GroundOverlays] = []
    with suppress(InputError, OSError):
        if path.suffix.lower() == ".kmz":
            content = content_of_archive(path) or Content.NOTHING
            if not content & Content.GROUND_OVERLAY:
                return Content.OVERLAY
            found = _in_kmz(path) if content & Content.OVERLAY else []
        elif (content := content_of_file(path)) is not Content.OVERLAY:
            found = [read_ground_overlays(path.absolute(), path.absolute().parent)]
            if found[0].pictures and read is not None:
                read.update(found[0].documents)
        marks = Content.OVERLAY if any(one.has_placemarks for one in found) else Content.NOTHING
        if any(one.pictures for one in found) or (content & Content.GROUND_OVERLAY and not marks):
            return Content.GROUND_OVERLAY | marks
        if content & Content.GROUND_OVERLAY:
            for warning in (warning for one in found for warning in one.warnings):
                log.warning("%s: %s", path, warning)
    return Content.OVERLAY


def _in_kmz(path: Path) -> list[GroundOverlays]:
    """Its placemarks are worth drawing even if its pictures are missing, so that must be known."""
    with tempfile.TemporaryDirectory(prefix="ekm-viewer-") as name:
        unpack(path, (), folder := Path(name), lambda: None)
        return read_documents(folder.rglob("*.[kK][mM][lL]"), folder)


class _Several:
    """The files of a folder or a glob."""

    def __init__(self, files: Sequence[Path]) -> None:
        self._archives = [path for path in files if is_archive(path)]
        self._kml = [path for path in files if path.suffix.lower() in (".kml", ".kmz")]
        loose = set(files).difference(self._archives, self._kml)
        self.loose = Selection(loose, content_of_file)
        self._packed = cache(self._archive_content)
        self._kml_contents = cache(self._read_kml)

    @property
    def has_foreign_data(self) -> bool:
        """Point clouds come with an index of their tiles, too."""
        foreign = self.loose.having(Content.FOREIGN)
        return any(path.suffix.lower() in (".las", ".laz") for path in foreign)

    @property
    def doubtful_archives(self) -> list[Path]:
        return [path for path in self._archives if self._packed(path) is not Content.OVERLAY]

    def rasters(self) -> tuple[Path, ...]:
        """With all archives, as looking into each would take long. Those with none add nothing."""
        found = self.loose.rasters() or self.loose.having(Content.GRID)
        if found or any(
            self._holds(path, Content.RASTER | Content.GRID) for path in self._archives
        ):
            return tuple(sorted(found + [p for p in self._archives if not is_plain_overlay(p)]))
        return ()

    def ground_overlays(self) -> tuple[Path, ...]:
        return self._containers(Content.GROUND_OVERLAY)

    def overlays(self) -> tuple[Path, ...]:
        """An archive that cannot be read counts as one of them, if there are others."""
        found = [*self.loose.having(Content.OVERLAY), *self._containers(Content.OVERLAY)]
        bad = [path for path in self._archives if found and self._packed(path) is None]
        return tuple(sorted(found + bad))

    def _containers(self, content: Content) -> tuple[Path, ...]:
        documents = [path for path, own in self._kml_contents().items() if own & content]
        return tuple(sorted(documents + [p for p in self._archives if self._holds(p, content)]))

    def _holds(self, archive: Path, content: Content) -> bool:
        return bool((self._packed(archive) or Content.NOTHING) & content)

    @staticmethod
    def _archive_content(archive: Path) -> Content | None:
        return Content.OVERLAY if is_plain_overlay(archive) else content_of_archive(archive)

    def _read_kml(self) -> dict[Path, Content]:
        """Without the documents of a super-overlay's tiles."""
        read: set[Path] = set()
        outer = (path for path in outer_documents(self._kml) if path.absolute() not in read)
        return {path: _kml_content(path, read) for path in outer}


def _or_last_resorts(found: Sequence[Path], several: _Several, named: Matches) -> tuple[Path, ...]:
    found = found or several.loose.last_resorts() or several.doubtful_archives
    if found := found or (named.files if named.is_glob and named.files else ()):
        return tuple(found)
    raise InputError(f"{named.path}: no raster file is there. Check the path, or name the files.")
