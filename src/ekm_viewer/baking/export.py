"""Bringing a folder's sections in line with its packs."""

import logging
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace

from ekm_viewer.baking.executors import Executor, StartStage
from ekm_viewer.baking.folder import BakeFolder
from ekm_viewer.baking.job import BakeJob
from ekm_viewer.baking.journal import Made
from ekm_viewer.baking.plan import Plan
from ekm_viewer.baking.sections import HEIGHT_RANGE_M, Section, SectionTask, entries_of, sections_of
from ekm_viewer.base.digest import digest
from ekm_viewer.catalog.description import GROUND_ROLES, Entry, Role
from ekm_viewer.providers.kinds.baked import BakedProvider

log = logging.getLogger(__name__)

_PER_TASK = 8


def export_sections(
    bake_job: BakeJob,
    plans: Mapping[Role, Plan],
    folder: BakeFolder,
    executor: Executor,
    start_stage: StartStage,
    verifies: bool,
) -> tuple[list[Entry], dict[Role, list[Made]]]:
    """The job's collection is the baked maps, over what lay beneath their sources."""
    entries: list[Entry] = []
    keys: dict[Section, str] = {}
    with closing(bake_job.open()) as workspace:
        bake_job = replace(bake_job, identities=workspace.identities)
        sources = workspace.stack.sources
        beneath = [
            (one.report.name, one.report.size)
            for layer, one in sources
            if layer.style.visible and not layer.is_own
        ]
        for layer, provider in sources:
            if isinstance(provider, BakedProvider):
                plan = plans[provider.report.role]
                own = list(sections_of(provider, plan))
                entries += entries_of(own, layer.entry, folder.path)
                keys |= {s: digest(plan.owner(s.partition, s.node).name, beneath) for s in own}
    known = (folder.journal.known(one.file, key) for one, key in keys.items() if not verifies)
    made, wanted = {one.file: one for one in known if one}, {one.file for one in keys}
    due = [(one, key) for one, key in keys.items() if one.file not in made]
    if due or folder.sections() != wanted:
        folder.withdraw_catalog()
    advance = start_stage("Writing sections", len(due))
    tasks = (SectionTask(due[start : start + _PER_TASK]) for start in range(0, len(due), _PER_TASK))
    for one in executor.run(bake_job, tasks):
        folder.journal.record(one)
        made[one.file] = one
        advance(1)
    folder.keep_sections(wanted)
    if clipped := sum(bool(one.tally) for one in made.values()):
        log.warning(
            "%s: HEIGHT16 holds %.0f to %.0f m. In %d sections, heights beyond are cut off.",
            *(folder.path, *HEIGHT_RANGE_M, clipped),
        )
    return entries, {role: [made[s.file] for s in keys if s.role is role] for role in GROUND_ROLES}
