"""ekm-viewer bake"""

import json
import logging
import time
from contextlib import closing
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ekm_viewer.baking.settings import MAX_REQUESTS, STEP_RANGE_M, Settings
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds, Collection, Role
from ekm_viewer.catalog.paths import CATALOG
from ekm_viewer.cli.data_options import DataOptions, data_options
from ekm_viewer.cli.options import json_option, output_option, parsed
from ekm_viewer.cli.progress import progress_bars
from ekm_viewer.providers.kinds.online import OnlineEntry

log = logging.getLogger(__name__)
if TYPE_CHECKING:
    from ekm_viewer.baking.bake import Outcome


def _step_m(text: str) -> float:
    low_m, high_m = STEP_RANGE_M
    if not low_m <= (step_m := values.length_m(text)) <= high_m:
        raise InputError(f"'{text}' is out of range. Write metres from {low_m:g} to {high_m:g}.")
    return step_m


@click.command()
@data_options
@output_option("A new or empty folder, or one of an earlier bake.", metavar="DIR")
@parsed(
    "--bounds", parse=values.bounds, metavar="WEST,SOUTH,EAST,NORTH", help="Bake only this area."
)
@parsed(
    "--max-resolution",
    "resolution_m",
    parse=values.length_m,
    metavar="METRES",
    help="Keep detail only down to this size. Your data's own pixel size makes a small folder.",
)
@parsed(
    "--height-step",
    "step_m",
    parse=_step_m,
    default=f"{Settings.step_m:g}",
    show_default=True,
    metavar="METRES",
    help="Round heights to this.",
)
@click.option(
    "--format",
    "layout",
    type=click.Choice(["packs", "sections"], case_sensitive=False),
    default="packs",
    help="sections is the published EKM layout.",
)
@click.option(
    "--max-requests",
    type=click.IntRange(1),
    metavar="N",
    help=f"Ask a service for up to this many tiles. The default is {MAX_REQUESTS:,}.",
)
@click.option("--workers", type=click.IntRange(1), help="Processes. The default is one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster that it heads.")
@click.option("--dry-run", is_flag=True, help="Estimate the size, and write nothing.")
@click.option("--replace", is_flag=True, help="Drop what the folder held and this leaves out.")
@click.option("--verify", is_flag=True, help="Check every file of the folder, and mend it.")
@json_option
def bake(
    data: DataOptions,
    path: Path,
    bounds: Bounds | None,
    resolution_m: float | None,
    step_m: float,
    layout: str,
    max_requests: int | None,
    workers: int | None,
    scheduler: str | None,
    dry_run: bool,
    replace: bool,
    verify: bool,
    as_json: bool,
) -> None:
    """Prepare tiles ahead of time, for data that is too large to read live, or to keep an area
    of a map service for use offline.

    Run it again to finish a bake that was stopped, or with more sources to add them.
    """
    from ekm_viewer.baking import executors  # The viewer should not wait for these imports.
    from ekm_viewer.baking.bake import Bake

    if scheduler and workers:
        raise InputError("A cluster has workers of its own. Give --workers or --scheduler.")
    settings = Settings(step_m, bounds or WHOLE_GLOBE, resolution_m, max_requests=max_requests)
    start_executor = partial(executors.local_executor, workers or executors.usable_cores())
    start_executor = partial(executors.cluster_executor, scheduler) if scheduler else start_executor
    started = time.monotonic()
    collection = _with_online(data.collection(), bool(data.online))
    job = Bake(collection, path, settings, data.cache_dir, replace, layout == "sections")
    with closing(job):
        for address, count in job.requests.items():
            click.echo(
                f"{address}: {count:,} request{'s' * (count != 1)} for tiles"
                " (fewer if some are cached, and more if it has gaps).",
                err=as_json,
            )
        if dry_run:
            outcomes = job.estimate()
        else:
            with progress_bars() as start:
                outcomes = job.run(start_executor, start, verify)
    if as_json:
        result = {
            "output": str(path / CATALOG),
            "estimated": dry_run,
            "bytes": sum(outcome.bytes for outcome in outcomes.values()),
            "requests": sum(job.requests.values()),
            "seconds": round(time.monotonic() - started, 3),
            "maps": {role.value: asdict(outcome) for role, outcome in outcomes.items()},
        }
        click.echo(json.dumps(result, indent=2))
        return
    for role, outcome in outcomes.items():
        click.echo(_line(role, outcome, dry_run, step_m))
    click.echo(
        "That is an estimate; nothing was written."
        if dry_run
        else f"Wrote {(path / CATALOG).absolute()}"
    )


def _line(role: Role, outcome: "Outcome", dry_run: bool, step_m: float) -> str:
    from rich.filesize import decimal

    about, kept = "about " * dry_run, outcome.tiles - outcome.new_tiles
    return (
        f"{role.value.capitalize()}: {about}{outcome.tiles:,} tiles, {decimal(outcome.bytes)},"
        f" with samples {float(f'{outcome.spacing_m:.3g}'):g} m apart"
        + (f" in steps of {step_m:g} m" if role is Role.HEIGHTS else "")
        + (f" ({kept:,} tiles were there already)" if kept else "")
    )


def _with_online(collection: Collection, is_asked_for: bool) -> Collection:
    """An online set is baked as the lowest of the sources, unless only a collection names it."""
    online = [one for one in collection.entries if isinstance(one, OnlineEntry)]
    entries = [one for one in collection.entries if not isinstance(one, OnlineEntry)]
    if is_asked_for:
        lowest = min((one.priority for one in entries), default=0) - 1
        entries += [replace(one, built_in=False, priority=lowest) for one in online]
    elif online:
        log.warning(
            "The collection's online set is not baked. To keep an area of it, add --online."
        )
    return replace(collection, entries=tuple(entries))
