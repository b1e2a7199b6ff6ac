"""The surface that the name of a class stands for, such as forest for "Evergreen trees"."""

import re

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.landcover import NO_SURFACE, Surface
from ekm_viewer.catalog.values import choice

_NOUNS = {
    Surface.WATER: "water|waterbod(y|ie)|lake|river|sea|ocean|reservoir|lagoon|estuar(y|ie)",
    Surface.SNOW: "snow|ice|glacier|firn",
    Surface.FOREST: "forest|forested|tree|treecover|wood|woodland|conifer|jungle|rainforest",
    Surface.SHRUB: "shrub|shrubland|scrub|scrubland|bush|brush|heath|heathland|moor|chaparral",
    Surface.GRASS: "grass|grassland|meadow|pasture|hay|prairie|steppe|savannah?|rangeland|tundra"
    "|moss|lichen|sedge|lawn",
    Surface.CROPS: "crop|cropland|farm|farmland|agricultur(e|al)|arable|cultivat(ed|ion)|planted"
    "|orchard|vineyard|rice|paddy|fruit|olive",
    Surface.WETLAND: "wetland|marsh|swamp|bog|fen|peat|peatland|mangrove|flooded",
    Surface.BUILT: "built|builtup|urban|developed|settlement|city|town|building|impervious"
    "|artificial|residential|industrial|commercial|road|airport",
    Surface.BARE: "bare|bareland|barren|rock|scree|gravel|soil|sparse|sparsely|quarry",
    Surface.SAND: "sand|dune|beach",
    NO_SURFACE: "none|nodata|gap|ignore|unknown|unclassified|background|cloud",
}
_ADJECTIVES = {
    Surface.FOREST: "deciduous|evergreen|coniferous|broadleaf|needleleaf",
    Surface.GRASS: "herbaceous",
    Surface.CROPS: "irrigated|field",
}
"""They count only alone: a herbaceous wetland is no grass."""
_ASIDE = re.compile(r"\(.*?\)|\b(non?|not|without)[\W_]*(?<=[\W_])[a-z]+")
_NAMES = {surface.name.lower(): int(surface) for surface in Surface} | {"none": NO_SURFACE}


def surfaces_named(text: str) -> list[int]:
    """All that it names, in its own order. `NO_SURFACE` is among them."""
    plain = _ASIDE.sub(" ", re.sub(r"\bno[\W_]*data", "nodata", text[:200].lower()))
    words = re.findall(r"[^\W\d_]+", plain)
    for rules in (_NOUNS, _ADJECTIVES):
        found = [
            int(surface)
            for word in words
            for surface, rule in rules.items()
            if re.fullmatch(f"({rule})(e?s)?", word)
        ]
        if found:
            return list(dict.fromkeys(found))
    return []


def surface(text: str) -> int:
    """The one that a user means: a `Surface`, or `NO_SURFACE`."""
    if len(found := surfaces_named(text)) > 1:
        names = " or ".join(name for name, one in _NAMES.items() if one in found)
        raise InputError(f"'{text}' could be {names}. Write one of those.")
    return found[0] if found else _NAMES[choice(text, _NAMES, "a surface")]
