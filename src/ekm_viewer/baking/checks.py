"""What is refused, or warned of, before a bake is planned."""

import logging
from pathlib import Path

from ekm_viewer.baking.job import Workspace
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import GROUND_ROLES, Role
from ekm_viewer.providers.kinds.baked import BakedEntry
from ekm_viewer.providers.kinds.sections import SectionsEntry
from ekm_viewer.sampling.bc1 import has_bc1_encoder

log = logging.getLogger(__name__)

_MAX_TILES = 1e9
"""By a rough count. The list of their jobs would take half a gigabyte."""


def check_bakeable(workspace: Workspace) -> None:
    plans, target = workspace.plans, workspace.folder.resolve()
    for layer in workspace.stack.layers:
        if layer.role and layer.role not in GROUND_ROLES:
            what = layer.role.title.lower()
            log.warning("%s: %s is not baked. Name it beside the baked folder.", layer.name, what)
    if not plans:
        raise InputError("There is nothing to bake. Name a DEM, an image or a collection.")
    if Role.IMAGERY in plans and not has_bc1_encoder():
        raise InputError(
            "Imagery is baked as BC1, whose encoder (ispc-texcomp) is not installed here."
            " Install it, or bake on another machine."
        )
    for entry in workspace.stack.collection.entries:
        folder = entry.folder if isinstance(entry, BakedEntry | SectionsEntry) else None
        if isinstance(folder, Path) and folder.resolve().is_relative_to(target):
            raise InputError(
                f"{workspace.folder}: it is one of the sources. To add to it, name the files"
                " that it was baked from, along with the new ones."
            )
    for role, plan in plans.items():
        if (tiles := plan.footprints.rough_tiles()) > _MAX_TILES:
            finest = plan.footprints.sheets[plan.footprints.finest_levels.argmax()]
            raise InputError(
                f"{finest.provider.report.name}: the {role.value} would be about"
                f" {tiles / 1e9:,.1f} billion tiles, and a bake makes at most one billion."
                " Limit it with --bounds or --max-resolution."
            )
    asked_m = workspace.settings.resolution_m
    if asked_m and asked_m < min(plan.spacing_m for plan in plans.values()) / 16:
        log.warning("--max-resolution %g limits nothing. It is in metres.", asked_m)
