"""All kinds of source: the `KIND` of each module in `kinds`, and one for each plug-in."""

import pkgutil
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from ekm_viewer.catalog.description import Entry
from ekm_viewer.providers import kinds
from ekm_viewer.providers.kind import SourceKind
from ekm_viewer.providers.plugin import PLUGIN_GROUP, PluginEntry, plugin_kind


@cache
def own_kinds() -> list[SourceKind[Any]]:
    modules = pkgutil.iter_modules(kinds.__path__, f"{kinds.__name__}.")
    return [import_module(module.name).KIND for module in modules]


def kinds_for(tags: Iterable[str]) -> dict[str, SourceKind[Any]]:
    """By tag. Plug-ins are slow to list, so they are left out unless a tag is none of ours."""
    own = {kind.tag: kind for kind in own_kinds()}
    if {tag.lower() for tag in tags} <= {tag.lower() for tag in own}:
        return own
    return {point.name: plugin_kind(point.name) for point in entry_points(group=PLUGIN_GROUP)} | own


def kind_of(entry: Entry) -> SourceKind[Any]:
    if isinstance(entry, PluginEntry):
        return plugin_kind(entry.kind)
    return next(kind for kind in own_kinds() if type(entry) is kind.entry_type)
