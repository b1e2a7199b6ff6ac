"""Deciding whether a raster is the ground, a picture or other data."""

import re
from dataclasses import dataclass

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.values import known_unit
from ekm_viewer.providers.raster.collars import HIGHEST_GROUND_M
from ekm_viewer.providers.raster.evidence import Evidence, Spread
from ekm_viewer.providers.raster.naming import Nature
from ekm_viewer.providers.raster.placement import has_control_points
from ekm_viewer.providers.raster.plausibility import is_far_below, likeliest_unit
from ekm_viewer.providers.raster.vertical import says_down

_ROLES = {
    Nature.QUALITY: Role.DATA,
    Nature.DERIVED: Role.DATA,
    Nature.MEASURE: Role.DATA,
    Nature.SHADING: Role.IMAGERY,
    Nature.PREVIEW: Role.IMAGERY,
    Nature.LIGHT: Role.IMAGERY,
}
_DEM_FORMATS = ("SRTMHGT", "DTED", "USGSDEM", "BAG", "S102", "BT")
_TEXT_FORMATS = ("XYZ", "AAIGrid")
_OTHER_UNIT = re.compile(
    r"[/%°^]|[a-z]\*{0,2}-\d|(?<![a-z])(k|c|kelvin|celsius|deg[a-z_]*|rad(ians?)?|percent"
    r"|[hk]?pa|m?bar|db|pp[mbt]|psu|kg|tons?|days?|years?|counts?|people|persons|index)(?![a-z])"
)
_NOISE = 20


@dataclass(frozen=True)
class Verdict:
    role: Role
    reason: str
    is_doubtful: bool = False
    """A dark sheet of imagery, or a low one of a DEM, misleads."""
    warning: str | None = None


def detect_role(evidence: Evidence) -> Verdict:
    verdict = _by_description(evidence) or _by_values(evidence) or _heights(evidence)
    if verdict.warning:
        evidence.notes.warn(verdict.warning)
    other = "--imagery" if verdict.role is Role.HEIGHTS else "--heights"
    evidence.notes.assume(
        f"It is taken as {verdict.role.value}, since {verdict.reason}; {other} overrides that."
    )
    return verdict


def _by_description(evidence: Evidence) -> Verdict | None:
    dataset = evidence.dataset
    if ColorInterp.palette in evidence.kinds:
        return Verdict(Role.IMAGERY, "it has a palette")
    if evidence.is_picture:
        return Verdict(Role.IMAGERY, "it has three or more bands")
    meaning = evidence.meaning
    if meaning and (role := _ROLES.get(meaning.nature)):
        return Verdict(role, f"it is {meaning.what}")
    if dataset.driver in _DEM_FORMATS:
        return _heights(evidence)
    if meaning and meaning.nature is Nature.DEPTHS:
        if not says_down(evidence) and evidence.ground and evidence.ground.is_inland:
            return Verdict(Role.DATA, "it holds depths, far from any sea")
        return Verdict(Role.HEIGHTS, "it holds depths")
    unit = evidence.unit
    if not meaning and not known_unit(unit) and _OTHER_UNIT.search(unit.lower()):
        return Verdict(Role.DATA, f"its unit is '{unit}'")
    is_bytes = evidence.dtype == "uint8" and dataset.scales[0] == 1
    if is_bytes and dataset.driver not in _TEXT_FORMATS and not evidence.has_own_length:
        return _of_bytes(evidence)
    return _heights(evidence) if meaning and meaning.is_certain else None


def _of_bytes(evidence: Evidence) -> Verdict:
    """A low DEM in whole metres looks just like a grey picture of one."""
    is_dem = evidence.meaning and not re.search("topo|terrain", evidence.name.lower())
    if not (is_dem or evidence.vertical):
        return Verdict(Role.IMAGERY, "it holds bytes")
    spread, ground = evidence.spread, evidence.ground
    if spread and ground and spread.high < 250 and ground.fits(spread.median):
        return Verdict(Role.HEIGHTS, "its bytes match the ground there")
    warning = "It holds bytes, and is taken as a grey picture. If they are metres, use --heights."
    return Verdict(Role.IMAGERY, "it holds bytes", is_doubtful=True, warning=warning)


