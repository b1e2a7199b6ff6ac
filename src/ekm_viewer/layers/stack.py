"""A collection with its sources opened: all that there is to draw."""

import logging
import math
from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path

from ekm_viewer.base import resources
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import (
    BakedEntry,
    Collection,
    Datum,
    Entry,
    OverlayEntry,
    PluginEntry,
    ProceduralEntry,
    RasterEntry,
    Role,
    SectionsEntry,
    TilesEntry,
)
from ekm_viewer.catalog.paths import is_url
from ekm_viewer.collection.saving import write_collection
from ekm_viewer.compositing.mosaic import Layer, Mosaic
from ekm_viewer.geodesy.ellipsoid import WGS84, Ellipsoid
from ekm_viewer.geodesy.sphere import Cap, angle_between
from ekm_viewer.navigation.camera import Viewpoint
from ekm_viewer.overlays.extent import extent
from ekm_viewer.overlays.features import Overlay
from ekm_viewer.overlays.reading import read_overlay
from ekm_viewer.providers.kinds.baked import BakedProvider
from ekm_viewer.providers.kinds.plugin import PluginProvider
from ekm_viewer.providers.kinds.procedural import ProceduralProvider
from ekm_viewer.providers.kinds.raster import RasterProvider, open_rasters
from ekm_viewer.providers.kinds.sections import open_sections
from ekm_viewer.providers.kinds.tiles import open_tiles
from ekm_viewer.providers.raster.dataset import DatasetPool
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.samples import Provider

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Member:
    """One source of a world, and what the user is told of it."""

    entry: Entry
    layer: Layer
    report: Report
    datum: str | None

    @property
    def is_own(self) -> bool:
        """Whether it is the user's data, and is shown."""
        return self.entry.visible and not self.entry.built_in


class LayerStack:
    def __init__(
        self, collection: Collection, cache_folder: Path, known: Mapping[Path, Overlay] = {}
    ) -> None:
        """`known` overlays are not read again."""
        overlays = _read_overlays(collection.overlays, dict(known))
        self._cache_folder = cache_folder
        self.stores = Stores(cache_folder)
        self._pool = DatasetPool(self.stores)
        self._geoids: dict[Path, Provider] = {}
        try:
            rasters = {
                entry: open_rasters(entry, self._pool)
                for entry in collection.entries
                if isinstance(entry, RasterEntry) and not entry.built_in
            }
            self.ellipsoid = _body(
                collection.ellipsoid, [s for group in rasters.values() for s in group]
            )
            on_earth = self.ellipsoid.is_earth
            self.sea_level = self._geoid(resources.EGM96) if on_earth else None
            entries = [entry for entry in collection.entries if on_earth or not entry.built_in]
            self.members = [
                self._member(entry, source, entries)
                for entry in entries
                for source in (rasters[entry] if entry in rasters else self._open(entry))
            ]
        except BaseException:
            self.close()
            raise
        _warn(self.members)
        self.heights = Mosaic(self._layers(Role.HEIGHTS), self.sea_level)
        self.imagery = Mosaic(self._layers(Role.IMAGERY))
        self._annotate(collection, overlays)

    def changed(self, collection: Collection, anew: bool = False) -> "LayerStack":
        """If only the overlays and places differ, it shares this one's sources and `stores`, unless
        those are to be opened `anew`."""
        old, known = self.collection, {entry.path: overlay for entry, overlay in self.overlays}
        if anew or (collection.entries, collection.ellipsoid) != (old.entries, old.ellipsoid):
            return LayerStack(collection, self._cache_folder, known)
        twin, same = copy(self), replace(collection, entries=old.entries)
        twin._annotate(same, _read_overlays(collection.overlays, known))
        return twin

    @property
    def paths(self) -> list[Path]:
        """The raster and overlay files that it reads."""
        rasters = [m.report.location for m in self.members if isinstance(m.entry, RasterEntry)]
        return [*map(Path, rasters), *self._geoids, *(entry.path for entry, _ in self.overlays)]

    @property
    def is_remote(self) -> bool:
        return any(is_url(m.report.location) for m in self.members)

    def save(self, path: Path, view: Viewpoint | None) -> None:
        """As a collection file that opens the same. Without `view`, it keeps the one it has."""
        if path.resolve() in {own.resolve() for own in (*self.paths, resources.BUILT_IN_EARTH)}:
            raise InputError(f"{path}: it is one of the sources. Save under another name.")
        found: dict[int, dict[str, Role]] = defaultdict(dict)
        for member in self.members:  # By identity: an entry of 2,000 files is slow to hash.
            found[id(member.entry)][member.report.location] = member.report.role
        roles = {entry: found[id(entry)] for entry in self.collection.entries}
        collection = replace(self.collection, view=view or self.collection.view)
        write_collection(path, collection, roles, self.ellipsoid.is_earth)

    def close(self) -> None:
        self.stores.close()
        self._pool.close()

    def _annotate(
        self, collection: Collection, overlays: list[tuple[OverlayEntry, Overlay]]
    ) -> None:
        self.collection, self.overlays = collection, overlays
        self.places = [p for p in collection.places if self.ellipsoid.is_earth or not p.built_in]
        own = [cap for member in self.members if member.is_own for cap in member.layer.extents]
        own += [extent(overlay) for entry, overlay in overlays if entry.visible]
        self.area_of_interest = area_around(own)
        """Where the user's own data is; None if there is none, or it is world-wide."""

    def _layers(self, role: Role) -> list[Layer]:
        return [m.layer for m in self.members if m.report.role is role and m.entry.visible]

    def _open(self, entry: Entry) -> list[Provider]:
        radius_m = self.ellipsoid.a_m
        match entry:
            case RasterEntry():
                return list(open_rasters(entry, self._pool))
            case TilesEntry():
                return [open_tiles(entry, radius_m, self.stores)]
            case SectionsEntry():
                return [open_sections(entry, radius_m, self.stores)]
            case BakedEntry():
                return [BakedProvider(entry, self.ellipsoid, self.stores)]
            case ProceduralEntry():
                return [ProceduralProvider(entry, radius_m)]
        assert isinstance(entry, PluginEntry)
        return [PluginProvider(entry, radius_m)]

    def _member(self, entry: Entry, source: Provider, entries: list[Entry]) -> Member:
        report = source.report
        family = str(entry.files[0]) if isinstance(entry, RasterEntry) else report.name
        layer = Layer(source, -math.inf if entry.built_in else entry.priority, family=family)
        if isinstance(entry, SectionsEntry):
            copies = [
                e
                for e in entries
                if isinstance(e, SectionsEntry) and e.visible and e.map_name == entry.map_name
            ]
            coarser = [min(e.pixel_deg) for e in copies if min(e.pixel_deg) > min(entry.pixel_deg)]
            layer = replace(
                layer, coarser_rad=tuple(map(math.radians, coarser)), home=entry.partition
            )
        facts = source.facts if isinstance(source, RasterProvider) else None
        if facts and not facts.body.is_same_body(self.ellipsoid):
            note = "Its CRS is the Earth's. Its longitudes and latitudes are taken as this body's."
            report = replace(
                report, assumptions=(*report.assumptions, note), warnings=(*report.warnings, note)
            )
        if report.role is Role.IMAGERY:
            return Member(entry, layer, report, None)

        datum = entry.datum
        if datum is None:
            stated = facts.is_ellipsoidal if facts else None
            datum = Datum.ELLIPSOID if stated or self.sea_level is None else Datum.EGM96
            if stated is None and not report.synthetic:
                surface = "sea level (EGM96)" if datum is Datum.EGM96 else "the ellipsoid"
                note = f"It has no vertical datum: heights are taken as above {surface}."
                report = replace(report, assumptions=(*report.assumptions, note))
        if isinstance(datum, Path):
            return Member(entry, replace(layer, geoid=self._geoid(datum)), report, str(datum))
        if datum is Datum.EGM96 and self.sea_level is None:
            raise InputError(
                f'{report.location}: EGM96 is the Earth\'s geoid. Use datum="ellipsoid".'
            )
        geoid = self.sea_level if datum is Datum.EGM96 else None
        return Member(entry, replace(layer, geoid=geoid), report, datum.value)

    def _geoid(self, path: Path) -> Provider:
        if path not in self._geoids:
            entry = RasterEntry(files=(path,), role=Role.HEIGHTS, built_in=path == resources.EGM96)
            (self._geoids[path],) = open_rasters(entry, self._pool)
        return self._geoids[path]


