"""Files in the cache that GDAL reads in place of the user's, such as an unpacked archive."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import InputError
from ekm_viewer.caching.folders import FolderCache
from ekm_viewer.catalog.watch import Watch, stamp


class WorkingCopy:
    """It is made when it is first held, and again if it was evicted meanwhile."""

    def __init__(
        self,
        origin: Path,
        recipe: str,
        sources: list[Path],
        fill: Callable[[Path], None],
        base: "WorkingCopy | None",
        cache: FolderCache,
        check_open: Callable[[], None],
    ) -> None:
        """`origin` is the user's name for it. It is made from `sources`, or else from `base`."""
        self._origin, self._base, self._cache = origin, base, cache
        self._fill, self._check_open = fill, check_open
        self.sources: list[Path] = base.sources if base else sources
        self._watch = Watch(sources)
        states = [(str(path.resolve()), stamp(path)) for path in sources]
        self.version: str = digest(recipe, str(origin.resolve()), states, base and base.version)
        """It changes with the user's files, and not with the place of the cache."""
        self._key = f"{self.version} {origin.name} {base and base.folder}"
        self._failure: str | None = None

    @property
    def folder(self) -> Path:
        try:
            return self._cache.path(self._key)
        except OSError as error:
            raise self._no_room(error) from None

    @contextmanager
    def held(self) -> Iterator[None]:
        with ExitStack() as holds, self.naming_origin():
            if self._failure:  # Or each member would unpack a damaged archive anew.
                raise InputError(self._failure)
            if self._base:
                holds.enter_context(self._base.held())
            try:
                holds.enter_context(self._cache.hold(self._key, self._make, self._check_open))
            except (OSError, RasterioError, CPLE_BaseError) as error:
                self._watch.check(self._watch.paths)
                raise self._no_room(error) from None
            yield

    @contextmanager
    def naming_origin(self) -> Iterator[None]:
        """Errors speak of the user's files."""
        try:
            yield
        except InputError as error:
            error.args = (self.renamed(str(error)),)
            raise

    def renamed(self, text: str) -> str:
        for spelling in (str, Path.as_posix):
            own = spelling(self.folder / self._origin.name)
            text = text.replace(own, str(self._origin))
            text = text.replace(spelling(self.folder), str(self._origin))
        return self._base.renamed(text) if self._base else text

    def _make(self, folder: Path) -> None:
        try:
            self._fill(folder)
        except InputError as error:
            self._watch.check(self._watch.paths)
            self._failure = str(error)
            raise
        self._watch.check(self._watch.paths)

    def _no_room(self, error: Exception) -> InputError:
        cause = getattr(error, "strerror", None) or str(error).rstrip(".")
        return InputError(
            f"{self._origin}: its working copy cannot be made in the cache ({cause})."
            " Make room there, or choose another folder with --cache-dir."
        )
