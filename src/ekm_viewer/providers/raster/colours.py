"""How a raster's bands make a picture: which they are, their stretch, and what is see-through."""

from dataclasses import replace

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags

from ekm_viewer.base.arrays import Array
from ekm_viewer.providers.raster.bands import ColourBands, Validity, sketch
from ekm_viewer.providers.raster.evidence import SENTINELS, Evidence
from ekm_viewer.providers.raster.naming import Nature, meaning_of_text
from ekm_viewer.providers.raster.products import RGB, has_infrared_fourth, scene_file

_MULTISPECTRAL_FORMATS = ("GTiff", "JP2OpenJPEG", "HFA", "VRT")
"""Their writers mark any fourth band as alpha."""


def colour_bands(evidence: Evidence) -> ColourBands:
    dataset, stated = evidence.dataset, evidence.options.bands
    if evidence.kinds[0] == ColorInterp.palette and stated in (None, (1,)):
        table = dataset.colormap(1)
        entries = tuple(table.get(index, (0, 0, 0, 0)) for index in range(max(table) + 1))
        return ColourBands((1,), None, entries, evidence.validity(()))
    indexes = list(map(evidence.check_band, stated or _usual_bands(evidence)))
    validity = evidence.validity(_product_voids(evidence))
    if _is_alpha_false(evidence, indexes):
        validity = replace(validity, alpha=None)
    with_sentinels = replace(validity, voids=(*SENTINELS, *validity.voids))
    stretch = evidence.options.stretch
    if stretch is None and evidence.dtype != "uint8":
        stretch = percentile_range(_valid_values(evidence, indexes, with_sentinels))
    validity = validity if evidence.dtype.startswith("uint") else with_sentinels
    return ColourBands(tuple(indexes), stretch, None, validity, _lossy_void(evidence))


def percentile_range(values: Array) -> tuple[float, float] | None:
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


def _usual_bands(evidence: Evidence) -> list[int]:
    descriptions = [str(text).lower() for text in evidence.dataset.descriptions]
    for names in ([kind.name for kind in evidence.kinds], descriptions):
        if all(colour in names for colour in RGB):
            return [names.index(colour) + 1 for colour in RGB]
    if evidence.colour_count < 3:
        return [1]
    evidence.notes.assume("Bands 1, 2 and 3 are red, green and blue; --bands overrides that.")
    return [1, 2, 3]


def _valid_values(evidence: Evidence, indexes: list[int], validity: Validity) -> Array:
    request = sketch(evidence.dataset, 4 << 20, 128)
    raw = request.read(evidence.dataset, indexes)
    coverage = validity.coverage(evidence.dataset, request, indexes, raw)
    return np.asarray(raw[:, coverage > 0].ravel(), np.float64)


def _product_voids(evidence: Evidence) -> tuple[float, ...]:
    file = scene_file(evidence.name)
    is_declared = evidence.dataset.nodata is not None or evidence.options.nodata is not None
    if is_declared or not (file and file.is_product and file.is_light):
        return ()
    evidence.notes.amend("In its product, 0 marks a gap; --nodata overrides that.")
    return (0.0,)


def _is_alpha_false(evidence: Evidence, indexes: list[int]) -> bool:
    """True alpha is clear or opaque nearly everywhere, and infrared hardly anywhere."""
    if evidence.alpha is None:
        return False
    (index, opaque), stated, notes = evidence.alpha, evidence.options.bands, evidence.notes
    described = meaning_of_text(evidence.dataset.descriptions[index - 1] or "")
    is_light = described is not None and described.nature is Nature.LIGHT
    if index in indexes or is_light or has_infrared_fourth(evidence.name):
        notes.amend(f"Band {index} is marked as alpha, but holds light.")
        return True
    is_suspect = evidence.inspects and evidence.dataset.driver in _MULTISPECTRAL_FORMATS
    if evidence.colour_count < 3 or not (stated or is_suspect):
        return False
    alpha = evidence.read([index])
    if not (alpha := alpha[alpha > 0]).size:
        return False
    opaque_share = float(np.mean(alpha >= opaque))
    if stated and opaque_share < 0.5:
        notes.amend(f"Band {index} is marked as alpha, but is not among the bands given.")
        return True
    if opaque_share < 0.05 and len(np.unique(alpha)) > 16:
        text = f"Band {index} is marked as alpha, but looks like infrared, and is ignored."
        notes.amend(f"{text} --bands 1,2,3 confirms that.", is_doubtful=True)
        return True
    return False


def _lossy_void(evidence: Evidence) -> float | None:
    """The value of its gaps, if compression has not kept that exactly."""
    dataset, stated = evidence.dataset, evidence.options.nodata
    void = dataset.nodata if stated is None else stated
    if evidence.dtype != "uint8" or void is None or not 0 <= void <= 255:
        return None
    if stated is None and MaskFlags.nodata not in dataset.mask_flag_enums[0]:
        return None
    structure = dataset.tags(ns="IMAGE_STRUCTURE")
    method = f"{dataset.driver} {structure.get('COMPRESSION')}".upper()
    is_lossless = "LOSSLESS" in structure.get("COMPRESSION_REVERSIBILITY", "")
    if is_lossless or not any(name in method for name in ("JPEG", "WEBP", "JXL")):
        return None
    evidence.notes.amend("Its compression blurs its nodata, so a fringe around that is left out.")
    return float(void)
