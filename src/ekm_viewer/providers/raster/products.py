"""What is known of agencies' products, which are told by the names of their files."""

import re
from dataclasses import dataclass

RGB = ("red", "green", "blue")
TRUE_COLOUR = "tci"

_PGC = (
    r"(^setsm|^(wv|ge|w[123])\w\w_\d{8}_|arcticdem|earthdem|(?<![a-z])rema_"
    r"|^(utm\d\d[ns]_)?\d\d_\d\d(_\d_\d)?_\d+m(_v\d\.\d)?(?=_))"
)
"""The Polar Geospatial Center's: ArcticDEM, REMA and EarthDEM."""
_SENTINEL = r"t\d\d[a-z]{3}_(?P<series>\d{8}t\d{6})"
_LANDSAT = (
    r"(?P<series>l(?P<sensor>[cotem])0\d_\w{4})_\d{6}_(?P<date>\d{8})_\d{8}_\d\d_\w\w"
    r"|l(?P<old_sensor>[cotem])\d{14}[a-z]{3}\d\d"
)
_HLS = r"(?P<series>hls)\.[sl]30\.t\w{5}\.\w+\.v\d\.\d"

_QUALITY_LAYERS = (
    (r"_ql\.|_pvi\.", "a preview"),
    (rf"{_PGC}.*(browse|_shade)", "a preview"),
    (r"(?<!north)(?<!south)(?<!_[ns])_hem\.|\.err$", "a map of errors"),
    (rf"{_PGC}.*_mad\.", "a map of errors"),
    (r"_(edm|flm|wbm)\.|^(alps|[ns]\d{3}[ew]\d{3}).*_msk\.|[._]swb(\.|$)|^msk_", "a mask"),
    (r"^copernicus_.*_(acm|src)\.|^tdm1_.*_(wam|com|lsm|ipm)\.", "a mask"),
    (rf"{_PGC}.*_(matchtag|bitmask|datamask)\.", "a mask"),
    (r"_stk\.|\.num(\.|$)|^(ast|nasadem).*_num\.|^tdm1_.*_cov\.", "a map of counts"),
    (rf"{_PGC}.*_count(mt)?\.", "a map of counts"),
    (rf"{_PGC}.*_(mindate|maxdate|day)\.", "a map of dates"),
    (r"^tdm1_.*_am[p2]\.", "a map of radar amplitude"),
    (r"gebco.*_[ts]id(?![a-z])|^etopo.*_sid\.", "a map of sources"),
    (r"(^|_)(scl|aot|wvp|cld|snw)(_\d0m)?\.|\.fmask\.", "a quality layer"),
    (rf"^({_LANDSAT}).*(_b?qa|_st_[a-z]{{4,}}|_opacity)", "a quality layer"),
    (r"^(l[cotem]0\d_|hls\.).*[._][sv][az]a\.", "a map of angles"),
)
_QUALITY_RULES = [(re.compile(pattern), what) for pattern, what in _QUALITY_LAYERS]

_ELLIPSOIDAL = (
    (_PGC, "ArcticDEM, REMA or EarthDEM"),
    (r"^tdm1_e?dem_|tandem.?x", "TanDEM-X"),
    (r"^hma_dem", "the High Mountain Asia DEM"),
    (r"^gimpdem", "the Greenland Ice Mapping Project"),
    (r"ellipsoid|(?<![a-z])(ellips?|hae)(?![a-z])", "ellipsoidal heights"),
)
_ORTHOMETRIC = re.compile(r"geoid|egm|ortho|navd|(?<![a-z])a?msl")

_NAIP = re.compile(r"m_\d{7}_[ns][ew]_\d\d_")
_PRODUCTS = [
    re.compile(rf"(?P<scene>{scene})[._](?P<layer>.+)") for scene in (_SENTINEL, _LANDSAT, _HLS)
]
_BAND = re.compile(
    r"(?<![a-z0-9])(?P<band>red[ _-]?edge\d?|red|green|blue|nir\d*|swir\d*|coastal|tci"
    r"|b(and)?_?(?P<number>\d\d?a?))(_(?P<metres>\d+)m)?(?![a-z0-9])"
)


@dataclass(frozen=True)
class SceneFile:
    """One file of a scene whose bands come apart."""

    scene: str
    band: str
    """A number without leading zeros, a colour's name or `TRUE_COLOUR`; empty for other layers."""
    resolution_m: int = 0
    """As far as the name tells it."""
    rgb: tuple[str, str, str] = ("4", "3", "2")
    series: str = ""
    """The scenes of one series have their values on one scale. Only products have one."""

    @property
    def is_product(self) -> bool:
        return bool(self.series)

    @property
    def is_light(self) -> bool:
        return bool(self.band)


def quality_layer(name: str) -> str | None:
    """What the file is, if it is one of those that come with a product to describe it."""
    name = name.lower()
    return next((what for rule, what in _QUALITY_RULES if rule.search(name)), None)


def ellipsoidal_product(name: str) -> str | None:
    """Its name, if the file is of a product whose heights count from the ellipsoid."""
    name = name.lower()
    if _ORTHOMETRIC.search(name):
        return None
    return next((what for pattern, what in _ELLIPSOIDAL if re.search(pattern, name)), None)


def has_infrared_fourth(name: str) -> bool:
    return bool(_NAIP.match(name.lower()))


def scene_file(name: str) -> SceneFile | None:
    name = name.lower()
    product = next(filter(None, (rule.match(name) for rule in _PRODUCTS)), None)
    found = list(_BAND.finditer(name, product.start("layer") if product else 0))
    band, metres = "", 0
    if found:
        band = (found[-1]["number"] or found[-1]["band"]).lstrip("0")
        metres = int(found[-1]["metres"] or 0)
    if product is None:
        rest = f"{name[: found[-1].start()]}*{name[found[-1].end() :]}" if found else None
        return SceneFile(rest, band, metres) if rest else None
    parts = product.groupdict()
    sensor = parts.get("sensor") or parts.get("old_sensor")
    series = f"{parts['series'] or parts['scene']} {parts.get('date')}"
    # Landsat's TM and ETM+ have no coastal band before the blue, and its MSS has no blue.
    numbers = ("3", "2", "1") if sensor in ("t", "e") else ("4", "3", "-" if sensor == "m" else "2")
    return SceneFile(parts["scene"], band, metres, numbers, series)
