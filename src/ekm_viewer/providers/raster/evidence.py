"""All that can be known of a raster before its role is. Each part is found when first asked for."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp

from ekm_viewer.base.arrays import Array, Bools, Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Bounds, ReadOptions
from ekm_viewer.catalog.values import known_unit
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.providers.coarse_ground import CoarseGround, coarse_ground
from ekm_viewer.providers.raster.bands import Validity, as_signed, sketch
from ekm_viewer.providers.raster.collars import HIGHEST_GROUND_M, LOWEST_GROUND_M, find_fill
from ekm_viewer.providers.raster.dataset import Address, Dataset
from ekm_viewer.providers.raster.naming import (
    MASK,
    Meaning,
    Nature,
    file_name,
    meaning_of_file,
    meaning_of_standard_name,
    meaning_of_text,
)
from ekm_viewer.providers.raster.notes import Notes

SENTINELS: tuple[float, ...] = (-32768.0, -32767.0, -9999.0, -99999.0, -999999.0)
"""Values that mark voids in many files that do not declare them."""

_VERTICAL = re.compile(r'(?:VERT_CS|VERTCRS)\["([^"]*)".*?UNIT\["([^"]*)",([\d.eE+-]+)(.*)')
_GROUND = (Nature.HEIGHTS, Nature.DEPTHS)
_OF_A_DEM = (Nature.QUALITY, Nature.DERIVED)
_BEYOND_AUXILIARY = 400
"""Slope, aspect, errors and trees have lower values than this."""


@dataclass(frozen=True)
class Spread:
    """The 2nd, 50th and 98th percentiles of a band, with its scale and offset."""

    low: float
    median: float
    high: float


@dataclass(eq=False)
class Evidence:
    dataset: Dataset
    address: Address
    crs: Any
    body: Ellipsoid
    bounds: Bounds
    pixel_m: float
    options: ReadOptions
    notes: Notes
    inspects: bool
    """Whether pixels may be read merely to check on what the file says."""

    def __post_init__(self) -> None:
        self.name = file_name(self.address)
        self.kinds = list(self.dataset.colorinterp)
        self.dtype: str = self.dataset.dtypes[0]
        self.is_earth = self.body.is_earth
        self.colour_count = sum(kind != ColorInterp.alpha for kind in self.kinds)
        if "complex" in self.dtype:
            raise InputError(
                f"{self.address}: its values are complex numbers. Save their magnitude instead."
            )

    def check_band(self, band: int) -> int:
        if band > self.dataset.count:
            raise InputError(
                f"{self.address}: it has no band {band}. Choose from 1 to {self.dataset.count}."
            )
        return band

    @cached_property
    def vertical(self) -> re.Match[str] | None:
        """Of a vertical CRS: its name, its unit, that unit in metres, and the rest of its WKT."""
        own = self.dataset.crs
        return _VERTICAL.search(self.crs.to_wkt()) or _VERTICAL.search(own.to_wkt() if own else "")

    @cached_property
    def index(self) -> int:
        """The band that holds its values, if it is no picture."""
        if (stated := self.options.bands) and len(stated) == 1:
            return self.check_band(stated[0])
        if self.colour_count > 1 and any(self.dataset.descriptions):
            for index in self.dataset.indexes:
                meaning = self._meaning_of_band(index)
                if meaning and meaning.nature in _GROUND:
                    return int(index)
                if not meaning or meaning.nature not in _OF_A_DEM:
                    break
        return 1

    @cached_property
    def tags(self) -> dict[str, str]:
        """Those of the band, with keys in lower case."""
        return {key.lower(): text for key, text in self.dataset.tags(self.index).items()}

    @cached_property
    def unit(self) -> str:
        text = self.dataset.units[self.index - 1] or self.tags.get("units") or ""
        return str(text or self.tags.get("grib_unit", "").strip("[]")).strip()

    @property
    def has_own_length(self) -> bool:
        """GDAL gives the unit of a vertical CRS to every band, even to those of a photograph."""
        return bool(known_unit(self.unit)) and not self.vertical

    @cached_property
    def map_unit(self) -> tuple[str, float]:
        name, metres = self.crs.linear_units_factor if self.crs.is_projected else ("m", 1.0)
        return known_unit(name) or name, metres

    @cached_property
    def band_meaning(self) -> Meaning | None:
        return self._meaning_of_band(self.index)

    @cached_property
    def is_picture(self) -> bool:
        """Whether it has colours, and not several layers of values."""
        if self.colour_count < 3:
            return False
        is_marked = {ColorInterp.red, ColorInterp.green, ColorInterp.blue} <= set(self.kinds)
        if self.dtype == "uint8" or len(self.options.bands or ()) == 3:
            return True
        if self.band_meaning:
            return self.band_meaning.nature is Nature.LIGHT
        if self.has_own_length or {"netcdf_varname", "grib_element"} & self.tags.keys():
            return False
        named = meaning_of_file(self.name)
        has_values = named and named.nature in (*_GROUND, Nature.MEASURE)
        return is_marked or self.dtype == "uint16" or not (has_values or self.vertical)

    @cached_property
    def meaning(self) -> Meaning | None:
        """What its names say, unless its pixels belie them."""
        named, band = meaning_of_file(self.name), self.band_meaning
        if self.is_picture:
            return named if named and (named.is_certain or named.nature is Nature.PREVIEW) else None
        # Tools copy the description of a DEM's band to what they derive from it.
        for one in (named, band) if named and named.is_certain else (band, named):
            if one and one.nature not in _GROUND and not self._is_belied(one):
                return one
        return next((one for one in (band, named) if one and one.nature in _GROUND), None)

    @cached_property
    def ground(self) -> CoarseGround | None:
        return coarse_ground(self.bounds) if self.is_earth else None

    @cached_property
    def is_signed(self) -> bool:
        """Whether its unsigned values are signed ones, of which the negative have wrapped round."""
        if self.dtype not in ("uint16", "uint32") or self.dataset.scales[self.index - 1] != 1:
            return False
        is_raw = self.dataset.driver == "EHdr"  # Its header need not tell the sign.
        named = meaning_of_file(self.name)
        if not is_raw and not (self.inspects and named and named.nature in _GROUND):
            return False
        raw = self._raw[self._raw != self.dataset.nodata]
        signed = as_signed(raw)
        signed = signed[~np.isin(signed, (*SENTINELS, -1))]
        if not ((signed > LOWEST_GROUND_M) & (signed < HIGHEST_GROUND_M)).all():
            return False
        return bool((signed < 0).any()) or (is_raw and self.dataset.nodata is None)

    @cached_property
    def sketch(self) -> tuple[Doubles, Bools]:
        """The band's stored values from all over the raster, and which are no known voids."""
        raw = (as_signed(self._raw) if self.is_signed else self._raw)[None]
        request = sketch(self.dataset, 4 << 20, 128)
        coverage = self.validity(SENTINELS).coverage(self.dataset, request, [self.index], raw)
        return np.asarray(raw[0], np.float64), coverage > 0

    @cached_property
    def fill(self) -> tuple[float, bool] | None:
        """A stored value that looks like a void, and whether it surely is one."""
        if self.options.nodata is not None or self.dataset.offsets[self.index - 1]:
            return None
        return find_fill(*self.sketch, lambda: self.ground)

    @cached_property
    def values(self) -> Doubles:
        """Those of the sketch that are no voids, with the band's scale and offset."""
        stored, valid = self.sketch
        if self.fill and self.fill[1]:
            valid = valid & (stored != self.fill[0])
        scale, offset = self.dataset.scales[self.index - 1], self.dataset.offsets[self.index - 1]
        return np.asarray(stored[valid] * scale + offset)

    @cached_property
    def spread(self) -> Spread | None:
        return Spread(*np.percentile(self.values, [2, 50, 98])) if self.values.size else None

    @cached_property
    def alpha(self) -> tuple[int, float] | None:
        """The band that is marked as alpha, and its value where it is opaque."""
        if ColorInterp.alpha not in self.kinds:
            return None
        index = self.kinds.index(ColorInterp.alpha) + 1
        if self.dataset.dtypes[index - 1] == "uint8":
            return index, 255.0
        most = self.read([index]).max()  # Writers disagree on what is opaque.
        return index, next((top for top in (1.0, 255.0) if most <= top), float(most))

    def validity(self, voids: tuple[float, ...]) -> Validity:
        stated = self.options.nodata
        if stated is not None and self.dtype == "float32":
            stated = float(np.float32(stated))
        return Validity(voids if stated is None else (*voids, stated), self.alpha)

    def read(self, indexes: list[int]) -> Array:
        """A sketch of some bands."""
        return sketch(self.dataset, 4 << 20, 128).read(self.dataset, indexes)

    @cached_property
    def _raw(self) -> Array:
        return np.asarray(self.read([self.index])[0])

    def _meaning_of_band(self, index: int) -> Meaning | None:
        tags = self.dataset.tags(index)
        if name := tags.get("standard_name"):
            return meaning_of_standard_name(name.strip().lower())
        texts = (
            self.dataset.descriptions[index - 1],
            *map(tags.get, ("long_name", "GRIB_COMMENT", "NETCDF_VARNAME")),
        )
        return next(filter(None, map(meaning_of_text, filter(None, texts))), None)

    def _is_belied(self, meaning: Meaning) -> bool:
        """`dem_mask.tif` is often a DEM that was cut out, and `mount_blue.tif` is no band."""
        if meaning.is_certain or self.dtype == "uint8":
            return False
        if meaning.nature is Nature.PREVIEW:
            return True
        is_counts = self.dtype == "uint16"
        if meaning is MASK and not is_counts and len(np.unique(self.values)) > 256:
            return True
        if meaning.nature not in _OF_A_DEM and (meaning.nature is not Nature.LIGHT or is_counts):
            return False
        median = self.spread.median if self.spread else 0
        return median > _BEYOND_AUXILIARY and bool(self.ground and self.ground.fits(median))