def _read_overlays(
    entries: tuple[OverlayEntry, ...], known: dict[Path, Overlay]
) -> list[tuple[OverlayEntry, Overlay]]:
    for entry in entries:
        if entry.path not in known:
            known[entry.path] = read_overlay(entry.path)
            for text in known[entry.path].warnings:
                log.warning("%s: %s", entry.path, text)
    return [(entry, known[entry.path]) for entry in entries]


def _body(named: Ellipsoid | None, rasters: list[RasterProvider]) -> Ellipsoid:
    """The one that a collection names, or else that of the rasters."""
    if named is None and rasters and not rasters[0].facts.body.is_earth:
        body, other = rasters[0].facts.body, rasters[0].report.location
    else:
        body, other = named or WGS84, "the others"
    for raster in rasters:
        own = raster.facts.body
        # Maps of other bodies often bear an Earth CRS, or none, for want of their own.
        if not own.is_same_body(body) and not (named and own.is_earth):
            raise InputError(
                f"{raster.report.location}: its body has a radius of {own.a_m / 1000:.0f} km,"
                f" and that of {other} is {body.a_m / 1000:.0f} km. Open one body at a time."
            )
    return body


def _warn(members: list[Member]) -> None:
    """Each warning once, however many sheets it holds for."""
    places: dict[str, list[str]] = defaultdict(list)
    for member in members:
        for text in member.report.warnings:
            places[text].append(member.report.location)
    for text, (first, *others) in places.items():
        log.warning("%s%s: %s", first, f" and {len(others)} more" if others else "", text)


def area_around(extents: list[Cap]) -> Cap | None:
    """Around all the extents, but for those that are a mere backdrop to far smaller ones."""
    extents = sorted(
        (cap for cap in extents if cap.radius_rad < math.pi / 2), key=lambda cap: cap.radius_rad
    )
    if not extents:
        return None
    # A sliver at the edge of a map is small too, so a backdrop must also hold the smallest.
    smallest = extents[0]
    extents = [
        cap
        for cap in extents
        if cap.radius_rad < 10 * smallest.radius_rad
        or angle_between(cap.centre, smallest.centre) + smallest.radius_rad > cap.radius_rad
    ]
    return Cap.around_caps(extents)