def _by_values(evidence: Evidence) -> Verdict | None:
    dtype = evidence.dtype
    is_bare = not (known_unit(evidence.unit) or evidence.vertical or evidence.meaning)
    if is_bare and dtype == "uint16" and has_control_points(evidence.dataset):
        return Verdict(Role.IMAGERY, "it holds 16-bit counts placed by control points")
    may_be_light = (
        is_bare and dtype in ("uint16", "float32", "float64") and evidence.dataset.scales[0] == 1
    )
    if not (may_be_light or evidence.inspects) or not (spread := evidence.spread):
        return None
    in_metres = not evidence.options.units and evidence.map_unit[1] == 1
    if may_be_light and (verdict := _of_light(evidence, spread, in_metres)):
        return verdict
    is_plain = known_unit(evidence.unit) in (None, "m") and not says_down(evidence)
    return _of_other_values(evidence, spread, is_bare) if in_metres and is_plain else None


def _of_light(evidence: Evidence, spread: Spread, in_metres: bool) -> Verdict | None:
    if evidence.dtype != "uint16":
        if -0.05 <= spread.low < spread.high <= 1 and len(np.unique(evidence.values)) > 50:
            warning = "Its values lie from 0 to 1, like reflectance. For metres, use --heights."
            return Verdict(Role.IMAGERY, "its values look like reflectance", True, warning)
    elif in_metres and spread.high > HIGHEST_GROUND_M:
        return Verdict(Role.IMAGERY, "its values are too high for ground")
    elif in_metres and evidence.inspects and _is_jagged(evidence):
        warning = "Its values are too jagged for ground. If they are heights, use --heights."
        return Verdict(Role.IMAGERY, "its values are too jagged for ground", True, warning)
    return None


def _of_other_values(evidence: Evidence, spread: Spread, is_bare: bool) -> Verdict | None:
    if not evidence.is_earth or spread.low == spread.high:
        return None
    span = f"Its values, {spread.low:.6g} to {spread.high:.6g},"
    if is_bare and spread.median > HIGHEST_GROUND_M:
        if evidence.dataset.driver in _TEXT_FORMATS:
            return None
        unit = likeliest_unit(spread, evidence.ground)
        fix = f"If they are heights, use --heights with --units {unit}."
        warning = f"{span} are too high for ground, and are shown as data. {fix}"
        return Verdict(Role.DATA, "its values are too high for ground", True, warning)
    if (ground := evidence.ground) and is_far_below(spread, ground):
        warning = (
            f"{span} cannot be the ground, which lies above {ground.low_m:.0f} m there."
            " They are shown as data. If they are heights, use --heights."
        )
        return Verdict(Role.DATA, "its values lie far below the ground there", True, warning)
    return None


def _heights(evidence: Evidence) -> Verdict:
    if known_unit(evidence.unit) or evidence.vertical:
        return Verdict(Role.HEIGHTS, "it has a unit of height")
    if evidence.meaning:
        return Verdict(Role.HEIGHTS, "its name says so")
    return Verdict(Role.HEIGHTS, "it holds one number a pixel", evidence.dtype == "uint16")


def _is_jagged(evidence: Evidence) -> bool:
    """Whether, in its middle, the slope changes by over 3 in 1 from most pixels to the next."""
    dataset = evidence.dataset
    window = Window(dataset.width // 2, dataset.height // 2, 32, 32)
    middle = dataset.read(evidence.index, window=window).astype(np.float32)
    if middle.shape[1] < 8:
        return False
    return bool(np.median(np.abs(np.diff(middle, 2))) > max(3 * evidence.pixel_m, _NOISE))
