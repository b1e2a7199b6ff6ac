"""One map of a baked folder, on disk or on a server, as a source."""

import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import cv2

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.description import Datum, Entry, Location, Role
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.keys import with_keys
from ekm_viewer.catalog.paths import in_any_case, inside, is_url, shown
from ekm_viewer.catalog.watch import Watch
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.network.http import Http
from ekm_viewer.network.remote_file import RemoteFile
from ekm_viewer.providers.baked.manifest import FORMAT_VERSION, MANIFEST, Manifest
from ekm_viewer.providers.baked.nodes import ROOT
from ekm_viewer.providers.baked.pack import FOLDER, Pack
from ekm_viewer.providers.baked.tree import PackTree, Shelf
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, SourceKind, common_fields
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.detail import Detail, Details, nearness
from ekm_viewer.sampling.samples import Samples
from ekm_viewer.sampling.upsample import coarsened, upsampled

_TILE_BYTES = {Role.HEIGHTS: 32 << 20, Role.IMAGERY: 16 << 20}
"""A tile with a gutter takes from nine stored ones, and those of heights are kept decoded."""
_REMOTE_BYTES = 1 << 20
"""The memory for each open pack. The disk cache has the rest."""


@dataclass(frozen=True, kw_only=True, repr=False)
class BakedEntry(Entry):
    """One map of a baked folder."""

    datum: Datum | Path | None = Datum.ELLIPSOID
    folder: Location


class BakedProvider(Provider):
    is_composited, has_true_bounds = True, False

    def __init__(self, entry: BakedEntry, ellipsoid: Ellipsoid, stores: Stores) -> None:
        folder, role, watch = entry.folder, entry.role or Role.HEIGHTS, Watch()
        manifest = _manifest(inside(folder, MANIFEST), stores.http, watch)
        if role not in manifest.maps:
            raise InputError(
                f"{shown(folder)}: no {role.value} are baked there."
                " Run the bake again, or take the map out of the collection."
            )
        if not manifest.ellipsoid.is_same_body(ellipsoid):
            raise InputError(
                f"{shown(folder)}: it was baked for a body with a radius of"
                f" {manifest.ellipsoid.a_m / 1000:.0f} km. Open one body at a time."
            )
        baked = manifest.maps[role]
        open_pack = partial(_open_pack, folder, stores.http, watch)
        shelf = Shelf(open_pack, baked.step_m, _TILE_BYTES[role])
        self.trees = {part: PackTree({ROOT: name}, shelf) for part, name in baked.packs.items()}
        self._details = Details(baked.details)
        extent = Cap.around_caps([detail.extent for detail in baked.details])
        self.reach_rad = max(detail.reach_rad for detail in baked.details)
        spacing_rad = min(detail.spacing_rad for detail in baked.details)
        units = None
        if baked.range_m is not None:
            low_m, high_m = baked.range_m
            units = f"m, in steps of {baked.step_m:g}, from {low_m:z.0f} to {high_m:z.0f}"
        own = (
            folder.resolve() if isinstance(folder, Path) else PurePosixPath(unquote(shown(folder)))
        )
        report = Report(
            name=f"{own.name} (synthetic)" if baked.synthetic else own.name,
            location=shown(folder),
            format=f"{baked.tiles:,} baked tiles, version {FORMAT_VERSION}",
            role=role,
            crs="the partitions' grids",
            extent=baked.bounds,
            resolution_m=spacing_rad * ellipsoid.a_m,
            units=units,
            synthetic=baked.synthetic,
        )
        super().__init__(report, extent, spacing_rad, digest(sorted(baked.packs.values())), watch)

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        context.checkpoint()
        if (tree := self.trees.get(patch.partition)) is None:
            return None
        if patch.centred == (self.report.role is Role.IMAGERY):
            return tree.sample(patch)
        # Heights lie on corners and colours between them. The other places are amid four.
        x, y = patch.x - (not patch.centred), patch.y - (not patch.centred)
        size = patch.columns + 1, patch.rows + 1
        around = tree.sample(Patch(patch.partition, patch.level, x, y, *size, not patch.centred))
        return around and around.mapped(lambda plane: cv2.blur(plane, (2, 2))[1:, 1:])

    def smooth(self, patch: Patch, context: ReadContext) -> Samples | None:
        """Heights for shading: each source's part is rounded off from its own level."""
        near, result = self._details.near(patch.cap), None
        for level in sorted({min(detail.level, patch.level) for detail in near}):
            coarse = coarsened(patch, level)
            own = upsampled(self.sample(coarse, context), coarse, patch, True, context)
            if own and result:
                fine = (one for one in near if min(one.level, patch.level) == level)
                caps = ((one.extent, one.reach_rad + 4 * one.spacing_rad) for one in fine)
                own = blend.mixed(own, result, nearness(patch, caps))
            result = own or result
        return result

    def stored_blocks(self, patch: Patch) -> tuple[Bytes, Floats | None] | None:
        tree = self.trees.get(patch.partition)
        return tree.blocks(patch) if tree else None

    def details(self, level: int) -> list[Detail]:
        """Those of all that went into it."""
        return self._details.all


def _manifest(location: Location, http: Http, watch: Watch) -> Manifest:
    parse = partial(Manifest.parse, where=shown(location))
    if isinstance(location, Path):
        watch.add([location])
        exists = os.path.exists(location)  # noqa: PTH110 (Path.exists raises for some names.)
        found = parse(read_bytes(location, limits.DESCRIPTION_BYTES)) if exists else None
    else:
        found = http.document(with_keys(location), parse)
    if found is None:
        raise InputError(
            f"{shown(location)}: no such file. Check the folder, or run its bake to the end."
        )
    return found


def _open_pack(folder: Location, http: Http, watch: Watch, name: str) -> Pack:
    location = inside(folder, f"{FOLDER}/{name}")
    if isinstance(location, Path):
        return Pack.at(location)
    return Pack(name, RemoteFile(with_keys(location), http, watch, _REMOTE_BYTES), shown(location))


def _parse(element: Element, role: Role) -> Entry:
    element.allow(["path", "url", *(name for name in COMMON_ATTRIBUTES if name != "datum")], [])
    text, start = element.value("url" if element.get("url") else "path", element.locate)
    folder = text if is_url(text) else in_any_case(start / text)
    return replace(BakedEntry(folder=folder, **common_fields(element, role)), datum=Datum.ELLIPSOID)


KIND = SourceKind(
    "Baked",
    BakedEntry,
    _parse,
    lambda entry, writer: writer.element("Baked", path=entry.folder),
    lambda *arguments: [BakedProvider(*arguments)],
)
