"""The names of the fields of a tile address, as the usual map libraries and editors spell them."""

_SPELLINGS = {
    "{z}": ("z", "zoom", "level", "tilematrix"),
    "{x}": ("x", "col", "column", "tilecol"),
    "{y}": ("y", "row", "tilerow"),
    "{-y}": ("-y", "ty", "tmsy", "reversey"),
    "{q}": ("q", "quadkey", "u"),
    "a": ("s", "subdomain"),
    "": ("r", "ratio", "@2x"),
}
MEANINGS = {name: meaning for meaning, names in _SPELLINGS.items() for name in names}
"""What takes the place of each name, in lower case."""
