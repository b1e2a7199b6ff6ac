"""The size of a bake, from a sample of its own tiles. No service is asked for any."""

import random
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ekm_viewer.baking.job import Workspace
from ekm_viewer.baking.packing import LeafTiles
from ekm_viewer.baking.plan import PackJob
from ekm_viewer.baking.services import services
from ekm_viewer.catalog.description import Role
from ekm_viewer.providers.baked.codec import NO_RANGE

_SAMPLE = 200
_DEEPEST = 2
_COARSE_BYTES = 3000
"""Coarser tiles would need much of the data read. In a large bake they are one in 64, and in a
small one they are nearly empty."""
_ENTRY_BYTES = 110
_USUAL_BYTES = {Role.IMAGERY: 29_000, Role.HEIGHTS: 70_000}
"""Of a tile of a photo or of mountains, at the data's own level."""


def estimate(workspace: Workspace, jobs: Sequence[PackJob]) -> tuple[float, float]:
    """The tiles that the jobs of one role will store, and their bytes."""
    ends = list(accumulate(job.tiles for job in jobs))
    if not ends:
        return 0, 0
    picks = np.searchsorted(ends, (np.arange(_SAMPLE) + 0.5) / _SAMPLE * ends[-1])
    chance, sizes, remote = random.Random(0), [], services(workspace)
    for index, count in Counter(picks.tolist()).items():
        job = jobs[index]
        levels, _ = workspace.plans[job.role].grow(job.partition, job.root, job.footprints)
        nodes = [pair for one in levels for pair in zip(one.nodes, one.depths, strict=True)]
        leaves, start = LeafTiles(workspace, job.role, job.footprints), chance.random()
        prints = workspace.plans[job.role].footprints
        served = [i for i in job.footprints if prints.sheets[i].provider in remote]
        for number in range(count if nodes else 0):
            node, depth = nodes[int((number + start) / count * len(nodes))]
            if depth > _DEEPEST:
                sizes.append(_COARSE_BYTES)
                continue
            if served:  # Upsampled heights are smooth, and pack smaller.
                beyond = min(max(node.level - int(prints.own_levels[served].max()), 0), 2)
                sizes.append(_USUAL_BYTES[job.role] >> beyond * (job.role is Role.HEIGHTS))
                continue
            samples = leaves.sample(node.patch(job.partition, job.role is Role.IMAGERY))
            frame = leaves.encode(samples, True, NO_RANGE)
            sizes.append(len(frame) + _ENTRY_BYTES if frame else 0)
    scale = ends[-1] / max(len(sizes), 1)
    return scale * int(np.count_nonzero(sizes)), scale * sum(sizes)
