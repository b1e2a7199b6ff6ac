"""One map of a baked folder, on disk or on a server, as a source."""

import os
from functools import partial
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import cv2

from ekm_viewer.base import limits
from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.description import BakedEntry, Location, Role
from ekm_viewer.catalog.paths import inside, shown
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import TILE, Patch
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.network.remote_file import RemoteFile
from ekm_viewer.providers.baked.codec import BakedTile
from ekm_viewer.providers.baked.manifest import FORMAT_VERSION, MANIFEST, Manifest
from ekm_viewer.providers.baked.nodes import ROOT, Node
from ekm_viewer.providers.baked.pack import FOLDER, Pack
from ekm_viewer.providers.baked.tree import PackTree, Shelf
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.detail import Details, nearness
from ekm_viewer.sampling.samples import Samples
from ekm_viewer.sampling.upsample import sample_upsampled

_TILE_BYTES = 16 << 20
_REMOTE_BYTES = 1 << 20
"""Of each open pack. The disk cache has the rest."""


class BakedProvider:
    """Its samples are finished: merged, feathered and above the ellipsoid."""

    def __init__(self, entry: BakedEntry, ellipsoid: Ellipsoid, stores: Stores) -> None:
        folder, role = entry.folder, entry.role or Role.HEIGHTS
        manifest = _manifest(inside(folder, MANIFEST), stores)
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
        shelf = Shelf(partial(_open_pack, folder, stores), baked.step_m, _TILE_BYTES)
        self.trees = {part: PackTree({ROOT: name}, shelf) for part, name in baked.packs.items()}
        self.details = Details(baked.details)
        self.identity: str | None = digest(sorted(baked.packs.values()))
        self.extent = Cap.around_caps([detail.extent for detail in baked.details])
        self.reach_rad = max(detail.reach_rad for detail in baked.details)
        self.spacing_rad = min(detail.spacing_rad for detail in baked.details)
        units = None
        if baked.range_m is not None:
            low_m, high_m = baked.range_m
            units = f"m, in steps of {baked.step_m:g}, from {low_m:z.0f} to {high_m:z.0f}"
        own = (
            folder.resolve() if isinstance(folder, Path) else PurePosixPath(unquote(shown(folder)))
        )
        self.report = Report(
            name=f"{own.name} (synthetic)" if baked.synthetic else own.name,
            location=shown(folder),
            format=f"{baked.tiles:,} baked tiles, version {FORMAT_VERSION}",
            role=role,
            crs="the partitions' grids",
            extent=baked.bounds,
            resolution_m=self.spacing_rad * ellipsoid.a_m,
            units=units,
            synthetic=baked.synthetic,
        )

    def sample(self, patch: Patch) -> Samples | None:
        if (tree := self.trees.get(patch.partition)) is None:
            return None
        if patch.centred == (self.report.role is Role.IMAGERY):
            return tree.sample(patch)
        # Heights lie on corners and colours between them. The other places are amid four.
        x, y = patch.x - (not patch.centred), patch.y - (not patch.centred)
        size = patch.columns + 1, patch.rows + 1
        around = tree.sample(Patch(patch.partition, patch.level, x, y, *size, not patch.centred))
        return around and around.mapped(lambda plane: cv2.blur(plane, (2, 2))[1:, 1:])

    def smooth(self, patch: Patch) -> Samples | None:
        """Heights for shading: each source's part is rounded off from its own level."""
        near, result = self.details.near(patch.cap), None
        for level in sorted({min(detail.level, patch.level) for detail in near}):
            own = sample_upsampled(self.sample, patch, level, smooth=True)
            if own and result:
                fine = (one for one in near if min(one.level, patch.level) == level)
                caps = ((one.extent, one.reach_rad + 4 * one.spacing_rad) for one in fine)
                own = blend.mixed(own, result, nearness(patch, caps))
            result = own or result
        return result

    def void_fill(self, patch: Patch) -> Samples | None:
        return None

    def tile(self, patch: Patch) -> BakedTile | None:
        """The stored one, for the patch of a tile."""
        tree = self.trees.get(patch.partition)
        return tree.tile(Node(patch.level, patch.x // TILE, patch.y // TILE)) if tree else None


def _manifest(location: Location, stores: Stores) -> Manifest:
    parse = partial(Manifest.parse, where=shown(location))
    if isinstance(location, Path):
        stores.watch.add([location])
        exists = os.path.exists(location)  # noqa: PTH110 (Path.exists raises for some names.)
        found = parse(read_bytes(location, limits.DESCRIPTION_BYTES)) if exists else None
    else:
        found = stores.http.document(location, parse)
    if found is None:
        raise InputError(
            f"{shown(location)}: no such file. Check the folder, or run its bake to the end."
        )
    return found


def _open_pack(folder: Location, stores: Stores, name: str) -> Pack:
    location = inside(folder, f"{FOLDER}/{name}")
    if isinstance(location, Path):
        return Pack.at(location)
    return Pack(name, RemoteFile(location, stores, _REMOTE_BYTES), shown(location))
