"""How a raster's numbers become heights or data: their band, their scale and their voids."""

import re
from dataclasses import dataclass

import numpy as np
from rasterio.enums import MaskFlags

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.values import known_unit
from ekm_viewer.providers.raster import vertical
from ekm_viewer.providers.raster.bands import ColourBands, HeightBands
from ekm_viewer.providers.raster.collars import has_mixed_rim
from ekm_viewer.providers.raster.colours import percentile_range
from ekm_viewer.providers.raster.evidence import SENTINELS, Evidence
from ekm_viewer.providers.raster.plausibility import doubt_of_heights
from ekm_viewer.providers.rgb_heights import check_encoding

_USUAL_UNITS = {
    **dict.fromkeys(("c", "degc", "degreec", "degreesc", "celsius", "degreescelsius"), "°C"),
    **dict.fromkeys(("deg", "degree", "degrees"), "°"),
    "kelvin": "K",
    "percent": "%",
}


@dataclass(frozen=True)
class HeightInterpretation:
    bands: HeightBands
    units: str
    is_ellipsoidal: bool | None
    """None if the file does not say."""


def interpret_heights(evidence: Evidence, role_is_stated: bool) -> HeightInterpretation:
    dataset, notes, index = evidence.dataset, evidence.notes, evidence.index
    if dataset.count >= 3 and evidence.dtype == "uint8" and not evidence.options.bands:
        return HeightInterpretation(_encoded(evidence), "m", None)
    if not evidence.options.bands and evidence.colour_count > 1:
        note = notes.assume if index == 1 else notes.amend
        note(f"Band {index} of {dataset.count} holds the heights.")
    units, unit_m = vertical.find_unit(evidence)
    unit_m *= -1 if vertical.holds_depths(evidence) else 1
    scale_m, offset_m = dataset.scales[index - 1] * unit_m, dataset.offsets[index - 1] * unit_m
    voids, dtype = SENTINELS, dataset.dtypes[index - 1]
    if evidence.is_signed and (evidence.sketch[0] < 0).any():
        notes.amend("Its values are marked as unsigned, but look signed, and are read so.")
    if scale_m == 1 and dtype in ("int16", "uint16"):
        voids += (float(np.iinfo("int16" if evidence.is_signed else dtype).max),)
    body = evidence.body
    spread = None if body.is_earth else evidence.spread
    if spread and abs(spread.median * unit_m / body.a_m - 1) < 0.05:
        notes.assume("Its values count from the body's centre; its radius is taken off.")
        offset_m -= body.a_m
    fills: tuple[float, ...] = ()
    has_rim = False
    if evidence.inspects:
        fills = _fills(evidence, voids)
        has_rim = _has_rim(evidence, (*voids, *fills))
        if doubt := doubt_of_heights(evidence, unit_m, role_is_stated):
            notes.warn(doubt)
    bands = HeightBands(
        index,
        scale_m,
        offset_m,
        evidence.validity((*voids, *fills)),
        is_signed=evidence.is_signed,
        has_mixed_rim=has_rim,
        spoils_overviews=bool(fills) or evidence.is_signed,
    )
    return HeightInterpretation(bands, units, vertical.is_ellipsoidal(evidence))


def interpret_data(evidence: Evidence) -> tuple[HeightBands, str | None, tuple[float, float]]:
    """Its band, its unit, and the range that shows it well."""
    dataset, index = evidence.dataset, evidence.index
    if not evidence.options.bands and evidence.colour_count > 1:
        evidence.notes.assume(f"Band {index} of {dataset.count} is shown; --bands overrides that.")
    values, valid = evidence.sketch
    scale, offset = dataset.scales[index - 1], dataset.offsets[index - 1]
    # Zero is an ordinary value of most quantities.
    fills = _fills(evidence, SENTINELS) if evidence.fill and evidence.fill[0] < -1 else ()
    value_range = percentile_range(values[valid & ~np.isin(values, fills)] * scale + offset)
    validity = evidence.validity((*SENTINELS, *fills))
    bands = HeightBands(
        index, scale, offset, validity, is_signed=evidence.is_signed, spoils_overviews=bool(fills)
    )
    return bands, _data_unit(evidence), value_range or (0.0, 1.0)


def nodata_text(evidence: Evidence, bands: HeightBands | ColourBands, index: int) -> str:
    dataset, stated = evidence.dataset, evidence.options.nodata
    flags = dataset.mask_flag_enums[index - 1]
    parts = [f"{value:g}" for value in (dataset.nodatavals[index - 1], stated) if value is not None]
    if bands.validity.alpha:
        parts.append("alpha band")
    elif MaskFlags.per_dataset in flags and not {MaskFlags.nodata, MaskFlags.alpha} & set(flags):
        parts.append("mask")
    return ", ".join(parts) or "none declared"


def _data_unit(evidence: Evidence) -> str | None:
    """GDAL gives the unit of a vertical CRS to a map of slope too."""
    unit = evidence.unit
    is_borrowed = evidence.vertical and unit.lower() == evidence.vertical[2].lower()
    if is_borrowed or unit.lower() in ("", "1", "-", "none", "unknown"):
        return None
    return known_unit(unit) or _USUAL_UNITS.get(re.sub(r"[\s_]", "", unit.lower()), unit)


def _encoded(evidence: Evidence) -> HeightBands:
    if (encoding := evidence.options.encoding) is None:
        raise InputError(
            f"{evidence.address}: it is a colour picture. If its colours spell heights, give"
            " --encoding terrarium or terrain-rgb; if one band holds them, give --bands."
            " To see it as a picture, use --imagery."
        )
    if evidence.inspects:
        rgb = np.moveaxis(evidence.read([1, 2, 3]), 0, -1)
        if doubt := check_encoding(rgb, encoding, evidence.address):
            evidence.notes.warn(doubt)
    return HeightBands(1, 1.0, 0.0, evidence.validity(()), encoding)


def _fills(evidence: Evidence, known: tuple[float, ...]) -> tuple[float, ...]:
    """The values that are voids, though the file does not declare them."""
    if evidence.fill is None or evidence.fill[0] in known:
        return ()
    fill, is_sure = evidence.fill
    if not is_sure:
        evidence.notes.warn(
            f"Its pixels of {fill:g} end in a wall. If they are voids, use --nodata {fill:g}."
        )
        return ()
    evidence.notes.amend(
        f"Its pixels of {fill:g} lie behind a wall, and are taken as voids."
        f" --nodata {fill:g} confirms that; --nodata nan keeps them.",
        is_doubtful=True,
    )
    return (fill,)


def _has_rim(evidence: Evidence, voids: tuple[float, ...]) -> bool:
    values, valid = evidence.sketch
    is_sure = bool(evidence.fill and evidence.fill[1])
    if not has_mixed_rim(values, valid & ~np.isin(values, voids), is_sure):
        return False
    evidence.notes.amend("The pixels around its voids have nodata mixed in, and are voids too.")
    return True
