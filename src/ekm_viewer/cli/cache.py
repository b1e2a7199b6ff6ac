"""ekm-viewer cache"""

import json
from pathlib import Path

import click

from ekm_viewer.caching.disk import DiskCache, default_folder
from ekm_viewer.cli.options import cache_option, json_option


@click.command()
@click.argument(
    "action", type=click.Choice(["show", "clear"], case_sensitive=False), default="show"
)
@click.option("--clear", is_flag=True, help="The same as the action clear.")
@cache_option
@json_option
def cache(action: str, clear: bool, cache_dir: Path | None, as_json: bool) -> None:
    """Show the disk cache, or clear it. That is safe while viewers are open."""
    folder = (cache_dir or default_folder()).absolute()
    disk, cleared = DiskCache(folder), None
    if clear or action == "clear":
        cleared = disk.clear()
    sizes = [entry.nbytes for entry in disk.stored()]
    if as_json:
        result = {
            "folder": str(folder),
            "entries": len(sizes),
            "bytes": sum(sizes),
            "limit_bytes": disk.budget_bytes,
            "cleared_bytes": cleared or 0,
        }
        click.echo(json.dumps(result))
    elif cleared is not None:
        click.echo(f"Cleared {cleared / 1e6:,.1f} MB from {folder}")
        if sizes:
            click.echo(f"{sum(sizes) / 1e6:,.1f} MB is in use, and stays.")
    else:
        click.echo(
            f"{folder}: {len(sizes):,} entries,"
            f" {sum(sizes) / 1e6:,.1f} MB of at most {disk.budget_bytes / 1e6:,.0f} MB"
        )
