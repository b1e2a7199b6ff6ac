"""A finished bake as its manifest and its catalog describe it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ekm_viewer.baking.job import Workspace
from ekm_viewer.baking.journal import Made
from ekm_viewer.baking.plan import PackJob
from ekm_viewer.catalog.description import Collection, Entry, Role
from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.baked.codec import NO_RANGE, Range, decode, joined_range
from ekm_viewer.providers.baked.manifest import BakedMap
from ekm_viewer.providers.baked.nodes import ROOT
from ekm_viewer.providers.baked.pack import FOLDER, Pack
from ekm_viewer.providers.kinds.baked import BakedEntry
from ekm_viewer.sampling.detail import Detail

_MAX_DETAILS = 1024
"""Every frame looks through them."""


def baked_map(
    workspace: Workspace, jobs: Sequence[PackJob], made: Mapping[str, Made]
) -> BakedMap | None:
    """The map from the jobs of one role. None if they found no data."""
    tops = [job for job in jobs if job.root == ROOT and made[job.name].exists]
    if not tops:
        return None
    role = tops[0].role
    prints = workspace.plans[role].footprints
    used = sorted({i for job in tops for i in job.footprints})
    step_m = workspace.settings.step_m if role is Role.HEIGHTS else None
    ranges_m = [_range_m(workspace, job.name) for job in tops if step_m]
    return BakedMap(
        packs={job.partition: job.name for job in tops},
        details=_merged(prints.details(used)),
        bounds=prints.bounds(used),
        tiles=sum(made[job.name].tally for job in jobs),
        synthetic=any(prints.sheets[i].provider.report.synthetic for i in used),
        step_m=step_m,
        range_m=joined_range(*ranges_m) if step_m else None,
    )


def baked_entry(workspace: Workspace, role: Role) -> BakedEntry:
    own = [one.entry for one, _ in workspace.stack.sources if one.is_own and one.role is role]
    return BakedEntry(
        folder=workspace.folder,
        role=role,
        priority=max(entry.priority for entry in own),
        credit="; ".join(dict.fromkeys(entry.credit for entry in own if entry.credit)),
    )


def in_place_of_sources(workspace: Workspace, entries: Sequence[Entry]) -> Collection:
    """It keeps the places, the view, and as much of the built-in Earth as lay beneath."""
    stack = workspace.stack
    beneath = [entry for entry in stack.collection.entries if entry.built_in]
    ellipsoid = None if stack.ellipsoid == WGS84 else stack.ellipsoid
    return replace(stack.collection, entries=(*entries, *beneath), ellipsoid=ellipsoid)


def _range_m(workspace: Workspace, name: str) -> Range:
    """Data can be too small to leave a trace in the coarsest tiles."""
    pack = Pack.at(workspace.folder / FOLDER / name)
    tops = [n for n in pack.tiles if not n.level or n.ancestor(n.level - 1) not in pack.tiles]
    below = [v for n, v in pack.packs.items() if n.ancestor(n.level - 1) not in pack.tiles]
    ranges_m = [decode(pack.frame(node), workspace.settings.step_m).range_m for node in tops]
    return joined_range(NO_RANGE, *ranges_m, *(_range_m(workspace, other) for other in below))


def _merged(details: list[Detail]) -> list[Detail]:
    """Neighbours of one level become one, in ever larger cells until few enough are left."""
    cell = float(np.median([one.extent.radius_rad for one in details]))
    groups = [[one] for one in details]
    while len(groups) > _MAX_DETAILS:
        cell, cells = cell * math.sqrt(2), defaultdict(list)
        for one in details:
            cells[one.level, *(one.extent.centre // cell).tolist()].append(one)
        groups = list(cells.values())
    return [
        Detail(
            Cap.around_caps([one.extent for one in group]),
            max(one.reach_rad for one in group),
            min(one.spacing_rad for one in group),
            group[0].level,
        )
        for group in groups
    ]
