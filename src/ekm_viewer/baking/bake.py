"""A bake from beginning to end."""

import logging
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from ekm_viewer.baking import sections as published
from ekm_viewer.baking.claim import Claim
from ekm_viewer.baking.crews import Crew
from ekm_viewer.baking.estimate import estimate
from ekm_viewer.baking.folder import Folder
from ekm_viewer.baking.ledger import Made
from ekm_viewer.baking.order import Order, anchored
from ekm_viewer.baking.packing import PackTask
from ekm_viewer.baking.plan import Job
from ekm_viewer.baking.settings import Settings
from ekm_viewer.baking.summary import baked_entry, baked_map, in_place_of_sources
from ekm_viewer.catalog.description import (
    WHOLE_GLOBE,
    BakedEntry,
    Collection,
    Entry,
    Role,
    SectionsEntry,
)
from ekm_viewer.catalog.paths import CATALOG
from ekm_viewer.catalog.saving import collection_bytes
from ekm_viewer.digest import digest
from ekm_viewer.errors import InputError
from ekm_viewer.geodesy.grid import step_rad
from ekm_viewer.sources.baked.manifest import MANIFEST, Manifest
from ekm_viewer.sources.baked.nodes import Node
from ekm_viewer.sources.baked.pack import FOLDER
from ekm_viewer.sources.baked.source import BakedSource
from ekm_viewer.sources.bc1 import has_bc1_encoder

log = logging.getLogger(__name__)

Stint = Callable[[str, float], Callable[[float], None]]
"""Told what begins and how much of it there is, it gives a function to tell of each advance."""

MOST_TILES = 1e9
"""By a rough count. The list of their jobs would take half a gigabyte."""
_LARGE_TILE_BYTES = 100_000
_SECTIONS_PER_TASK = 8


@dataclass(frozen=True)
class Outcome:
    """Of one role."""

    spacing_m: float
    tiles: int
    bytes: int
    new_tiles: int
    """Those that an earlier bake had not left."""


