"""Opening one raster file, and understanding it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from rasterio.windows import Window

from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.base.files import check_unmarked
from ekm_viewer.catalog.description import ReadOptions, Role
from ekm_viewer.catalog.values import choice
from ekm_viewer.catalog.watch import stamp
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.georeference import Georeference
from ekm_viewer.providers.grid.projection import ellipsoid_of
from ekm_viewer.providers.raster.bands import ColourBands, HeightBands, Request, sketch
from ekm_viewer.providers.raster.colours import colour_bands
from ekm_viewer.providers.raster.dataset import Address, Dataset, DatasetPool, files_of
from ekm_viewer.providers.raster.evidence import Evidence
from ekm_viewer.providers.raster.integrity import QUICK_PIXELS, check_whole
from ekm_viewer.providers.raster.interpretation import (
    interpret_data,
    interpret_heights,
    nodata_text,
)
from ekm_viewer.providers.raster.landcover.clues import Clues, interpret_landcover
from ekm_viewer.providers.raster.naming import Meaning, Nature, meaning_of_text
from ekm_viewer.providers.raster.notes import WARNING_TAG, Notes
from ekm_viewer.providers.raster.opening import check_blocks
from ekm_viewer.providers.raster.placement import crs_name, find_crs, has_control_points, place
from ekm_viewer.providers.raster.roles import Verdict, detect_role
from ekm_viewer.providers.report import Report

_HEIGHT_VARIABLE = re.compile(r"z|.*(elev|height|topo|dem|bathy|altitude|rose).*", re.IGNORECASE)
_PLAIN_VARIABLE = re.compile(r"z|elev(ation)?|height|dem", re.IGNORECASE)
_SMALL_DOWNLOAD_PIXELS = 1 << 17

RULES = 2
"""Raise it when the same file would be understood otherwise, since the disk cache keeps results."""


@dataclass(frozen=True)
class RasterMetadata:
    """What is needed of a file before any of its pixels are."""

    report: Report
    extent: Cap
    spacing_rad: float
    body: Ellipsoid
    is_ellipsoidal: bool | None
    stretch: tuple[float, float] | None
    role_is_doubtful: bool
    stamp: str
    """Changes with the file and its side files."""
    meaning: Meaning | None
    median: float | None
    """Of its values, if it is heights and was inspected."""
    band_count: int
    is_amended: bool
    clues: Clues | None
    """To the scheme of its classes, if it is land cover."""


@dataclass(frozen=True)
class Probe:
    metadata: RasterMetadata
    address: Address
    georeference: Georeference
    bands: HeightBands | ColourBands
    overviews: int
    companions: tuple["Probe", ...] = ()
    """The green and the blue file, if this is the red one of a scene."""


def probe_raster(
    whole: Address,
    read_options: ReadOptions,
    pool: DatasetPool,
    role: Role | None,
    trusted: bool,
    inspects: bool,
) -> Probe:
    """A `trusted` file is known to be whole, and not empty. One that it `inspects` has a sketch of
    its pixels searched for what its header hides, unless that would be a large download."""
    notes, location = Notes(), whole.location
    if isinstance(location, Path) and location.suffix.lower() == ".asc":
        check_unmarked(location)
    address = _address(whole, read_options.variable, pool, notes)
    with pool.borrow(address) as dataset:
        if not trusted:
            check_blocks(dataset, address)
        if address.format and (warning := dataset.tags().get(WARNING_TAG)):
            notes.warn(warning)
        crs = find_crs(dataset, address, read_options.crs, notes)
        georeference, body = place(dataset, address, crs), ellipsoid_of(crs)
        if not trusted and isinstance(location, Path):
            check_whole(dataset, location, address)
        pixel_m = georeference.spacing_rad * body.a_m
        inspects &= not address.remote or _is_small_from_afar(dataset)
        evidence = Evidence(
            dataset, address, crs, body, georeference.bounds, pixel_m, read_options, notes, inspects
        )
        verdict = Verdict(role, "it is stated") if role else detect_role(evidence)
        is_stated, role = role is not None, verdict.role
        heights = interpret_heights(evidence, is_stated) if role is Role.HEIGHTS else None
        bands: HeightBands | ColourBands
        units, value_range, clues = heights.units if heights else None, None, None
        if role is Role.DATA:
            bands, units, value_range = interpret_data(evidence)
        elif role is Role.LANDCOVER:
            bands, clues = interpret_landcover(evidence)
        else:
            bands = heights.bands if heights else colour_bands(evidence)
        indexes = (bands.index,) if isinstance(bands, HeightBands) else bands.indexes
        overviews = max(dataset.overviews(1), default=1).bit_length() - 1
        is_spoilt = isinstance(bands, HeightBands) and bands.spoils_overviews
        if is_spoilt or read_options.nodata not in (None, dataset.nodata):
            overviews = 0  # They were made without knowing it, and have it mixed in.
        if not trusted and isinstance(location, Path) and _is_empty(dataset, bands):
            notes.warn("It has no valid pixel, so nothing of it shows.")
        report = Report(
            name=(address.remote or Path(str(address))).name,
            location=str(address),
            format=f"{dataset.driver}, {dataset.dtypes[indexes[0] - 1]}"
            + (
                f", placed by {len(dataset.gcps[0])} control points"
                if has_control_points(dataset)
                else ""
            ),
            role=role,
            crs=crs_name(crs),
            extent=georeference.bounds,
            resolution_m=pixel_m,
            size=(dataset.width, dataset.height),
            bands=_bands_text(dataset, bands, indexes),
            units=units,
            value_range=value_range,
            nodata=nodata_text(evidence, bands, indexes[0])
            + ("; also NaN and the usual sentinels" if heights else ""),
            assumptions=tuple(notes.assumptions),
            warnings=tuple(notes.warnings),
        )
        version = address.remote.identity if address.remote else _stamp(dataset, Path(location))
        spread = evidence.spread if heights and inspects else None
        metadata = RasterMetadata(
            report,
            georeference.extent,
            georeference.spacing_rad,
            body,
            heights.is_ellipsoidal if heights else None,
            bands.stretch if isinstance(bands, ColourBands) else None,
            verdict.is_doubtful,
            address.copy_stamp or f"{version} {address.subdataset}",
            evidence.meaning,
            float(spread.median) if spread else None,
            dataset.count,
            notes.is_amended,
            clues,
        )
    return Probe(metadata, address, georeference, bands, overviews)


def _is_small_from_afar(dataset: Dataset) -> bool:
    coarsest = max(dataset.overviews(1), default=1)
    return bool(dataset.width * dataset.height <= _SMALL_DOWNLOAD_PIXELS * coarsest**2)


def _address(address: Address, variable: str | None, pool: DatasetPool, notes: Notes) -> Address:
    """The address of the raster to read, in a NetCDF file or a GeoPackage that holds several."""
    with pool.borrow(address) as dataset:
        if dataset.count:
            return address
        names = [
            name for key, name in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")
        ]
    rasters = {name.rpartition(":")[2].strip("/"): name for name in names}
    if not rasters or address.remote:
        raise InputError(
            f"{address}: no single raster is in the file. Extract one with gdal_translate."
        )
    if variable is None:
        likely = [name for name in rasters if not re.search("bnds|bounds", name)]
        likely = likely if len(likely) == 1 else list(filter(_is_named_heights, likely))
        likely = list(filter(_PLAIN_VARIABLE.fullmatch, likely)) or likely
        if len(likely) != 1:
            raise InputError(
                f"{address}: it holds several rasters: {', '.join(rasters)}."
                ' Choose one with --variable, or variable="..." in a collection.'
            )
        variable = likely[0]
        notes.assume(f"Of its rasters, '{variable}' is read; --variable overrides that.")
    with prefixed(address):
        return replace(
            address, subdataset=rasters[choice(variable, rasters, "a raster in the file")]
        )


def _is_named_heights(variable: str) -> bool:
    if meaning := meaning_of_text(variable):
        return meaning.nature in (Nature.HEIGHTS, Nature.DEPTHS)
    return bool(_HEIGHT_VARIABLE.fullmatch(variable))


def _is_empty(dataset: Dataset, bands: HeightBands | ColourBands) -> bool:
    """Only for a raster that is quick to read in full."""
    if dataset.width * dataset.height > QUICK_PIXELS:
        return False
    middle = Window(dataset.width // 2, dataset.height // 2, 1, 1)
    requests = Request(middle, (1, 1)), sketch(dataset, 1 << 20, 32), Request(None, dataset.shape)
    return not any(bands.read(dataset, request).weights.any() for request in requests)


def _bands_text(
    dataset: Dataset, bands: HeightBands | ColourBands, indexes: tuple[int, ...]
) -> str:
    text = f"{','.join(map(str, indexes))} of {dataset.count}"
    if isinstance(bands, ColourBands):
        return text + (", through a palette" if bands.palette else "")
    if bands.encoding:
        return f"1,2,3 of {dataset.count}, as {bands.encoding.value}"
    scale, offset = dataset.scales[bands.index - 1], dataset.offsets[bands.index - 1]
    return text + (f", times {scale:g} plus {offset:g}" if (scale, offset) != (1, 0) else "")


def _stamp(dataset: Dataset, path: Path) -> str:
    found = ((file, stamp(file)) for file in files_of(dataset, path))
    return repr([(str(file.resolve()), state) for file, state in found if state])
