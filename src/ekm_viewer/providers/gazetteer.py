"""Finding towns by name."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from ekm_viewer.geodesy.sphere import lon_lat_deg
from ekm_viewer.providers.towns import towns

_UNACCENTED = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "ə": "a", "æ": "ae", "œ": "oe"}
    | dict.fromkeys("'’‘ʻʼ`", "")
)
"""Letters that Unicode does not take apart, and apostrophes."""
_MARK, _BETWEEN = re.compile(r"[\u0300-\u036f]"), re.compile(r"[\W_]+")
_SAINT = re.compile(r"\bst[. -]")
_SHORT_COUNTRIES = {"us": "united states", "usa": "united states", "uk": "united kingdom"}


class Town(NamedTuple):
    title: str
    """Its name and its country."""
    lon_deg: float
    lat_deg: float
    population: int


def find_towns(text: str, most: int) -> list[Town]:
    """For `Paris` or `Paris, France`, or the start of either part, whatever the case and accents.

    Whole names come first, then those that start so, then those with a later word that does.
    Within each, the most populous come first.
    """
    name, comma, country = text.rpartition(",")
    readings = [(_folded(text), ""), (_folded(name), _folded(country))][: 1 + bool(comma)]
    found: list[tuple[int, int]] = []
    for name, country in readings:
        country = _SHORT_COUNTRIES.get(country.strip(), country.strip())
        found += [
            (0 if own == f"{name} " else 1 if own.startswith(name) else 2, index)
            for index, (own, own_country) in enumerate(_index() if name.strip() else ())
            if name in own and f" {country}" in own_country
        ]
    return [_town(index) for index in list(dict.fromkeys(i for _, i in sorted(found)))[:most]]


def _town(index: int) -> Town:
    known = towns()
    title = f"{known.names[index]}, {known.countries[index]}"
    return Town(title, *lon_lat_deg(known.normals[index]), int(known.populations[index]))


@cache
def _index() -> list[tuple[str, str]]:
    countries = {country: _folded(country) for country in set(towns().countries)}
    return [
        (f"{_folded(name)} ", countries[country])
        for name, country in zip(towns().names, towns().countries, strict=True)
    ]


def _folded(text: str) -> str:
    """Plain words in lower case, each after a space."""
    plain = _MARK.sub("", unicodedata.normalize("NFKD", text.casefold())).translate(_UNACCENTED)
    return "".join(f" {word}" for word in _BETWEEN.split(_SAINT.sub("saint ", plain)) if word)
