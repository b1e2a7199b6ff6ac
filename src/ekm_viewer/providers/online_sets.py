"""The open services that --online offers. docs/online.md lists the same."""

from collections.abc import Mapping
from dataclasses import dataclass

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Datum, Encoding, Role
from ekm_viewer.catalog.values import ELLIPSOIDS
from ekm_viewer.geodesy.ellipsoid import WGS84, Ellipsoid
from ekm_viewer.providers.tiles.entry import TilesEntry


@dataclass(frozen=True)
class Service:
    title: str
    terms: str
    tiles: TilesEntry


@dataclass(frozen=True)
class OnlineSet:
    about: str
    services: tuple[Service, ...]
    """One for each role at most."""
    body: Ellipsoid = WGS84

    def service(self, role: Role | None) -> Service | None:
        return next((one for one in self.services if one.tiles.role is role), None)


_MAPTERHORN = Service(
    "Mapterhorn terrain",
    "Commercial use too, with credit to its sources: https://mapterhorn.com/attribution",
    TilesEntry(
        template="https://tiles.mapterhorn.com/{z}/{x}/{y}.webp",
        role=Role.HEIGHTS,
        encoding=Encoding.TERRARIUM,
        datum=Datum.EGM96,
        tile_size=512,
        max_zoom=12,  # Deeper zooms exist only in places, and each gap costs a request.
        credit="Terrain: © Mapterhorn (mapterhorn.com/attribution)",
    ),
)
_TERRAIN_TILES = Service(
    "Terrain Tiles on AWS",
    "Open data, with credit to its sources:"
    " https://github.com/tilezen/joerd/blob/master/docs/attribution.md",
    TilesEntry(
        template="https://s3.amazonaws.com/elevation-tiles-prod/terrarium/{z}/{x}/{y}.png",
        role=Role.HEIGHTS,
        encoding=Encoding.TERRARIUM,
        datum=Datum.EGM96,
        tile_size=256,
        max_zoom=14,
        credit="Terrain: Mapzen; USGS; NOAA; ArcticDEM (DigitalGlobe, NSF); © Commonwealth of"
        " Australia (Geoscience Australia) 2017; © offene Daten Österreichs; Open Government"
        " Licence – Canada; EU-DEM (Copernicus); INEGI 2016; Crown copyright 2011 Land Information"
        " New Zealand; © Kartverket; © Environment Agency 2015",
    ),
)
_SENTINEL = Service(
    "Sentinel-2 cloudless 2016",
    "CC BY 4.0: https://cloudless.eox.at",
    TilesEntry(
        # The mosaics of 2018 and later are for non-commercial use only.
        template="https://tiles.maps.eox.at/wmts/1.0.0/s2cloudless_3857/default/g/{z}/{y}/{x}.jpg",
        role=Role.IMAGERY,
        tile_size=256,
        max_zoom=14,
        credit="EOxCloudless https://cloudless.eox.at by EOX IT Services GmbH"
        " (Contains modified Copernicus Sentinel data 2016), CC BY 4.0",
    ),
)
_BLUE_MARBLE = Service(
    "Blue Marble, from NASA GIBS",
    "NASA's open data, with credit: https://nasa-gibs.github.io/gibs-api-docs/",
    TilesEntry(
        template="https://gibs.earthdata.nasa.gov/wmts/epsg3857/best/BlueMarble_NextGeneration"
        "/default/GoogleMapsCompatible_Level8/{z}/{y}/{x}.jpeg",
        role=Role.IMAGERY,
        tile_size=256,
        max_zoom=8,
        credit="Imagery: NASA Global Imagery Browse Services (GIBS), part of ESDIS",
    ),
)
_NATIONAL_MAP = Service(
    "USGS orthoimagery",
    "Public domain, with credit: https://www.usgs.gov/information-policies-and-instructions",
    TilesEntry(
        template="https://basemap.nationalmap.gov/arcgis/rest/services/USGSImageryOnly/MapServer"
        "/tile/{z}/{y}/{x}",
        role=Role.IMAGERY,
        tile_size=256,
        max_zoom=16,
        bounds=(-125.0, 24.0, -66.5, 49.5),  # Its pictures of Alaska are commercially licensed.
        credit="Imagery: USDA, USGS The National Map",
    ),
)


def _trek(title: str, layer: str, max_zoom: int, credit: str) -> Service:
    return Service(
        title,
        "NASA's open data, with credit. The service states no terms: https://trek.nasa.gov",
        TilesEntry(
            template=f"https://trek.nasa.gov/tiles/{layer}/1.0.0/default/default028mm"
            "/{z}/{y}/{x}.jpg",
            role=Role.IMAGERY,
            grid="geodetic",
            tile_size=256,
            max_zoom=max_zoom,
            credit=credit,
        ),
    )


_LROC = _trek(
    "LRO WAC mosaic",
    "Moon/EQ/LRO_WAC_Mosaic_Global_303ppd_v02",
    8,
    "Imagery: NASA/GSFC/Arizona State University, from NASA Moon Trek",
)
_VIKING = _trek(
    "Viking colour mosaic",
    "Mars/EQ/Mars_Viking_MDIM21_ClrMosaic_global_232m",
    7,
    "Imagery: NASA/JPL/USGS, from NASA Mars Trek",
)

SETS: Mapping[str, OnlineSet] = {
    "earth": OnlineSet("Terrain at 30 m, and satellite imagery at 10 m", (_MAPTERHORN, _SENTINEL)),
    "seafloor": OnlineSet(
        "Terrain with the sea floor, and satellite imagery at 10 m", (_TERRAIN_TILES, _SENTINEL)
    ),
    "usa": OnlineSet(
        "Terrain at 30 m, and aerial photos of the contiguous United States at 2 m",
        (_MAPTERHORN, _NATIONAL_MAP),
    ),
    "blue-marble": OnlineSet("Terrain at 30 m, and imagery at 500 m", (_MAPTERHORN, _BLUE_MARBLE)),
    "moon": OnlineSet("The Moon's imagery at 100 m, with no heights", (_LROC,), ELLIPSOIDS["moon"]),
    "mars": OnlineSet("Mars's imagery at 230 m, with no heights", (_VIKING,), ELLIPSOIDS["mars"]),
}
"""The first of each body is its default."""


def set_name(text: str) -> str:
    """A key of `SETS`. Empty text stays, and stands for the default of whichever body is open."""
    if text and text.lower() not in SETS:
        raise InputError(f"'{text}' is not an online set. Use one of: {', '.join(SETS)}.")
    return text.lower()


def sets_of(body: Ellipsoid) -> list[str]:
    return [name for name, one in SETS.items() if one.body.is_same_body(body)]
