"""What the name of a file or a band says that a raster holds."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from ekm_viewer.providers.raster.products import quality_layer, scene_file


class Nature(StrEnum):
    HEIGHTS = "heights"
    DEPTHS = "depths"
    QUALITY = "quality"
    """Masks, errors and counts, which describe another raster."""
    DERIVED = "derived"
    """Values that are computed from a DEM."""
    SHADING = "shading"
    PREVIEW = "preview"
    MEASURE = "measure"
    LIGHT = "light"
    """One band of a camera or a radar."""


@dataclass(frozen=True)
class Meaning:
    nature: Nature
    what: str
    """It completes "it is"."""
    is_certain: bool = False
    """A mere word may be part of a place's name, and the values can overrule it."""


MASK = Meaning(Nature.QUALITY, "a mask")
BATHYMETRY = Meaning(Nature.HEIGHTS, "bathymetry", is_certain=True)
_DEM = Meaning(Nature.HEIGHTS, "a DEM", is_certain=True)
_ERRORS = Meaning(Nature.QUALITY, "a map of errors")
_DEPTHS = Meaning(Nature.DEPTHS, "a map of depths")
_BAND = Meaning(Nature.LIGHT, "one band of an image")

_WORDS = (
    (
        r"browse|quick ?look|thumb(nail|$| small| large)|preview",
        Meaning(Nature.PREVIEW, "a preview"),
    ),
    (r"(data|bit|water|cloud|land|f)?mask|msk|matchtag|udm2?", MASK),
    (r"errors?|uncertainty|uncert|rmse|std ?dev|stdev|standard deviation|variance", _ERRORS),
    (r"(err|std|sigma|accuracy|precision)$", _ERRORS),
    (r"(counts?|num|nobs|(point )?density)$", Meaning(Nature.QUALITY, "a map of counts")),
    (r"qa|(qc|quality|confidence|flags?|contributor)$", Meaning(Nature.QUALITY, "a quality layer")),
    (
        r"hill ?sha(de|ded|ding)?|shaded( ?relief)?|(hs|shade|shd)$|schummerung|ombrage",
        Meaning(Nature.SHADING, "a hillshade"),
    ),
    (
        r"(?<!north )(?<!south )(?<!east )(?<!west )(?<!continental )slope|slp$",
        Meaning(Nature.DERIVED, "a map of slope"),
    ),
    (r"aspect|asp$", Meaning(Nature.DERIVED, "a map of aspect")),
    (
        r"chm|ndsm|ndom|ndhm|hag|mnh|vhm|canopy(height)?|height above ground|normali[sz]ed dsm"
        r"|(tree|veg|vegetation|forest|crop|plant|building|object) ?heights?",
        Meaning(Nature.DERIVED, "a map of heights above the ground"),
    ),
    (
        r"curvature|roughness|ruggedness|tpi|twi|tri$|svf|sky ?view|viewshed"
        r"|flow ?(acc|dir)[a-z]*",
        Meaning(Nature.DERIVED, "an index of terrain"),
    ),
    (r"diff|difference|dod|dhdt|(dh|change)$", Meaning(Nature.DERIVED, "a map of differences")),
    (
        r"g?ndvi|ndwi|mndwi|ndsi|ndre|ndmi|ndbi|d?nbr|evi|[mo]?savi",
        Meaning(Nature.MEASURE, "a spectral index"),
    ),
    (r"temperature|lst|sst|tmin|tmax|tavg|tmean|t2m", Meaning(Nature.MEASURE, "temperature")),
    (r"precip(itation)?|rainfall|prcp", Meaning(Nature.MEASURE, "precipitation")),
    (
        r"(snow|flood|inundation|soil|peat|optical|layer|groundwater) ?(depth|height|cover)"
        r"|thickness",
        Meaning(Nature.MEASURE, "the depth of a layer"),
    ),
    (r"(wave|cloud( top| base)?|geopotential) ?height", Meaning(Nature.MEASURE, "weather")),
    (r"reflectance|radiance|backscatter|intensity|sigma0|gamma0", _BAND),
    (r"depths?|soundings?", _DEPTHS),
    (r"bathy[a-z]*", BATHYMETRY),
    (
        r"(dem(?!o|and)|dtm|dsm|srtm|elev|topo|gebco|etopo|gmted|gtopo|nasadem|fabdem)[a-z]*"
        r"|[a-z]{1,7}(dtm|dsm)|(arctic|earth|cop|g|c)dem|dgm|dhm|dom(?=\d)|mnt|mns|mdt|mde|ahn"
        r"|altitude|bedrock|bluetopo|terrain",
        _DEM,
    ),
    # These count only in a name that says nothing of a DEM.
    (
        r"population|biomass|moisture|humidity|salinity|chlorophyll|velocity|speed|pressure"
        r"|albedo|lai|swe$|probability|anomaly|displacement|coherence|land ?(cover|use)|lulc",
        Meaning(Nature.MEASURE, "a map of another quantity than height"),
    ),
    (r"height[a-z]*", Meaning(Nature.HEIGHTS, "a map of heights")),
    (r"(red|green|blue|red ?edge|nir\d*|swir\d*|pan|vv|vh|hh|hv|b0\d|b8a)( \d+m)?$", _BAND),
    (r"ortho(photo|image|mosaic)|ortho$", _BAND),
)
"""The first that occurs decides, so `dem_slope` and `slope_of_dem` are both slope."""
_RULES = [(re.compile(rf"(?<![a-z])({words})(?![a-z])"), meaning) for words, meaning in _WORDS]

