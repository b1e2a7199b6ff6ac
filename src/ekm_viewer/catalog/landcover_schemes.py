"""The published schemes of land cover: their codes, and what tells a raster of each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds
from ekm_viewer.catalog.landcover import NO_SURFACE, Classes, CodeRange, Surface

Legend = Mapping[int, tuple[Surface, int]]
"""For each code, its surface, and the colour that its publisher gives it, as 0xRRGGBB."""


@dataclass(frozen=True, eq=False)
class Scheme:
    name: str
    """As `--classes` takes it."""
    title: str
    mention: str
    """A pattern for its product's name, in lower-case words."""
    legend: Legend
    area: Bounds
    """Where most maps of it lie."""
    gaps: tuple[int, ...] = ()
    telling_from: float = 0
    """Many legends count up from 1, so codes that all lie below this say nothing for it."""

    @cached_property
    def classes(self) -> Classes:
        surfaces = {code: int(surface) for code, (surface, _) in self.legend.items()}
        surfaces |= dict.fromkeys(self.gaps, NO_SURFACE)
        return Classes.of(self.name, (CodeRange(code, code, one) for code, one in surfaces.items()))


_WORLDCOVER = {
    10: (Surface.FOREST, 0x006400),
    20: (Surface.SHRUB, 0xFFBB22),
    30: (Surface.GRASS, 0xFFFF4C),
    40: (Surface.CROPS, 0xF096FF),
    50: (Surface.BUILT, 0xFA0000),
    60: (Surface.BARE, 0xB4B4B4),
    70: (Surface.SNOW, 0xF0F0F0),
    80: (Surface.WATER, 0x0064C8),
    90: (Surface.WETLAND, 0x0096A0),
    95: (Surface.WETLAND, 0x00CF75),  # Mangroves
    100: (Surface.GRASS, 0xFAE6A0),  # Moss and lichen
}
_NLCD = {
    11: (Surface.WATER, 0x466B9F),
    12: (Surface.SNOW, 0xD1DEF8),
    21: (Surface.BUILT, 0xDEC5C5),
    22: (Surface.BUILT, 0xD99282),
    23: (Surface.BUILT, 0xEB0000),
    24: (Surface.BUILT, 0xAB0000),
    31: (Surface.BARE, 0xB3AC9F),
    41: (Surface.FOREST, 0x68AB5F),
    42: (Surface.FOREST, 0x1C5F2C),
    43: (Surface.FOREST, 0xB5C58F),
    51: (Surface.SHRUB, 0xAF963C),  # Alaska's dwarf scrub
    52: (Surface.SHRUB, 0xCCB879),
    71: (Surface.GRASS, 0xDFDFC2),
    72: (Surface.GRASS, 0xD1D182),  # Alaska's sedge, lichens and moss
    73: (Surface.GRASS, 0xA3CC51),
    74: (Surface.GRASS, 0x82BA9E),
    81: (Surface.GRASS, 0xDCD939),  # Pasture and hay
    82: (Surface.CROPS, 0xAB6C28),
    90: (Surface.WETLAND, 0xB8D9EB),
    95: (Surface.WETLAND, 0x6C9FB8),
}
_NLCD_GROUPS = {
    1: _NLCD[11],
    2: _NLCD[24],
    3: _NLCD[31],
    4: _NLCD[41],
    5: _NLCD[51],
    6: _NLCD[72],
    7: (Surface.CROPS, _NLCD[81][1]),
    8: _NLCD[90],
}
_CORINE = {
    111: (Surface.BUILT, 0xE6004D),
    112: (Surface.BUILT, 0xFF0000),
    121: (Surface.BUILT, 0xCC4DF2),
    122: (Surface.BUILT, 0xCC0000),
    123: (Surface.BUILT, 0xE6CCCC),
    124: (Surface.BUILT, 0xE6CCE6),
    131: (Surface.BARE, 0xA600CC),  # Mines, dumps and building sites
    132: (Surface.BARE, 0xA64D00),
    133: (Surface.BARE, 0xFF4DFF),
    141: (Surface.GRASS, 0xFFA6FF),  # Parks and sports grounds
    142: (Surface.GRASS, 0xFFE6FF),
    211: (Surface.CROPS, 0xFFFFA8),
    212: (Surface.CROPS, 0xFFFF00),
    213: (Surface.CROPS, 0xE6E600),
    221: (Surface.CROPS, 0xE68000),
    222: (Surface.CROPS, 0xF2A64D),
    223: (Surface.CROPS, 0xE6A600),
    231: (Surface.GRASS, 0xE6E64D),
    241: (Surface.CROPS, 0xFFE6A6),
    242: (Surface.CROPS, 0xFFE64D),
    243: (Surface.CROPS, 0xE6CC4D),
    244: (Surface.CROPS, 0xF2CCA6),
    311: (Surface.FOREST, 0x80FF00),
    312: (Surface.FOREST, 0x00A600),
    313: (Surface.FOREST, 0x4DFF00),
    321: (Surface.GRASS, 0xCCF24D),
    322: (Surface.SHRUB, 0xA6FF80),
    323: (Surface.SHRUB, 0xA6E64D),
    324: (Surface.SHRUB, 0xA6F200),
    331: (Surface.SAND, 0xE6E6E6),
    332: (Surface.BARE, 0xCCCCCC),
    333: (Surface.BARE, 0xCCFFCC),
    334: (Surface.BARE, 0x000000),
    335: (Surface.SNOW, 0xA6E6CC),
    411: (Surface.WETLAND, 0xA6A6FF),
    412: (Surface.WETLAND, 0x4D4DFF),
    421: (Surface.WETLAND, 0xCCCCFF),
    422: (Surface.WETLAND, 0xE6E6FF),
    423: (Surface.WETLAND, 0xA6A6E6),
    511: (Surface.WATER, 0x00CCF2),
    512: (Surface.WATER, 0x80F2E6),
    521: (Surface.WATER, 0x00FFA6),
    522: (Surface.WATER, 0xA6FFE6),
    523: (Surface.WATER, 0xE6F2FF),
}
_CORINE_GRID = dict(enumerate(_CORINE.values(), start=1))

_OF_NLCD, _OF_CORINE = "nlcd|national land ?cover data", "corine|(?<![a-z])clc(?![a-z])"
_USA, _EUROPE = (-180.0, 17.0, -64.0, 72.0), (-32.0, 27.0, 45.0, 72.0)

SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("worldcover", "ESA WorldCover", "world ?cover", _WORLDCOVER, WHOLE_GLOBE),
        Scheme("nlcd", "NLCD", _OF_NLCD, _NLCD, _USA, (127, 250)),
        Scheme("nlcd-groups", "NLCD groups", _OF_NLCD, _NLCD_GROUPS, _USA, (), math.inf),
        Scheme("corine", "CORINE", _OF_CORINE, _CORINE, _EUROPE, (990, 995, 999)),
        Scheme(
            "corine-grid",
            "CORINE grid codes",
            _OF_CORINE,
            _CORINE_GRID,
            _EUROPE,
            (48, 49, 50, 128, -128),
            23,
        ),
    )
}
