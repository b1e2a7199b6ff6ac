"""The unit of a raster's heights, their sign, and the surface from which they count."""

import re
from pathlib import Path

from ekm_viewer.base import limits
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.values import METRES_PER_UNIT, known_unit
from ekm_viewer.providers.raster.evidence import Evidence
from ekm_viewer.providers.raster.naming import BATHYMETRY, Nature, words_of
from ekm_viewer.providers.raster.products import ellipsoidal_product

_OTHER_UNIT = '--units, or units="m" in a collection, overrides that.'
_OTHER_SIGN = "a vertical CRS overrides that, as in --crs EPSG:32631+5714 (up) or +5715 (down)."
_ZUNITS = re.compile(rb"^\s*zunits\s+(\S+)", re.IGNORECASE | re.MULTILINE)
_UNIT_IN_NAME = re.compile(r"(?<!\d) (ft|feet|usft|ftus|cm|mm)$")


def find_unit(evidence: Evidence) -> tuple[str, float]:
    """Its name, and its length in metres."""
    text, vertical, notes = evidence.unit, evidence.vertical, evidence.notes
    if unit := evidence.options.units or known_unit(text):
        return unit, METRES_PER_UNIT[unit]
    if vertical:
        return known_unit(vertical[2]) or vertical[2], float(vertical[3])
    if found := _esri_unit(evidence):
        notes.amend(f"Its .prj file gives its vertical unit; {_OTHER_UNIT}")
        return found
    name, metres = evidence.map_unit
    if "ft" in name:
        feet = "US survey feet" if name == "us-ft" else "feet"
        notes.warn(
            f"It has no vertical unit. Its map is in {feet},"
            f" so its heights are assumed to be in {feet}; {_OTHER_UNIT}"
        )
        return name, metres
    if (word := _UNIT_IN_NAME.search(words_of(evidence.name))) and (unit := known_unit(word[1])):
        notes.amend(f"By its name, its heights are in {unit}; {_OTHER_UNIT}", is_doubtful=True)
        return unit, METRES_PER_UNIT[unit]
    if text and text.lower() not in ("unknown", "none", "1"):
        notes.warn(f"Its unit, '{text}', is no unit of height. Metres are assumed; {_OTHER_UNIT}")
    else:
        notes.assume("It has no vertical unit: metres are assumed.")
    return "m", 1.0


def says_down(evidence: Evidence) -> bool:
    """Whether its CRS, its format or its CF attributes give an axis that points down."""
    is_marked = evidence.tags.get("positive", "").lower() == "down"
    return is_marked or _crs_is_down(evidence) or evidence.dataset.driver == "S102"


def holds_depths(evidence: Evidence) -> bool:
    """Whether its values must be negated."""
    positive, meaning = evidence.tags.get("positive", "").lower(), evidence.meaning
    if evidence.options.crs and "VERT" in evidence.crs.to_wkt():
        is_down = _crs_is_down(evidence)
    elif positive in ("up", "down"):
        is_down = positive == "down"
    elif _crs_is_down(evidence):
        is_down = not _belies_its_crs(evidence)
    elif meaning and (meaning.nature is Nature.DEPTHS or meaning is BATHYMETRY):
        return _are_depths_by_name(evidence)
    else:
        return False
    if is_down:
        evidence.notes.assume("Its values are depths, and are negated.")
    return is_down


def is_ellipsoidal(evidence: Evidence) -> bool | None:
    """None if nothing tells."""
    if vertical := evidence.vertical:
        if "ellipsoid" in vertical[0].lower():
            return True
        if "egm96" not in vertical[1].lower():
            evidence.notes.assume(f"Its vertical datum, {vertical[1]}, is near enough to EGM96.")
        return False
    if "ellipsoidal height" in evidence.crs.to_wkt(version="WKT2_2019").lower():
        return True
    texts = (evidence.tags.get("standard_name"), evidence.tags.get("long_name"))
    if any("ellipsoid" in text.lower() for text in texts if text):
        return True
    if evidence.is_earth and (product := ellipsoidal_product(evidence.name)):
        evidence.notes.assume(
            f"Its name is that of {product}, so its heights count from the ellipsoid;"
            " --datum overrides that."
        )
        return True
    return None


def _crs_is_down(evidence: Evidence) -> bool:
    return bool(evidence.vertical and ",down" in evidence.vertical[0].lower())


def _belies_its_crs(evidence: Evidence) -> bool:
    """Surveys name a chart datum, whose axis points down, and yet store elevations."""
    band = evidence.band_meaning
    is_elevation = band and band.nature is Nature.HEIGHTS and band is not BATHYMETRY
    if is_elevation or evidence.dataset.driver == "BAG":
        evidence.notes.amend("Its band holds elevations, though its CRS is one of depths.")
        return True
    spread = evidence.spread
    if spread and spread.high < 0 and evidence.ground and evidence.ground.high_m == 0:
        text = f"Its CRS is one of depths, but its values are negative and are kept; {_OTHER_SIGN}"
        evidence.notes.amend(text, is_doubtful=True)
        return True
    return False


def _are_depths_by_name(evidence: Evidence) -> bool:
    """Much that is called depth is stored negative already."""
    is_bathymetry = evidence.meaning is BATHYMETRY
    if evidence.dataset.driver != "S102":
        if (is_bathymetry and not evidence.inspects) or not (spread := evidence.spread):
            return False
        ground = evidence.ground
        if spread.median <= 0 or (
            is_bathymetry and (spread.low < 0 or not ground or ground.high_m)
        ):
            return False
    is_doubtful = is_bathymetry or evidence.band_meaning is None
    evidence.notes.amend(f"Its values are taken as depths, and negated; {_OTHER_SIGN}", is_doubtful)
    return True


def _esri_unit(evidence: Evidence) -> tuple[str, float] | None:
    """From the `Zunits` of an old ESRI .prj file: a name, or the number of units to a metre."""
    if evidence.address.remote or evidence.dataset.driver == "GTiff":
        return None
    for path in map(Path, evidence.dataset.files):
        if not path.name.lower().endswith((".prj", "prj.adf")) or not path.is_file():
            continue
        if found := _ZUNITS.search(read_bytes(path, limits.DESCRIPTION_BYTES)):
            text = found[1].decode("ascii", "replace")
            if unit := known_unit(text):
                return unit, METRES_PER_UNIT[unit]
            if re.fullmatch(r"\d+\.?\d*", text) and float(text):
                return f"1/{float(text):g} m", 1 / float(text)
    return None
