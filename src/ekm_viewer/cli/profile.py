"""--profile, which `view` and `bench` share."""

from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path

import click

from ekm_viewer.profiler.export import check_profile
from ekm_viewer.profiler.recorder import Recorder
from ekm_viewer.render.gl.context import Graphics


def _checked(_context: click.Context, _option: click.Parameter, prefix: Path | None) -> Path | None:
    if prefix is not None:
        check_profile(prefix)
    return prefix


profile_option = click.option(
    "--profile",
    type=click.Path(readable=False, path_type=Path),
    callback=_checked,
    metavar="PREFIX",
    help="At exit, write PREFIX.csv with a row for each frame, and PREFIX.json for Perfetto.",
)


def recording(graphics: Graphics, prefix: Path | None) -> AbstractContextManager[Recorder | None]:
    if prefix is None:
        return nullcontext()
    from ekm_viewer.render.gl.monitor import open_recorder  # Other runs should not wait for it.

    return closing(open_recorder(graphics.gl, prefix))