class Bake:
    """It plans at once, and refuses a folder that is not free. Only `run` writes."""

    def __init__(
        self,
        collection: Collection,
        path: Path,
        settings: Settings,
        cache_folder: Path | None = None,
        replaces: bool = False,
        as_sections: bool = False,
    ) -> None:
        for overlay in collection.overlays:
            log.warning("%s: overlays are not baked. Open it along with the folder.", overlay.path)
        order = Order(
            anchored(collection),
            cache_folder and cache_folder.absolute(),
            settings,
            path.absolute(),
        )
        self._workshop, self._as_sections = order.open(quietly=False), as_sections
        try:
            self._check()
            self._order = replace(order, identities=self._workshop.identities)
            claim = Claim.of(self._workshop.world, settings.bounds)
            self._folder = Folder(order.folder, claim, replaces)
            self._jobs = {role: plan.jobs() for role, plan in self._workshop.plans.items()}
            if not any(self._jobs.values()):
                raise self._nothing_there()
        except BaseException:
            self.close()
            raise

    def estimate(self) -> dict[Role, Outcome]:
        outcomes = {}
        for role, jobs in self._jobs.items():
            done = self._known(jobs)
            new, size = estimate(self._workshop, [job for job in jobs if job.name not in done])
            tiles = round(new) + sum(made.tally for made in done.values())
            size += sum(self._folder.ledger.size(made.file) for made in done.values())
            size += self._as_sections * tiles * published.BYTES_PER_TILE[role]
            outcomes[role] = Outcome(self._spacing_m(role), tiles, round(size), round(new))
        return outcomes

    def run(
        self, hire: Callable[[], AbstractContextManager[Crew]], stint: Stint, verifies: bool = False
    ) -> dict[Role, Outcome]:
        """Unless it `verifies`, it trusts the files that are untouched since it made them."""
        folder, jobs = self._folder, [job for group in self._jobs.values() for job in group]
        with hire() as crew, folder.claimed():
            made = {} if verifies else self._known(jobs)
            self._warn_of_space([job for job in jobs if job.name not in made])
            self._make_packs(crew, [job for job in jobs if job.name not in made], made, stint)
            self._order.check()
            found = {r: baked_map(self._workshop, own, made) for r, own in self._jobs.items()}
            if not (maps := {role: one for role, one in found.items() if one}):
                raise self._nothing_there()
            manifest = Manifest(self._workshop.world.ellipsoid, maps).to_bytes()
            entries: Sequence[Entry] = [baked_entry(self._workshop, role) for role in maps]
            files = {role: [made[job.name] for job in own] for role, own in self._jobs.items()}
            if folder.has_catalog and not self._as_sections:
                # A catalog that names a map too many fails to open; one too few would not.
                self._write_catalog(entries)
            folder.write(MANIFEST, manifest)
            sections: dict[Role, list[Made]] = {}
            if self._as_sections:
                entries, sections = self._make_sections(crew, entries, stint, verifies)
            self._write_catalog(entries)
            kept = [one.file for group in (*files.values(), *sections.values()) for one in group]
            folder.keep([CATALOG, MANIFEST, *kept])
        return {
            role: Outcome(
                self._spacing_m(role),
                sum(one.tally for one in packs),
                sum(folder.ledger.size(one.file) for one in (*packs, *sections.get(role, ()))),
                sum(one.tally for one in packs if one.is_new),
            )
            for role, packs in files.items()
        }

    def close(self) -> None:
        self._workshop.close()

    def _check(self) -> None:
        workshop, target = self._workshop, self._workshop.folder.resolve()
        if not workshop.plans:
            raise InputError("There is nothing to bake. Name a DEM, an image or a collection.")
        if Role.IMAGERY in workshop.plans and not has_bc1_encoder():
            raise InputError(
                "Imagery is baked as BC1, whose encoder (ispc-texcomp) is not installed here."
                " Install it, or bake on another machine."
            )
        for entry in workshop.world.collection.entries:
            folder = entry.folder if isinstance(entry, BakedEntry | SectionsEntry) else None
            if isinstance(folder, Path) and folder.resolve().is_relative_to(target):
                raise InputError(
                    f"{workshop.folder}: it is one of the sources. To add to it, name the files"
                    " that it was baked from, along with the new ones."
                )
        for role, plan in workshop.plans.items():
            if (tiles := plan.footprints.rough_tiles()) > MOST_TILES:
                finest = plan.footprints.layers[plan.footprints.finest_levels.argmax()]
                raise InputError(
                    f"{finest.source.report.name}: the {role.value} would be about"
                    f" {tiles / 1e9:,.1f} billion tiles, and a bake makes at most one billion."
                    " Limit it with --bounds or --max-resolution."
                )

        asked_m = workshop.settings.resolution_m
        if asked_m and asked_m < min(map(self._spacing_m, workshop.plans)) / 16:
            log.warning("--max-resolution %g limits nothing. It is in metres.", asked_m)

    def _nothing_there(self) -> InputError:
        first = next(iter(self._workshop.plans.values())).footprints.layers[0].source.report.name
        where = "" if self._workshop.settings.bounds == WHOLE_GLOBE else " within --bounds"
        return InputError(
            f"{first}: no source has any data{where}. See where they lie with ekm-viewer info."
        )

    def _spacing_m(self, role: Role) -> float:
        prints = self._workshop.plans[role].footprints
        level = prints.finest_levels[prints.shows].max(initial=0)
        return step_rad(int(level)) * self._workshop.world.ellipsoid.a_m

    def _known(self, jobs: Iterable[Job]) -> dict[str, Made]:
        found = (self._folder.ledger.known(f"{FOLDER}/{job.name}", job.name) for job in jobs)
        return {made.key: made for made in found if made}

    def _warn_of_space(self, jobs: list[Job]) -> None:
        free = shutil.disk_usage(self._folder.path).free
        if sum(job.tiles for job in jobs) * _LARGE_TILE_BYTES > free:
            groups = ([job for job in jobs if job.role is role] for role in self._jobs)
            if (size := sum(estimate(self._workshop, group)[1] for group in groups)) > free:
                log.warning(
                    "%s: the bake needs about %.1f GB more, and %.1f GB are free.",
                    *(self._folder.path, size / 1e9, free / 1e9),
                )

    def _make_packs(self, crew: Crew, jobs: list[Job], made: dict[str, Made], stint: Stint) -> None:
        def packs(others: Iterable[Job]) -> dict[Node, str | None]:
            return {job.root: job.name if made[job.name].exists else None for job in others}

        def task(job: Job) -> PackTask:
            place = job.role, job.partition, job.root
            return PackTask(
                *place, job.name, job.footprints, packs(job.children), packs(job.beside)
            )

        tiles = {job.name: job.tiles for job in jobs}
        old = {path.name for path in (self._folder.path / FOLDER).glob("*")}
        advance = stint("Baking", sum(tiles.values()))
        # The largest first, so that no worker starts a long one as the others end.
        ordered = sorted(jobs, key=lambda job: (job.stage, -job.tiles))
        for _, stage in groupby(ordered, lambda job: job.stage):
            for one in crew.run(self._order, map(task, stage)):
                self._folder.ledger.record(one)
                # A task that a cluster runs again may find its own pack.
                made[one.key] = one._replace(is_new=one.is_new or one.key not in old)
                advance(tiles[one.key])

    def _make_sections(
        self, crew: Crew, baked: Sequence[Entry], stint: Stint, verifies: bool
    ) -> tuple[list[Entry], dict[Role, list[Made]]]:
        folder, entries = self._folder, list[Entry]()
        order = replace(self._order, collection=in_place_of_sources(self._workshop, baked))
        keys: dict[published.Section, str] = {}
        with closing(order.open()) as workshop:
            order = replace(order, identities=workshop.identities)
            members = workshop.world.members
            beneath = [m.layer.source.identity for m in members if m.entry.visible and not m.is_own]
            for member in members:
                if isinstance(source := member.layer.source, BakedSource):
                    plan = self._workshop.plans[member.report.role]
                    own = list(published.sections_of(source, plan))
                    entries += published.entries_of(own, member.entry, folder.path)
                    keys |= {s: digest(plan.owner(s.partition, s.node).name, beneath) for s in own}
        known = (folder.ledger.known(one.file, key) for one, key in keys.items() if not verifies)
        made = {one.file: one for one in known if one}
        wanted = {one.file for one in keys}
        if len(made) < len(keys) or folder.sections() != wanted:
            folder.withdraw_catalog()
        advance = stint("Writing sections", len(keys) - len(made))
        for one in crew.run(
            order, _section_tasks({s: keys[s] for s in keys if s.file not in made})
        ):
            folder.ledger.record(one)
            made[one.file] = one
            advance(1)
        folder.keep_sections(wanted)
        if clipped := sum(bool(one.tally) for one in made.values()):
            log.warning(
                "%s: HEIGHT16 holds %.0f to %.0f m. In %d sections, heights beyond are cut off.",
                *(folder.path, *published.HEIGHT_RANGE_M, clipped),
            )
        return entries, {role: [made[s.file] for s in keys if s.role is role] for role in Role}

    def _write_catalog(self, entries: Sequence[Entry]) -> None:
        collection = in_place_of_sources(self._workshop, entries)
        on_earth = self._workshop.world.ellipsoid.is_earth
        path = self._folder.path / CATALOG
        self._folder.write(CATALOG, collection_bytes(path, collection, {}, on_earth))


def _section_tasks(keys: Mapping[published.Section, str]) -> Iterator[published.SectionTask]:
    pairs = list(keys.items())
    for start in range(0, len(pairs), _SECTIONS_PER_TASK):
        yield published.SectionTask(pairs[start : start + _SECTIONS_PER_TASK])
