"""What one raster tells of the scheme that its codes follow."""

import re
from dataclasses import dataclass

import numpy as np
from rasterio.enums import ColorInterp

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.landcover import NO_SURFACE
from ekm_viewer.catalog.landcover_schemes import SCHEMES, Scheme
from ekm_viewer.providers.raster.bands import HeightBands
from ekm_viewer.providers.raster.evidence import SENTINELS, Evidence
from ekm_viewer.providers.raster.landcover.codes import sample_codes
from ekm_viewer.providers.raster.landcover.labels import Labels, class_labels

_INSPECTED_PIXELS, _GLANCED_PIXELS = 16 << 20, 1 << 20
_MAX_CODES = 4096
_SAME_COLOUR = 16
"""Editions of one legend differ by up to this in red, green or blue."""
_NOT_CLASSES = "so it is no raster of classes"


@dataclass(frozen=True)
class Clues:
    """It holds only what JSON does, since a folder's index keeps it."""

    codes: list[int]
    counts: list[int]
    """The codes that were seen, and on how many pixels."""
    mentioned: list[str]
    """The schemes that its name or its metadata speaks of."""
    coloured: list[str]
    """Those whose colours its colour table has."""
    labelled: list[str] | None
    """Those that agree with the names of its classes; None if it has no such names."""
    labels: list[list[int]]
    """Pairs of a code and the surface that its name stands for."""


def interpret_landcover(evidence: Evidence) -> tuple[HeightBands, Clues]:
    """Its band of codes, and the clues to their meaning."""
    dataset, index, stated = evidence.dataset, evidence.index, evidence.options.bands
    if evidence.is_picture and len(stated or ()) != 1:
        raise InputError(
            f"{evidence.address}: it is a colour picture, {_NOT_CLASSES}. Use the download that has"
            " one band of codes; if one of these bands does, give --bands."
        )
    if not stated and evidence.colour_count > 1:
        evidence.notes.assume(f"Band {index} of {dataset.count} is read; --bands overrides that.")
    band = HeightBands(index, 1.0, 0.0, evidence.validity(SENTINELS))
    codes, counts = _census(evidence, band)
    labels = class_labels(evidence)
    texts = evidence.name, dataset.descriptions[index - 1] or "", *dataset.tags().values()
    words = re.sub(r"[\W_]+", " ", " ".join([*texts, *evidence.tags.values()]).lower())
    has_palette = evidence.kinds[index - 1] == ColorInterp.palette
    palette = dataset.colormap(index) if has_palette else {}
    return band, Clues(
        codes,
        counts,
        [name for name, one in SCHEMES.items() if re.search(one.mention, words)],
        [name for name, one in SCHEMES.items() if _has_colours(one, palette)],
        [name for name, one in SCHEMES.items() if _agrees(one, labels)] if labels else None,
        [[code, surfaces[0]] for code, surfaces in labels.items()],
    )


def _census(evidence: Evidence, band: HeightBands) -> tuple[list[int], list[int]]:
    budget = _INSPECTED_PIXELS if evidence.inspects else _GLANCED_PIXELS
    codes, counts = np.unique(sample_codes(evidence.dataset, band, budget), return_counts=True)
    if (fractions := codes[codes != np.round(codes)]).size:
        raise InputError(
            f"{evidence.address}: it holds fractions, such as {fractions[0]:g}, {_NOT_CLASSES}."
            " If it was resampled, do that again by nearest neighbour. To see values, use --data."
        )
    if len(codes) > _MAX_CODES:
        raise InputError(
            f"{evidence.address}: it holds thousands of different values, {_NOT_CLASSES}."
            " To see values, use --data."
        )
    return codes.astype(np.int64).tolist(), counts.tolist()


def _has_colours(scheme: Scheme, palette: dict[int, tuple[int, ...]]) -> bool:
    own = np.array([list(colour.to_bytes(3)) for _, colour in scheme.legend.values()])
    theirs = np.array([palette.get(code, (-255,) * 3)[:3] for code in scheme.legend])
    return bool((np.abs(own - theirs).max(axis=1) <= _SAME_COLOUR).mean() > 0.5)


def _agrees(scheme: Scheme, labels: Labels) -> bool:
    """Names are understood only roughly, so one in ten may differ."""
    codes = [code for code, surfaces in labels.items() if surfaces != [NO_SURFACE]]
    surfaces = scheme.classes.surfaces(np.array(codes))
    misses = sum(one not in labels[code] for code, one in zip(codes, surfaces, strict=True))
    return misses <= len(codes) // 10
