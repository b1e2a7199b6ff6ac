"""What a worker needs to know of a bake, and the sources that it opens from that."""

import logging
import pickle
import threading
import uuid
import weakref
from contextlib import closing
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import zstandard

from ekm_viewer.baking.plan import Plan
from ekm_viewer.baking.settings import Settings
from ekm_viewer.base.errors import InputError
from ekm_viewer.caching.disk import default_folder
from ekm_viewer.catalog.description import GROUND_ROLES, Collection, Role
from ekm_viewer.catalog.paths import JOURNAL
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.network.spool import Spool
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.stores import Stores

SPOOL = ".downloads"
"""In the folder, while a bake of services runs."""
_GDAL_BYTES = 256 << 20
"""A file in strips is decoded across its whole width, and a job comes back for the rest."""
_opening = threading.Lock()


class Workspace:
    def __init__(self, stack: LayerStack, settings: Settings, folder: Path) -> None:
        self.stack, self.settings, self.folder = stack, settings, folder

    @property
    def providers(self) -> list[Provider]:
        """The user's that are baked, in their order."""
        sources = self.stack.sources
        return [one for layer, one in sources if layer.is_own and layer.role in GROUND_ROLES]

    @cached_property
    def plans(self) -> dict[Role, Plan]:
        roles = {provider.report.role for provider in self.providers}
        return {role: Plan(self.stack, role, self.settings) for role in Role if role in roles}

    @property
    def identities(self) -> tuple[str, ...]:
        """Short ones, of the user's sources in their order."""
        return tuple(self.plans[one.report.role].identities[one][:8] for one in self.providers)

    def close(self) -> None:
        self.stack.close()


@dataclass(frozen=True)
class BakeJob:
    collection: Collection
    cache_folder: Path | None
    """None is each machine's usual one."""
    settings: Settings
    folder: Path
    identities: tuple[str, ...] = ()
    run: uuid.UUID = field(default_factory=uuid.uuid4)
    """A cluster's workers outlive a bake, and must open the next one's sources anew."""

    def open(self, warns: bool = False, is_worker: bool = False) -> Workspace:
        """The user needs the sources' warnings once, and not from each worker."""
        logger = logging.getLogger("ekm_viewer")
        level = logger.level
        logger.setLevel(level if warns else logging.ERROR)
        try:
            stores = Stores(self.cache_folder or default_folder())
            if is_worker and (self.folder / SPOOL).is_dir():
                stores.http.spool = Spool(self.folder / SPOOL, takes_turns=True)
            stack = open_stack(self.collection, stores)
        finally:
            logger.setLevel(level)
        stack.stores.datasets.gdal_bytes = _GDAL_BYTES
        return Workspace(stack, self.settings, self.folder)

    def check(self, workspace: Workspace | None = None) -> None:
        """That the sources are those that the bake was planned for."""
        if workspace is None:
            with closing(self.open()) as anew:
                return self.check(anew)
        own = [provider.report for provider in workspace.providers]
        for report, now, then in zip_longest(own, workspace.identities, self.identities):
            if now != then:
                raise InputError(
                    f"{(report or own[0]).location}: it has changed since the bake began, or a"
                    " worker has another copy of it or of ekm-viewer. Run the bake again."
                )

    @cached_property
    def sealed(self) -> bytes:
        """It travels with every task, and may list thousands of files."""
        return zstandard.compress(pickle.dumps(self))


def workspace_for(sealed: bytes) -> Workspace:
    """A worker opens the sources once, for all its threads."""
    with _opening:
        return _opened(sealed)


@lru_cache(1)
def _opened(sealed: bytes) -> Workspace:
    bake_job: BakeJob = pickle.loads(zstandard.decompress(sealed))
    if not (bake_job.folder / JOURNAL).exists():
        raise InputError(
            f"{bake_job.folder}: a worker cannot see this folder."
            " Put it, and the sources, where all workers have them at the same path."
        )
    workspace = bake_job.open(is_worker=True)
    # When the next bake's takes its place, other threads may still be at work in this one.
    weakref.finalize(workspace, workspace.stack.close).atexit = False
    bake_job.check(workspace)
    return workspace


def anchored(collection: Collection) -> Collection:
    """Without overlays, and with paths that mean the same in any working folder."""

    def absolute(value: Any) -> Any:
        if isinstance(value, Path):
            return value.absolute()
        return tuple(map(absolute, value)) if isinstance(value, tuple) else value

    entries = tuple(
        replace(entry, **{one.name: absolute(getattr(entry, one.name)) for one in fields(entry)})
        for entry in collection.entries
    )
    return replace(collection, entries=entries, overlays=())
