"""The group of commands."""

import click

from ekm_viewer.cli.bake import bake
from ekm_viewer.cli.bench import bench
from ekm_viewer.cli.cache import cache
from ekm_viewer.cli.command import Command
from ekm_viewer.cli.compare import compare
from ekm_viewer.cli.cubemap import cubemap
from ekm_viewer.cli.doctor import doctor
from ekm_viewer.cli.height import height
from ekm_viewer.cli.info import info
from ekm_viewer.cli.online_option import with_sources_apart
from ekm_viewer.cli.render import render
from ekm_viewer.cli.view import view


class _ViewByDefault(Command, click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (*self.commands, "-h", "--help", "--version"):
            args = ["view", *args]
        return super().parse_args(ctx, with_sources_apart(args))


@click.group(
    cls=_ViewByDefault,
    commands=[view, render, height, info, bench, bake, cubemap, compare, cache, doctor],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="ekm-viewer")
def commands() -> None:
    """Fly over DEMs and imagery on a true WGS84 globe, straight from the files.

    A SOURCE is a raster, a folder or glob of rasters, a URL, a map collection (.xml), a baked
    folder, or an overlay (a track or a vector file). With no command, a window opens:
    ekm-viewer dem.tif photo.tif
    """
