"""The published EKM layout, written from a finished bake.

A section has no gaps, so it holds the baked data over whatever lay beneath it.
"""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ekm_viewer.baking.folder import SECTIONS
from ekm_viewer.baking.job import Workspace
from ekm_viewer.baking.journal import Made, writing
from ekm_viewer.baking.plan import Plan
from ekm_viewer.base.arrays import Array
from ekm_viewer.catalog.description import Datum, Entry, Role
from ekm_viewer.geodesy.grid import GUTTER, TILE, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.providers.baked.nodes import Node
from ekm_viewer.providers.kinds.baked import BakedProvider
from ekm_viewer.providers.kinds.sections import (
    HEIGHT16_CODES_PER_M,
    HEIGHT16_LOWEST_M,
    SectionsEntry,
)
from ekm_viewer.sampling.bc1 import BC1_BLOCK, flipped_bc1
from ekm_viewer.streaming.channels import HEIGHTS, IMAGERY, TileKey
from ekm_viewer.streaming.producer import TileProducer

_LEVELS = 2
"""A section is the tiles of a node this many levels up."""
TILES_ACROSS = 1 << _LEVELS
BYTES_PER_TILE = {Role.HEIGHTS: 2 * TILE**2, Role.IMAGERY: TILE**2 // 2}
"""Before heights are deflated."""
HEIGHT_RANGE_M = HEIGHT16_LOWEST_M, HEIGHT16_LOWEST_M + 65535 / HEIGHT16_CODES_PER_M
_COARSEST_LEVEL = 4
"""Its sections end on 45°."""
_FEW = 4
_WORDS = {Partition.EQUATORIAL: "Equator", Partition.NORTH: "North", Partition.SOUTH: "South"}


class Section(NamedTuple):
    role: Role
    partition: Partition
    level: int
    x: int
    y: int

    @property
    def node(self) -> Node:
        return Node(self.level - _LEVELS, self.x, self.y)

    @property
    def map_name(self) -> str:
        return _WORDS[self.partition] + self.role.value.capitalize()

    @property
    def folder(self) -> str:
        return f"{SECTIONS}/{self.map_name}{self.level}"

    @property
    def pattern(self) -> str:
        ending = "dx1" if self.role is Role.IMAGERY else "h16"
        return f"{self.map_name[0]}{self.level}_%X3_%Y3.{ending}"

    @property
    def file(self) -> str:
        name = self.pattern.replace("%X3", f"{self.x:03}").replace("%Y3", f"{self.y:03}")
        return f"{self.folder}/{name}"


@dataclass(frozen=True)
class SectionTask:
    sections: list[tuple[Section, str]]
    """Each with its key in the journal."""

    def __call__(self, workspace: Workspace) -> list[Made]:
        producer, made = TileProducer(workspace.stack, compress=True), []
        for section, key in self.sections:
            data, clipped = _contents(section, producer)
            with writing(workspace.folder / section.file) as file:
                file.write(data)
            made.append(Made(section.file, key, clipped, is_new=True))
        return made


def sections_of(source: BakedProvider, plan: Plan) -> Iterator[Section]:
    """From the finest level to the first that holds all the data in a few sections.

    Coarser ones would hide ever more of the ground around the data under a blurred copy of it.
    """
    found: dict[int, set[tuple[Partition, Node]]] = defaultdict(set)
    for partition, tree in source.trees.items():
        for node in tree.nodes():
            if node.level >= _COARSEST_LEVEL:
                found[node.level].add((partition, node.ancestor(node.level - _LEVELS)))
    if _COARSEST_LEVEL not in found or plan.footprints.finest_levels.min() < _COARSEST_LEVEL:
        side = 1 << _COARSEST_LEVEL - _LEVELS
        whole = (Node(_COARSEST_LEVEL - _LEVELS, *divmod(i, side)) for i in range(side**2))
        found[_COARSEST_LEVEL] = {(part, node) for node in whole for part in source.trees}
    prints = plan.footprints
    complete = min(prints.own_levels.min(), prints.fill_levels.min())
    for level in sorted(found, reverse=True):
        inside = sorted((part, node) for part, node in found[level] if _is_inside(part, node))
        yield from (Section(plan.role, part, level, node.x, node.y) for part, node in inside)
        if level <= complete and len(inside) <= _FEW:
            return


def entries_of(sections: list[Section], like: Entry, folder: Path) -> list[SectionsEntry]:
    """One for each map and level."""
    firsts = {(one.partition, -one.level): one for one in reversed(sections)}
    entries = []
    for _, one in sorted(firsts.items()):
        pixel_deg, side = math.degrees(step_rad(one.level)), TILES_ACROSS * TILE
        shift = 0.5 * (one.role is Role.HEIGHTS)  # Our heights lie on corners, and theirs between.
        west, south = ((index * side - shift) * pixel_deg - 180 for index in (one.x, one.y))
        entry = SectionsEntry(
            map_name=one.map_name,
            file_type="DXT1" if one.role is Role.IMAGERY else "HEIGHT16",
            partition=one.partition,
            folder=folder / one.folder,
            pattern=one.pattern,
            corner_deg=(west, south),
            corner_section=(one.x, one.y),
            section_size=(side, side),
            pixel_deg=(pixel_deg, pixel_deg),
            top_down=True,
            datum=Datum.ELLIPSOID if one.role is Role.HEIGHTS else None,
        )
        entries.append(replace(entry, role=like.role, priority=like.priority, credit=like.credit))
    return entries


def _is_inside(partition: Partition, node: Node) -> bool:
    size_rad = TILE * step_rad(node.level)
    nearest = (max(abs((i + 0.5) * size_rad - math.pi) - size_rad / 2, 0) for i in node[1:])
    return bool(partition.grid_outside_rad(*nearest) < 1e-12)


def _contents(section: Section, producer: TileProducer) -> tuple[bytes, int]:
    channel = IMAGERY if section.role is Role.IMAGERY else HEIGHTS

    def tile(column: int, row: int) -> Array:
        x, y = section.x * TILES_ACROSS + column, section.y * TILES_ACROSS + row
        key = TileKey(channel, section.partition, section.level, x, y)
        if channel is HEIGHTS:
            return producer.read(key)[:TILE, :TILE]
        rim = GUTTER // BC1_BLOCK
        return producer.make(key).texels[rim:-rim, rim:-rim]

    steps = range(TILES_ACROSS)
    whole = np.vstack([np.hstack([tile(column, row) for column in steps]) for row in steps])
    if channel is IMAGERY:
        return flipped_bc1(whole).tobytes(), 0
    codes = np.rint((whole[::-1] - HEIGHT16_LOWEST_M) * HEIGHT16_CODES_PER_M)
    held = codes.clip(0, 65535)
    return zlib.compress(held.astype("<u2").tobytes(), 1), int(np.count_nonzero(held != codes))
