"""Rasters that are named one by one, as a shell's glob gives them, and yet belong together."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ekm_viewer.catalog.description import Entry, Role
from ekm_viewer.catalog.paths import shown
from ekm_viewer.layers.layer import Layer
from ekm_viewer.providers.kinds.raster import RasterEntry, open_rasters
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.raster.naming import Meaning, Nature
from ekm_viewer.providers.raster.neighbours import footprint, why_left_out
from ekm_viewer.providers.raster.provider import RasterProvider
from ekm_viewer.providers.raster.scenes import find_scenes, pictures_of
from ekm_viewer.providers.report import LeftOut
from ekm_viewer.providers.stores import Stores

log = logging.getLogger(__name__)


def with_scenes_joined(
    entries: Sequence[Entry], stores: Stores
) -> tuple[list[Entry], dict[int, Sequence[Provider]]]:
    """The entries with one for each scene, and the providers of those by the entry's `id`."""
    alike: dict[RasterEntry, dict[int, RasterEntry]] = defaultdict(dict)
    for index, entry in enumerate(entries):
        may_be_band = entry.role in (None, Role.IMAGERY) and not entry.built_in
        if may_be_band and isinstance(entry, RasterEntry) and len(entry.files) == 1:
            alike[replace(entry, files=())][index] = entry
    joined, opened = dict(enumerate(entries)), dict[int, Sequence[Provider]]()
    for common, group in alike.items():
        for scene in find_scenes({index: shown(one.files[0]) for index, one in group.items()}):
            if not any(pictures_of(scene, common.read_options)):
                continue
            entry = replace(common, files=tuple(group[i].files[0] for i in scene), named=None)
            first, *others = providers = open_rasters(entry, stores)
            if others or not (first.report.companions or first.report.left_out):
                for provider in providers:
                    provider.close()
                continue
            for index in scene:
                del joined[index]
            joined[min(scene)], opened[id(entry)] = entry, providers
    return [joined[index] for index in sorted(joined)], opened


def without_quality_layers(layers: Sequence[Layer]) -> list[Layer]:
    """A mask or a map of errors would hide the raster that it describes."""
    described = {
        footprint(provider.report): provider
        for layer in layers
        for provider in layer.providers
        if layer.role is not Role.DATA and not layer.entry.built_in and not _as_extra(layer)
    }
    kept, left_out = [], []
    for layer in layers:
        meaning = _as_extra(layer)
        if not meaning or not (main := described.get(footprint(layer.providers[0].report))):
            kept.append(layer)
            continue
        left_out.append(one := LeftOut(layer.providers[0].report.location, why_left_out(meaning)))
        main.report = replace(main.report, left_out=(*main.report.left_out, one))
        layer.providers[0].close()
    if left_out:
        more = f" and {len(left_out) - 1} more" if len(left_out) > 1 else ""
        log.warning("%s%s: left out. %s", left_out[0].location, more, left_out[0].reason)
    return kept


def _as_extra(layer: Layer) -> Meaning | None:
    """What it is, if it is one file that merely describes another, and has no stated role."""
    if len(layer.providers) != 1 or layer.entry.role is not None:
        return None
    meaning = one.meaning if isinstance(one := layer.providers[0], RasterProvider) else None
    is_preview = meaning and meaning.nature is Nature.PREVIEW and meaning.is_certain
    return meaning if is_preview or (meaning and meaning.nature is Nature.QUALITY) else None
