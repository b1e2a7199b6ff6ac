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
from ekm_viewer.providers.raster.dataset import Address, Dataset, DatasetPool, files_of
from ekm_viewer.providers.raster.integrity import QUICK_PIXELS, check_whole
from ekm_viewer.providers.raster.interpretation import BandInterpretation
from ekm_viewer.providers.raster.notes import Notes
from ekm_viewer.providers.raster.opening import check_blocks
from ekm_viewer.providers.raster.placement import crs_name, find_crs, has_control_points, place
from ekm_viewer.providers.report import Report

_HEIGHT_VARIABLE = re.compile(r"z|.*(elev|height|topo|dem|bathy|altitude|rose).*", re.IGNORECASE)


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


@dataclass(frozen=True)
class Probe:
    metadata: RasterMetadata
    address: Address
    georeference: Georeference
    bands: HeightBands | ColourBands
    overviews: int


def probe_raster(
    whole: Address, read_options: ReadOptions, pool: DatasetPool, role: Role | None, trusted: bool
) -> Probe:
    """A `trusted` file is known to be whole, and not empty."""
    notes, location = Notes(), whole.location
    if isinstance(location, Path) and location.suffix.lower() == ".asc":
        check_unmarked(location)
    address = _address(whole, read_options.variable, pool, notes)
    with pool.borrow(address) as dataset:
        if not trusted:
            check_blocks(dataset, address)
        crs = find_crs(dataset, address, read_options.crs, notes)
        georeference, body = place(dataset, address, crs), ellipsoid_of(crs)
        if not trusted and isinstance(location, Path):
            check_whole(dataset, location)
        interpretation = BandInterpretation(dataset, address, crs, read_options, notes)
        role, is_doubtful = (role, False) if role else interpretation.detect_role()
        heights = interpretation.heights() if role is Role.HEIGHTS else None
        bands: HeightBands | ColourBands
        units, value_range = heights.units if heights else None, None
        if role is Role.DATA:
            bands, units, value_range = interpretation.data()
        else:
            bands = heights.bands if heights else interpretation.colours()
        indexes = (bands.index,) if isinstance(bands, HeightBands) else bands.indexes
        overviews = max(dataset.overviews(1), default=1).bit_length() - 1
        if read_options.nodata not in (None, dataset.nodata):
            overviews = 0  # They were made without knowing it, and have it mixed in.
        if not trusted and isinstance(location, Path) and _is_empty(dataset, bands):
            notes.warn("It has no valid pixel, so nothing of it shows.")
        report = Report(
            name=(address.remote or Path(location)).name,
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
            resolution_m=georeference.spacing_rad * body.a_m,
            size=(dataset.width, dataset.height),
            bands=_bands_text(dataset, bands, indexes),
            units=units,
            value_range=value_range,
            nodata=interpretation.nodata_text(indexes[0])
            + ("; also NaN and the usual sentinels" if heights else ""),
            assumptions=tuple(notes.assumptions),
            warnings=tuple(notes.warnings),
        )
        version = address.remote.identity if address.remote else _stamp(dataset, Path(location))
    metadata = RasterMetadata(
        report,
        georeference.extent,
        georeference.spacing_rad,
        body,
        heights.is_ellipsoidal if heights else None,
        bands.stretch if isinstance(bands, ColourBands) else None,
        is_doubtful,
        address.copy_stamp or f"{version} {address.subdataset}",
    )
    return Probe(metadata, address, georeference, bands, overviews)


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
        likely = likely if len(likely) == 1 else list(filter(_HEIGHT_VARIABLE.fullmatch, likely))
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
