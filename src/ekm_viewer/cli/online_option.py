"""--online [NAME]"""

import os
import re
from collections.abc import Iterator

import click

from ekm_viewer.catalog import values
from ekm_viewer.providers.online_sets import SETS, set_name

_OPTION, _LIST = "--online", "list"


def with_sources_apart(args: list[str]) -> list[str]:
    """So that a bare --online does not take the source after it for a set's name."""
    end = args.index("--") if "--" in args else len(args)
    return [
        f"{_OPTION}=" if arg == _OPTION and index + 1 < end and _is_source(args[index + 1]) else arg
        for index, arg in enumerate(args)
    ]


def _is_source(text: str) -> bool:
    """A file that is missing counts too, if it is spelt like one: its own error says more."""
    if text.lower() in (*SETS, _LIST):
        return False
    return bool(re.search(r"[./\\*?\[{~]", text)) or os.path.lexists(text)


def _listing() -> Iterator[str]:
    for name, one in SETS.items():
        yield f"{name}: {one.about}"
        for service in one.services:
            tiles = service.tiles
            assert tiles.role is not None
            yield f"  {tiles.role.value:<9}{service.title}, to zoom {tiles.max_zoom}"
            facts = {"address": tiles.template, "terms": service.terms, "credit": tiles.credit}
            yield from (f"    {label:<9}{text}" for label, text in facts.items())
        yield ""
    yield "A bare --online takes the first set of the body that is open."


def _chosen(context: click.Context, _option: click.Parameter, text: str | None) -> str | bool:
    """As `Globe` takes it."""
    if text is not None and text.lower() == _LIST:
        click.echo("\n".join(_listing()))
        context.exit()
    return text is not None and (values.stated(_OPTION, text, set_name) or True)


online_option = click.option(
    _OPTION,
    is_flag=False,
    flag_value="",
    is_eager=True,
    callback=_chosen,
    metavar="[NAME]",
    help="Open terrain and imagery from the network, under your data. --online list has the names.",
)