_CF_HEIGHTS = re.compile(
    r"(surface_|bedrock_|ground_level_)?altitude|height|elevation"
    r"|(surface_)?height_above_(mean_sea_level|reference_ellipsoid|geopotential_datum|geoid)"
)
_CF_DEPTHS = re.compile(r"depth|sea_floor_depth.*")
_ENDINGS = re.compile(r"(\.[a-z][a-z0-9]{1,6})+$")


def file_name(location: object) -> str:
    """The last part of a path or a URL. An ESRI grid is called after its folder."""
    *folders, name = re.split(r"[/\\]", str(location))
    return folders[-1] if folders and name.lower().endswith(".adf") else name


def words_of(name: str) -> str:
    """In lower case, with single spaces between them, and without the file's endings."""
    return _spaced(_ENDINGS.sub("", name.lower(), count=1) or name)


@lru_cache(maxsize=64)
def meaning_of_file(name: str) -> Meaning | None:
    if what := quality_layer(name):
        return Meaning(Nature.PREVIEW if "preview" in what else Nature.QUALITY, what, True)
    if (file := scene_file(name)) and file.is_product and file.is_light:
        return Meaning(Nature.LIGHT, "a band of a satellite's scene", is_certain=True)
    return meaning_of_text(name.rpartition(".")[0] or name) or meaning_of_text(words_of(name))


def meaning_of_text(text: str) -> Meaning | None:
    words = _spaced(text)
    return next((meaning for rule, meaning in _RULES if rule.search(words)), None)


def meaning_of_standard_name(name: str) -> Meaning | None:
    """By the CF conventions, in which a second word is a modifier, such as `standard_error`."""
    if _CF_HEIGHTS.fullmatch(name):
        return _DEM
    if _CF_DEPTHS.fullmatch(name):
        return _DEPTHS
    if "_" not in name or " " in name:  # Writers put free text there too.
        return meaning_of_text(name.replace("number_of_observations", "count"))
    if (free := meaning_of_text(name)) is _DEM and re.search("elevation|topo", name):
        return free
    return Meaning(Nature.MEASURE, name.replace("_", " "), is_certain=True)


def _spaced(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.lower()).strip()
