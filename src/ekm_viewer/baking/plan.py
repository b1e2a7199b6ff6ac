"""One role's tiles, divided into jobs that each make a pack.

A job's name is a hash of all that its tiles depend on. So a pack that exists is right, and a
change of the sources renames only the packs that it touches.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ekm_viewer.baking.footprints import Footprints
from ekm_viewer.baking.settings import Settings
from ekm_viewer.base.arrays import Ints
from ekm_viewer.base.digest import digest
from ekm_viewer.caching import disk
from ekm_viewer.catalog.description import Role
from ekm_viewer.compositing.mosaic import Mosaic
from ekm_viewer.geodesy.grid import TILE, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.providers.baked.manifest import FORMAT_VERSION
from ekm_viewer.providers.baked.nodes import ROOT, Node

_SHALLOWEST_PACK = 3
"""A subtree with fewer levels below its root stays in the pack above."""
_COUNTED_JOBS = 256
_QUARTERS = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])


class Tiles(NamedTuple):
    """Those of one level of a job, row by row."""

    level: int
    x: Ints
    y: Ints
    depths: Ints
    """How many finer levels there may be within each. With none, it is made from the sources."""

    @property
    def nodes(self) -> list[Node]:
        return [
            Node(self.level, x, y) for x, y in zip(self.x.tolist(), self.y.tolist(), strict=True)
        ]


@dataclass(eq=False, slots=True)
class PackJob:
    role: Role
    partition: Partition
    root: Node
    footprints: tuple[int, ...]
    depth: int
    children: Sequence["PackJob"] = ()
    beside: Sequence["PackJob"] = ()
    """Finer packs just outside it, which its filters reach into."""
    name: str = ""
    stage: int = 0
    """It reads only packs of earlier stages."""
    tiles: float = 0
    """About how many it must try. Some will hold nothing."""


class Plan:
    def __init__(self, stack: LayerStack, role: Role, settings: Settings) -> None:
        self.role, self._settings, self._ellipsoid = role, settings, stack.ellipsoid
        entries = {one: layer.entry for layer, one in stack.sources if layer.is_own}
        whole = stack.imagery if role is Role.IMAGERY else stack.heights
        sheets = sorted(
            (s for s in whole.sheets if s.provider in entries), key=lambda s: s.provider.number
        )
        self._mosaic = whole.only(sheets)
        self.footprints = Footprints(self._mosaic, role, settings, stack.ellipsoid.a_m)
        # Web tiles and plug-ins cannot tell when they change, so their description stands in.
        self.identities = {
            one: digest(
                one.identity or entries[one],
                # The built-in geoid is the same in every installation, though its file is not.
                one.geoid and (one.geoid is stack.sea_level or one.geoid.identity),
                (float(sheet.priority), sheet.coarser_rad, one.home),
                *([sheet.opacity] if sheet.opacity < 1 else []),
            )
            for sheet in sheets
            for one in [sheet.provider]
        }
        self._jobs: dict[tuple[Partition, Node], PackJob] = {}

    @property
    def spacing_m(self) -> float:
        """The spacing of the finest samples anywhere."""
        level = self.footprints.finest_levels[self.footprints.shows].max(initial=0)
        return step_rad(int(level)) * self._ellipsoid.a_m

    def mosaic(self, footprints: Sequence[int]) -> Mosaic:
        return self._mosaic.only(list(dict.fromkeys(self.footprints.sheets[i] for i in footprints)))

    def jobs(self) -> list[PackJob]:
        """Each after those that it reads."""
        everything = tuple(range(len(self.footprints.sheets)))
        for partition in Partition:
            self._add(PackJob(self.role, partition, ROOT, everything, 1 << 8))
        jobs = sorted(self._jobs.values(), key=lambda job: -job.root.level)
        for job in jobs:
            job.beside = tuple(self._beside(job))
            job.stage = max((other.stage + 1 for other in (*job.children, *job.beside)), default=0)
            job.name = self._name(job)
        self._count([job for job in jobs if not job.tiles and job.root != ROOT])
        return [job for job in jobs if job.tiles]

    def owner(self, partition: Partition, node: Node) -> PackJob:
        """The job whose pack is the place for a tile."""
        lineage = reversed(list(node.lineage()))
        return next(self._jobs[partition, one] for one in lineage if (partition, one) in self._jobs)

    def grow(
        self, partition: Partition, root: Node, footprints: Sequence[int]
    ) -> tuple[list[Tiles], list[PackJob]]:
        """A job's own tiles, from its root down, and the jobs below them."""
        span, levels, below = self._settings.pack_levels, [], []
        # Each tile is paired only with the footprints that touched its parent.
        which = np.array(footprints, np.int64)
        x, y, bands = np.array([root.x]), np.array([root.y]), np.zeros(1, np.int64)
        tile, level = np.zeros_like(which), root.level
        while len(x):
            wanted = self.footprints.levels(partition, level, x[tile], y[tile], which)
            tile, which, wanted = tile[wanted >= 0], which[wanted >= 0], wanted[wanted >= 0]
            finest = np.full(len(x), -1)
            np.maximum.at(finest, tile, wanted)
            depths = np.maximum(finest - level, 0)
            apart = (depths // span < bands) & (depths >= min(_SHALLOWEST_PACK, span - 1))
            for i in np.flatnonzero(apart).tolist():
                node, own = Node(level, int(x[i]), int(y[i])), tuple(which[tile == i].tolist())
                below.append(PackJob(self.role, partition, node, own, int(depths[i])))
            mine = np.flatnonzero((finest >= 0) & ~apart)
            mine = mine[np.lexsort((x[mine], y[mine]))]
            levels.append(Tiles(level, x[mine], y[mine], depths[mine]))

            parents = mine[depths[mine] > 0]
            ranks = np.full(len(x), -1)
            ranks[parents] = np.arange(len(parents))
            x, y = ((2 * np.array([x, y])[:, parents, None]) + _QUARTERS[:, None]).reshape(2, -1)
            bands, goes_on = np.repeat(depths[parents] // span, 4), ranks[tile] >= 0
            tile = (4 * ranks[tile[goes_on], None] + np.arange(4)).ravel()
            which, level = np.repeat(which[goes_on], 4), level + 1
        return levels, below

    def _add(self, job: PackJob) -> None:
        self._jobs[job.partition, job.root] = job
        if job.depth >= self._settings.pack_levels:
            levels, job.children = self.grow(job.partition, job.root, job.footprints)
            job.tiles = sum(len(tiles.x) for tiles in levels)
            if job.root == ROOT:
                zeros = np.zeros(len(job.footprints), np.int64)
                which = np.array(job.footprints)
                wanted = self.footprints.levels(job.partition, 0, zeros, zeros, which)
                job.footprints = tuple(which[wanted >= 0].tolist())
            for child in job.children:
                self._add(child)

    def _count(self, jobs: list[PackJob]) -> None:
        """Of many, only some are counted, and the others taken to be as full."""
        some = jobs[:: len(jobs) // _COUNTED_JOBS + 1]
        for job in some:
            levels, _ = self.grow(job.partition, job.root, job.footprints)
            job.tiles = sum(len(tiles.x) for tiles in levels)
        fullness = sum(job.tiles / 4**job.depth for job in some) / max(len(some), 1)
        for job in jobs:
            job.tiles = job.tiles or fullness * 4**job.depth

    def _beside(self, job: PackJob) -> Iterator[PackJob]:
        level, x, y = job.root
        side = 1 << level
        around = {
            Node(level, (x + i) % side, y + j)
            for i, j in product((-1, 0, 1), repeat=2)
            if 0 <= y + j < side
        }
        around.remove(job.root)
        for owner in dict.fromkeys(self.owner(job.partition, node) for node in sorted(around)):
            for other in owner.children:
                if other.root.level > level and _adjoins(other.root, job.root):
                    yield other

    def _name(self, job: PackJob) -> str:
        prints, settings = self.footprints, self._settings
        sheets = [prints.sheets[i] for i in job.footprints]
        tiers = [self._mosaic.tiers[sheet] for sheet in sheets]
        numbers = {tier: number for number, tier in enumerate(dict.fromkeys(tiers))}
        sources = [
            (self.identities[sheet.provider], numbers[tier], int(prints.finest_levels[i]))
            for i, sheet, tier in zip(job.footprints, sheets, tiers, strict=True)
        ]
        is_inside = prints.holds(job.root.patch(job.partition, False).cap.grown(1.1))
        key = digest(
            (FORMAT_VERSION, disk.FORMAT_VERSION, self._ellipsoid, settings.pack_levels),
            settings.step_m if self.role is Role.HEIGHTS else None,
            None if is_inside else settings.bounds,
            (sources, prints.own_levels[list(job.footprints)].tolist()),
            [other.name for other in (*job.children, *job.beside)],
        )
        place = "-".join(map(str, job.root))
        return f"{self.role.value}-{job.partition.name.lower()}-{place}-{key[:20]}.zip"


def _adjoins(fine: Node, root: Node) -> bool:
    """Whether a finer node lies outside a root, and within two of the root's samples."""
    scale, side = 1 << fine.level - root.level, 1 << fine.level
    across = abs((fine.x + 0.5 - (root.x + 0.5) * scale + side / 2) % side - side / 2)
    along = abs(fine.y + 0.5 - (root.y + 0.5) * scale)
    return 0 <= max(across, along) - (scale + 1) / 2 <= 2 * scale / TILE
