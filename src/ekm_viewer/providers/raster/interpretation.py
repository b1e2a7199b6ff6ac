"""What a raster's numbers mean: heights or colours, in which unit, and from which datum."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags

from ekm_viewer.base.arrays import Array
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import ReadOptions, Role
from ekm_viewer.catalog.values import METRES_PER_UNIT, known_unit
from ekm_viewer.providers.grid.projection import ellipsoid_of
from ekm_viewer.providers.raster.bands import ColourBands, HeightBands, Validity, sketch
from ekm_viewer.providers.raster.dataset import Address, Dataset
from ekm_viewer.providers.raster.notes import Notes
from ekm_viewer.providers.raster.placement import has_control_points

SENTINELS: tuple[float, ...] = (-32768.0, -32767.0, -9999.0, -99999.0, -999999.0)
"""Values that mark voids in many files that do not declare them."""

_HIGHEST_GROUND_M = 9000
_HEIGHT_WORDS = re.compile(r"(?<![a-z])(dem|dtm|dsm|srtm|elev|height|topo|bathy)", re.IGNORECASE)
_VERTICAL = re.compile(r'(?:VERT_CS|VERTCRS)\["([^"]*)".*?UNIT\["([^"]*)",([\d.eE+-]+)(.*)')
_NUMBERS = "it holds one number a pixel"
_REFLECTANCE = "its values look like reflectance"
_RGB = ("red", "green", "blue")


@dataclass(frozen=True)
class HeightInterpretation:
    bands: HeightBands
    units: str
    is_ellipsoidal: bool | None
    """None if the file does not say."""


class BandInterpretation:
    def __init__(
        self, dataset: Dataset, address: Address, crs: Any, read_options: ReadOptions, notes: Notes
    ) -> None:
        self._dataset, self._address, self._crs = dataset, address, crs
        self._read_options, self._notes = read_options, notes
        self._kinds = list(dataset.colorinterp)
        self._vertical = _VERTICAL.search(crs.to_wkt()) or _VERTICAL.search(
            dataset.crs.to_wkt() if dataset.crs else ""
        )
        if "complex" in dataset.dtypes[0]:
            raise InputError(
                f"{address}: its values are complex numbers. Save their magnitude instead."
            )

    def detect_role(self) -> tuple[Role, bool]:
        """And whether it is doubtful: a dark sheet of imagery, or a low one of a DEM, misleads."""
        role, reason = self._role_and_reason()
        other = "--imagery" if role is Role.HEIGHTS else "--heights"
        self._notes.assume(f"It is taken as {role.value}, since {reason}; {other} overrides that.")
        return role, reason == _REFLECTANCE or (
            reason == _NUMBERS and self._dataset.dtypes[0] == "uint16"
        )

    def heights(self) -> HeightInterpretation:
        dataset, stated = self._dataset, self._read_options.bands
        if dataset.count >= 3 and dataset.dtypes[0] == "uint8" and not stated:
            if (encoding := self._read_options.encoding) is None:
                raise InputError(
                    f"{self._address}: it is a colour picture. If its colours spell heights, give"
                    " --encoding terrarium or terrain-rgb; if one band holds them, give --bands."
                )
            return HeightInterpretation(
                HeightBands(1, 1.0, 0.0, self._validity(()), encoding), "m", None
            )
        index = stated[0] if stated and len(stated) == 1 else 1
        self._check_bands([index])
        if not stated and dataset.count - (ColorInterp.alpha in self._kinds) > 1:
            self._notes.assume(f"Band 1 of {dataset.count} holds the heights.")
        units, unit_m = self._units(index)
        scale, offset = dataset.scales[index - 1], dataset.offsets[index - 1]
        vertical = self._vertical[0].lower() if self._vertical else ""
        if dataset.tags(index).get("positive", "").lower() == "down" or ",down" in vertical:
            self._notes.assume("Its values are depths, and are negated.")
            unit_m = -unit_m
        voids = SENTINELS
        if scale * unit_m == 1 and dataset.dtypes[index - 1] in ("int16", "uint16"):
            voids += (float(np.iinfo(dataset.dtypes[index - 1]).max),)
        scale_m, offset_m, body = scale * unit_m, offset * unit_m, ellipsoid_of(self._crs)
        values = np.empty(0) if body.is_earth else self._values([index])
        if values.size and abs((np.median(values) * scale_m + offset_m) / body.a_m - 1) < 0.05:
            self._notes.assume("Its values count from the body's centre; its radius is taken off.")
            offset_m -= body.a_m
        bands = HeightBands(index, scale_m, offset_m, self._validity(voids))
        return HeightInterpretation(bands, units, self._is_ellipsoidal())

    def data(self) -> tuple[HeightBands, str | None, tuple[float, float]]:
        """Its band, its unit, and the range that shows it well."""
        dataset, index = self._dataset, (self._read_options.bands or (1,))[0]
        self._check_bands([index])
        scale, offset = dataset.scales[index - 1], dataset.offsets[index - 1]
        value_range = _stretch(self._values([index]) * scale + offset) or (0.0, 1.0)
        bands = HeightBands(index, scale, offset, self._validity(SENTINELS))
        return bands, dataset.units[index - 1] or None, value_range

    def colours(self) -> ColourBands:
        dataset, stated = self._dataset, self._read_options.bands
        if self._kinds[0] == ColorInterp.palette and stated in (None, (1,)):
            table = dataset.colormap(1)
            entries = tuple(table.get(index, (0, 0, 0, 0)) for index in range(max(table) + 1))
            return ColourBands((1,), None, entries, self._validity(()))
        indexes = list(stated or self._usual_bands())
        self._check_bands(indexes)
        stretch = self._read_options.stretch
        if stretch is None and dataset.dtypes[0] != "uint8":
            stretch = _stretch(self._values(indexes))
        voids = () if dataset.dtypes[0].startswith("uint") else SENTINELS
        return ColourBands(tuple(indexes), stretch, None, self._validity(voids))

    def nodata_text(self, index: int) -> str:
        dataset, stated = self._dataset, self._read_options.nodata
        flags = dataset.mask_flag_enums[index - 1]
        parts = [
            f"{value:g}" for value in (dataset.nodatavals[index - 1], stated) if value is not None
        ]
        if ColorInterp.alpha in self._kinds:
            parts.append("alpha band")
        elif MaskFlags.per_dataset in flags and MaskFlags.nodata not in flags:
            parts.append("mask")
        return ", ".join(parts) or "none declared"

    def _role_and_reason(self) -> tuple[Role, str]:
        dataset = self._dataset
        count = len(self._read_options.bands or [k for k in self._kinds if k != ColorInterp.alpha])
        is_bytes, in_length = dataset.dtypes[0] == "uint8", known_unit(dataset.units[0] or "")
        if ColorInterp.palette in self._kinds:
            return Role.IMAGERY, "it has a palette"
        if in_length or (self._vertical and count < 3):
            return Role.HEIGHTS, "it has a unit of height"
        if sum(kind != ColorInterp.alpha for kind in self._kinds) >= 3:
            return Role.IMAGERY, "it has three or more bands"
        if is_bytes and dataset.scales[0] == 1:
            return Role.IMAGERY, "it holds bytes"
        if _HEIGHT_WORDS.search(
            f"{str(self._address).rpartition('/')[2]} {dataset.descriptions[0]}"
        ):
            return Role.HEIGHTS, "its name says so"
        if has_control_points(dataset) and dataset.dtypes[0] == "uint16":
            return Role.IMAGERY, "it holds 16-bit counts placed by control points"
        if dataset.dtypes[0] in ("uint16", "float32", "float64") and dataset.scales[0] == 1:
            values = self._values([1])
            low, high = np.percentile(values, [2, 98]) if values.size else (0, 0)
            in_metres = not self._read_options.units and self._map_unit()[1] == 1
            if dataset.dtypes[0] == "uint16" and in_metres and high > _HIGHEST_GROUND_M:
                return Role.IMAGERY, "its values are too high for ground"
            if (
                dataset.dtypes[0] != "uint16"
                and -0.05 <= low < high <= 1
                and len(np.unique(values)) > 50
            ):
                self._notes.warn(
                    "Its values lie from 0 to 1, like reflectance. For metres, use --heights."
                )
                return Role.IMAGERY, _REFLECTANCE
        return Role.HEIGHTS, _NUMBERS

    def _usual_bands(self) -> list[int]:
        for names in (
            [kind.name for kind in self._kinds],
            [str(d).lower() for d in self._dataset.descriptions],
        ):
            if all(colour in names for colour in _RGB):
                return [names.index(colour) + 1 for colour in _RGB]
        if sum(kind != ColorInterp.alpha for kind in self._kinds) < 3:
            return [1]
        self._notes.assume("Bands 1, 2 and 3 are red, green and blue; --bands overrides that.")
        return [1, 2, 3]

    def _check_bands(self, indexes: list[int]) -> None:
        if max(indexes) > (count := self._dataset.count):
            raise InputError(
                f"{self._address}: it has no band {max(indexes)}. Choose from 1 to {count}."
            )

    def _validity(self, voids: tuple[float, ...]) -> Validity:
        alpha = None
        if ColorInterp.alpha in self._kinds:
            index, opaque = self._kinds.index(ColorInterp.alpha) + 1, 255.0
            if self._dataset.dtypes[index - 1] != "uint8":  # Writers disagree on what is opaque.
                most = sketch(self._dataset, 4 << 20, 128).read(self._dataset, [index]).max()
                opaque = next((top for top in (1.0, 255.0) if most <= top), float(most))
            alpha = index, opaque
        stated = self._read_options.nodata
        if stated is not None and self._dataset.dtypes[0] == "float32":
            stated = float(np.float32(stated))
        return Validity(voids if stated is None else (*voids, stated), alpha)

    def _values(self, indexes: list[int]) -> Array:
        """Valid values from all over the raster."""
        request = sketch(self._dataset, 4 << 20, 128)
        raw = request.read(self._dataset, indexes)
        coverage = self._validity(SENTINELS).coverage(self._dataset, request, indexes, raw)
        return np.asarray(raw[:, coverage > 0].ravel(), np.float64)

    def _map_unit(self) -> tuple[str, float]:
        name, metres = self._crs.linear_units_factor if self._crs.is_projected else ("m", 1.0)
        return known_unit(name) or name, metres

    def _units(self, index: int) -> tuple[str, float]:
        text = (self._dataset.units[index - 1] or "").strip()
        if unit := self._read_options.units or known_unit(text):
            return unit, METRES_PER_UNIT[unit]
        if self._vertical:
            return known_unit(self._vertical[2]) or self._vertical[2], float(self._vertical[3])
        override = '--units, or units="m" in a collection, overrides that.'
        name, metres = self._map_unit()
        if "ft" in name:
            feet = "US survey feet" if name == "us-ft" else "feet"
            self._notes.warn(
                f"It has no vertical unit. Its map is in {feet},"
                f" so its heights are assumed to be in {feet}; {override}"
            )
            return name, metres
        if text and text.lower() not in ("unknown", "none", "1"):
            self._notes.warn(
                f"Its unit, '{text}', is no unit of height. Metres are assumed; {override}"
            )
        else:
            self._notes.assume("It has no vertical unit: metres are assumed.")
        return "m", 1.0

    def _is_ellipsoidal(self) -> bool | None:
        if self._vertical:
            if "ellipsoid" in self._vertical[0].lower():
                return True
            if "egm96" not in self._vertical[1].lower():
                self._notes.assume(
                    f"Its vertical datum, {self._vertical[1]}, is near enough to EGM96."
                )
            return False
        return (
            True if "ellipsoidal height" in self._crs.to_wkt(version="WKT2_2019").lower() else None
        )


def _stretch(values: Array) -> tuple[float, float] | None:
    """From the 2nd to the 98th percentile, without a collar of one value that is not declared."""
    if not values.size:
        return None
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() > 0.1 * values.size and len(distinct) > 256:
        values = values[values != distinct[counts.argmax()]]
    low, high = (float(value) for value in np.percentile(values, [2, 98]))
    if low == high:
        low, high = float(values.min()), float(values.max())
    return (low, high) if low < high else (low - abs(low), low + (abs(low) or 1))
