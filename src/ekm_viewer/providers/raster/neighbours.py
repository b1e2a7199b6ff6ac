"""What the files of one source tell of each other: which share a role, and which are not shown."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from ekm_viewer.catalog.description import Role
from ekm_viewer.providers.raster.files import ProbedFile
from ekm_viewer.providers.raster.naming import Meaning, Nature
from ekm_viewer.providers.raster.probe import RasterMetadata
from ekm_viewer.providers.report import Report

ACCOMPANYING = (Nature.QUALITY, Nature.PREVIEW)
"""These are left out beside any other raster."""
_OF_A_DEM = (Nature.DERIVED, Nature.SHADING)
_GROUND = (None, Nature.HEIGHTS, Nature.DEPTHS)
_SAME_GROUND_M = 50


def why_left_out(meaning: Meaning) -> str:
    is_picture = meaning.nature in (Nature.PREVIEW, Nature.SHADING, Nature.LIGHT)
    return f"It is {meaning.what}. To see it, name it with --{'imagery' if is_picture else 'data'}."


def footprint(report: Report) -> tuple[object, ...]:
    """Equal for the layers of one product, and never for the sheets of one map."""
    return report.size, *(round(degrees, 6) for degrees in report.extent)


def corrected_roles(files: Sequence[ProbedFile]) -> Iterator[tuple[int, Role]]:
    """A sheet whose role is doubtful follows those like it whose role is not."""
    each = [file.metadata for file in files]
    sure = [one for one in each if not one.role_is_doubtful and _nature(one) in _GROUND]
    roles = {_likeness(one): one.report.role for one in sure}
    taken = {footprint(one.report) for one in sure}
    counts = Counter((_likeness(one), one.report.role) for one in each)
    for index, one in enumerate(each):
        likeness, own = _likeness(one), one.report.role
        if not one.role_is_doubtful or (role := roles.get(likeness, own)) is own:
            continue
        # Data passes for ground wherever the ground is as low as its values.
        is_outvoted = own is not Role.DATA or counts[likeness, role] >= counts[likeness, own]
        if is_outvoted and footprint(one.report) not in taken:
            yield index, role


def unwanted(files: Sequence[ProbedFile], stated: Role | None) -> dict[int, str]:
    """The indexes of the files to leave out of a folder, each with the reason."""
    each = dict(enumerate(file.metadata for file in files))
    dems = [m for m in each.values() if m.report.role is Role.HEIGHTS and _nature(m) in _GROUND]
    natures: set[Nature | None] = set()
    if any(_nature(one) not in ACCOMPANYING for one in each.values()):
        natures |= set(ACCOMPANYING)
    if dems:
        natures |= set(Nature) - set(_GROUND) if stated else set(_OF_A_DEM)
    reasons = {
        index: why_left_out(one.meaning)
        for index, one in each.items()
        if one.meaning and one.meaning.nature in natures
    }
    rest = {index: one for index, one in each.items() if index not in reasons}
    return reasons | _rivals(rest, dems) | _other_quantities(rest)


def _rivals(each: dict[int, RasterMetadata], dems: Sequence[RasterMetadata]) -> dict[int, str]:
    """Those that nothing calls heights, and that contradict a DEM on the same grid."""
    named = {footprint(one.report): one for one in dems if one.meaning}
    reasons = {}
    for index, one in each.items():
        dem = named.get(footprint(one.report))
        if not dem or one.meaning or one.median is None or dem.median is None:
            continue
        if abs(one.median - dem.median) > min(_SAME_GROUND_M, 5 + abs(dem.median) / 2):
            reasons[index] = (
                f"It has the grid of {dem.report.name}, but other values."
                " To see it, name it with --data."
            )
    return reasons


def _other_quantities(each: dict[int, RasterMetadata]) -> dict[int, str]:
    """A layer of data has one legend, so it takes the files of the first quantity only."""
    data = {i: one.meaning for i, one in each.items() if one.report.role is Role.DATA}
    named = {index: meaning for index, meaning in data.items() if meaning}
    first = next(iter(named.values()), None)
    return {i: why_left_out(one) for i, one in named.items() if first and one.what != first.what}


def _nature(metadata: RasterMetadata) -> Nature | None:
    return metadata.meaning.nature if metadata.meaning else None


def _likeness(metadata: RasterMetadata) -> tuple[object, ...]:
    return metadata.report.format, metadata.report.bands, round(2 * math.log2(metadata.spacing_rad))
