"""The requests that a bake makes of map services: counted, and bounded, before any is made."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from ekm_viewer.baking.job import Workspace
from ekm_viewer.baking.plan import PackJob, Plan, Tiles
from ekm_viewer.baking.settings import MAX_REQUESTS
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds, Role
from ekm_viewer.compositing.mosaic import COLOUR_OVERSAMPLING
from ekm_viewer.geodesy.grid import TILE, Patch, resolving_level, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.providers.provider import Download, Provider

_MAX_UNBOUNDED = 256
"""A whole world at zoom 4."""
_SURELY = 4
"""A rough count is too high by less than this."""
_FEATHER_PIXELS = 3


def services(workspace: Workspace) -> list[Provider]:
    return [one for one in workspace.providers if one.downloads(()) is not None]


def check_roughly(workspace: Workspace) -> None:
    """Refuses a job that is far too large, which would take long even to plan."""
    for service in services(workspace):
        prints = workspace.plans[service.report.role].footprints
        levels = prints.finest_levels[[sheet.provider is service for sheet in prints.sheets]]
        pixel_rad = max(service.spacing_rad, step_rad(int(levels.max(initial=0))))
        area_sr = _shared_sr(service.report.extent, workspace.settings.bounds)
        if (count := area_sr / (TILE * pixel_rad) ** 2) > _SURELY * _limit(workspace, service):
            raise _too_many(workspace, service, f"roughly {float(f'{count:.1g}'):,.0f}")


def planned_downloads(
    workspace: Workspace, service: Provider, jobs: Sequence[PackJob]
) -> list[Download]:
    """One for each tile of the service that those jobs, of its role, will read."""
    plan, limit = workspace.plans[service.report.role], _limit(workspace, service)
    patches = chain.from_iterable(_patches(plan, service, job) for job in jobs)
    found = list(islice(service.downloads(patches) or (), limit + 1))
    if len(found) > limit:
        raise _too_many(workspace, service, f"more than {limit:,}")
    return found


def _patches(plan: Plan, service: Provider, job: PackJob) -> Iterator[Patch]:
    """Only a job's finest tiles are made from the sources."""
    prints = plan.footprints
    if not (own := [i for i in job.footprints if prints.sheets[i].provider is service]):
        return
    for level, x, y, depths in plan.grow(job.partition, job.root, job.footprints)[0]:
        is_read = np.zeros(len(x), bool)
        for index in own:
            is_read |= prints.levels(job.partition, level, x, y, np.full_like(x, index)) >= 0
        is_read &= (depths == 0) & prints.may_show(job.partition, level, x, y)
        yield from _merged(
            service, job.partition, Tiles(level, x[is_read], y[is_read], depths[is_read])
        )


def _merged(service: Provider, partition: Partition, tiles: Tiles) -> Iterator[Patch]:
    """Tiles that are finer than the service all read its deepest zoom, so one patch can stand for
    all those within a coarser tile."""
    centred = service.report.role is Role.IMAGERY
    level = min(tiles.level, resolving_level(service.spacing_rad) + centred * COLOUR_OVERSAMPLING)
    is_feathered = centred and service.extent.radius_rad <= 3
    margin = round(is_feathered * _FEATHER_PIXELS * service.spacing_rad / step_rad(level))
    up, groups = tiles.level - level, defaultdict(list)
    for node in tiles.nodes:
        groups[node.ancestor(level)].append((node.x, node.y))
    for group in groups.values():
        x, y = (np.min(group, axis=0) * TILE >> up).tolist()
        right, top = (-(-(np.max(group, axis=0) + 1) * TILE >> up) + (not centred)).tolist()
        yield Patch(partition, level, x, y, right - x, top - y, centred).padded(margin + (up > 0))


def _is_unbounded(workspace: Workspace, service: Provider) -> bool:
    settings, (west, _, east, _) = workspace.settings, service.report.extent
    return settings.bounds == WHOLE_GLOBE and not settings.resolution_m and east - west > 359


def _limit(workspace: Workspace, service: Provider) -> int:
    usual = _MAX_UNBOUNDED if _is_unbounded(workspace, service) else MAX_REQUESTS
    return workspace.settings.max_requests or usual


def _too_many(workspace: Workspace, service: Provider, count: str) -> InputError:
    where = service.report.location
    if _is_unbounded(workspace, service):
        return InputError(
            f"{where}: the bake is unbounded, and the whole world would take {count} requests."
            " Give --bounds WEST,SOUTH,EAST,NORTH."
        )
    return InputError(
        f"{where}: the bake would take {count} requests. Narrow it with --bounds or"
        f" --max-resolution, or raise --max-requests from {_limit(workspace, service):,} if the"
        " service's terms allow it."
    )


def _shared_sr(one: Bounds, other: Bounds) -> float:
    """The solid angle in which two boxes overlap."""
    across_deg = sum(
        max(min(one[2] + turn, other[2]) - max(one[0] + turn, other[0]), 0)
        for turn in (-360, 0, 360)
    )
    south, north = (math.radians(lat) for lat in (max(one[1], other[1]), min(one[3], other[3])))
    return math.radians(across_deg) * max(math.sin(north) - math.sin(south), 0)
