"""Which of the files in a folder or an archive are rasters, judged with their neighbours."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from ekm_viewer.catalog.paths import side_file_owner
from ekm_viewer.providers.containers.content import Content, content_by_name, is_undecoded_image

ESRI_HEADER = "hdr.adf"

_RAW_ENDINGS = ("", ".dat", ".raw", ".bin", ".img", ".envi", ".r32")
_PLACING = re.compile(r"\.(aux\.xml|wld|\w+w)$")


class Selection:
    """A file's content is asked for only if its name and its neighbours leave a doubt."""

    def __init__(self, paths: Iterable[Path], content: Callable[[Path], Content]) -> None:
        self._content = cache(content)
        paths = sorted(paths)
        headers = [path for path in paths if path.name.lower() == ESRI_HEADER]
        self.esri_grids = [path.parent if path.parent.name.strip(".") else path for path in headers]
        """Each is a folder, unless that has no name."""
        grids = {path.parent for path in headers}
        self._paths = [p for p in paths if not (p.parent in grids and p.suffix.lower() == ".adf")]
        self._families: dict[tuple[Path, str], list[Path]] = defaultdict(list)
        for path in self._paths:
            self._families[path.parent, path.stem.lower()].append(path)

    def having(self, content: Content) -> list[Path]:
        return [path for path in self._paths if self._content(path) & content]

    def rasters(self) -> list[Path]:
        """None, if all are pictures that nothing places."""
        found = [path for family in self._families.values() for path in self._rasters(family)]
        pictures = [path for path in found if content_by_name(path.name) is Content.PICTURE]
        if len(pictures) == len(found) and not self.esri_grids:
            sides = (path for path in self._paths if _PLACING.search(path.name.lower()))
            owners = set(map(side_file_owner, sides))
            names = (p.with_name(name.lower()) for p in pictures for name in (p.name, p.stem))
            if owners.isdisjoint(names):
                return []
        return sorted([*found, *self.esri_grids])

    def last_resorts(self) -> list[Path]:
        """What is tried if nothing is plainly a raster, so that the error names the true cause."""
        return (
            self.having(Content.COLUMNS)
            or self.having(Content.FOREIGN)[:1]
            or self.having(Content.PICTURE)
        )

    def _rasters(self, family: list[Path]) -> list[Path]:
        """Of files that differ only in their endings."""
        found = [path for path in family if self._is_raster(path)]
        if all(path.suffix.lower() in _RAW_ENDINGS for path in found):
            labels = (path for path in reversed(family) if self._content(path) is Content.LABEL)
            if label := next(labels, None):
                return [label]
        if any(content_by_name(path.name) is not Content.PICTURE for path in found):
            return found
        # These are as a rule copies of a raster of the same name, if there is one.
        texts = [path for path in family if path.suffix.lower() == ".xyz"]
        texts += [p for p in family if p.suffix.lower() == ".asc" and not texts]
        return found + (texts or [path for path in family if is_undecoded_image(path.name)])

    def _is_raster(self, path: Path) -> bool:
        ending = path.suffix.lower()
        if ending in _RAW_ENDINGS:
            for stem in (path.stem, path.name):
                family = self._families.get((path.parent, stem.lower()), [])
                if any(other.suffix.lower() == ".hdr" for other in family):
                    return True
        is_doubtful = ending in (".asc", ".txt", ".gpkg")
        content = self._content(path) if is_doubtful else content_by_name(path.name)
        return content in (Content.RASTER, Content.PICTURE)
