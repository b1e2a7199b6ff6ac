"""What a table's header says: which columns hold the place, in which unit and hemisphere."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from unicodedata import normalize

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.values import METRES_PER_UNIT, known_unit

_MAX_NAME = 200
_LON, _LAT = "lon|long|lng|longitude", "lat|latitude"
# The most telling names come first.
_DEGREE_NAMES = (
    (
        f"{_LON}|longitud|longitudine|länge|längengrad",
        f"{_LAT}|latitud|latitudine|breite|breitengrad",
    ),
    (
        f"(gps|location|geo)({_LON})|long?d|(geogra(f|ph)ische|geogr)?l(ä|ae)nge(ngrad)?"
        "|lengte(graad)?|lengdegrad|længdegrad|längdgrad|pituusaste|długość(geograficzna)?"
        "|(zeměpisná)?délka|hosszúság|boylam|bujur|долгота|довгота|经度|經度|経度|경도",
        f"(gps|location|geo)({_LAT})|latd|(geogra(f|ph)ische|geogr)?breite(ngrad)?"
        "|breedte(graad)?|bredde?grad|leveysaste|szerokość(geograficzna)?"
        "|(zeměpisná)?šířka|szélesség|enlem|lintang|широта|纬度|緯度|위도",
    ),
)
_AXIS = "(point|coord(inate|enada)?|centroid|utm)?{}(coord(inate)?|koordinate|utm)?"
_GRID_NAMES = (
    ("x", "y"),
    (_AXIS.format("x"), _AXIS.format("y")),
    ("(utm)?easting|rechtswert|ostwert", "(utm)?northing|hochwert|nordwert"),
)
_WKT_NAMES = "wkt|(wkt|the)?geom(etry)?(wkt)?|shape|footprintwkt"
_LAT_FIRST = f"gpsposition|gpscoordinates|geopoint(2d)?|({_LAT})({_LON})"
_CRS_NAMES = "epsg(code)?|crs|srs|srid"
_SIDE_NAMES = "ns|ew|we|nors|eorw|northsouth|eastwest|hemisphere|hemi?"
_AXIS_SIDE_NAMES = f"(gps)?({_LON}|{_LAT})(ref|hem|hemi|hemisphere|dir|direction|ns|ew)"
_MEASURES = {"err", "error", "accuracy", "sd", "std", "sigma", "delta", "min", "max", "sec"}

_BRACKETS = re.compile(r"\(.*\)|\[.*\]")
_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_SUFFIX = re.compile(r"(?<=[a-z])(?=([NSEW]|West|South|E[67])$)")
_WORD = re.compile(r"[^\W_ºÂâ]+")  # º stands in for °, and Â comes before it in misread UTF-8.
_EPSG = re.compile(r"epsg\W{0,3}(\d{4,6})(?!\d)", re.IGNORECASE)
_DEGREES = re.compile(r"wgs.?84|decimal|degrees?|deg(?!rad)|dd(?!e?grad)")
_SEXAGESIMAL = re.compile(r"(?<![a-z])(d+|deg\w*)[\W_]*(m+|min\w*)([\W_]*(s+|sec\w*))?(?![a-z])")
_SIDES = {
    spelling: word[0].upper()
    for word in ("north", "south", "east", "west")
    for spelling in (word[0], word, f"{word}ern")
} | {"nord": "N", "norte": "N", "süd": "S", "sud": "S", "sur": "S", "sul": "S", "ost": "E"}
_SIDES |= {"est": "E", "este": "E", "ouest": "W", "oeste": "W", "ovest": "W"}
_OTHER_UNITS = re.compile(r"rad(ians?)?|gons?|semicircles?|e[67]|px|pixels?|miles?|arcsec\w*")
_FILLERS = re.compile(r"d|dec|dms|grad(os|i)?|degrés|units?|of|positive|negative")


class Form(Enum):
    DEGREES = auto()
    GRID = auto()
    """X and Y, which are degrees unless a CRS is stated."""
    WKT = auto()
    LAT_LON = auto()
    LON_LAT = auto()


@dataclass(frozen=True)
class Axis:
    columns: tuple[int, ...]
    """Its own, and then any of minutes and seconds."""
    title: str
    """As it is written, with what a row of units adds."""

    @property
    def unit(self) -> str | None:
        """If it is not degrees."""
        words = _words(_SEXAGESIMAL.sub(" ", self.title.lower()))
        return next(filter(_is_other_unit, words), None)

    @property
    def unit_m(self) -> float | None:
        return METRES_PER_UNIT.get(known_unit(self.unit or "") or "")

    @property
    def side(self) -> str:
        """The letter of the hemisphere in which values count up, if the title names one."""
        title = _DEGREES.sub(" ", _SEXAGESIMAL.sub(" ", self.title.lower()))
        sides = {_SIDES[word] for word in _words(title) if word in _SIDES}
        if re.search(r"\+[ws]\b|\b(w|s|west|south)\+|positive\W*(west|south)", title):
            return "" if re.search(r"\b[ws]-", title) else "W" if "W" in sides else "S"
        is_explained = re.search(r"neg|minus|[\s(\[]-(?! [ws]\w*$)|-\s*[)\]]", title)
        return sides.pop() if len(sides) == 1 and not is_explained else ""


@dataclass(frozen=True)
class Header:
    form: Form
    lon: Axis
    lat: Axis
    """The same as `lon` if one column holds both."""
    side_columns: tuple[int, ...] = ()
    crs_column: int | None = None

    def with_units(self, row: Sequence[str]) -> "Header | None":
        """None unless that is a row of units."""
        axes = self.lon, self.lat
        units = [cell(row, axis.columns[0])[:_MAX_NAME].strip("-–—?. ") for axis in axes]
        if not any(units) or any(map(_bare, units)):
            return None
        lon, lat = (
            replace(axis, title=f"{axis.title} ({unit})" if unit else axis.title)
            for axis, unit in zip(axes, units, strict=True)
        )
        return replace(self, lon=lon, lat=lat)


def cell(row: Sequence[str], column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def side_letter(text: str) -> str | None:
    return _SIDES.get(text.lower().strip("°. "))


def epsg_codes(text: str) -> set[str]:
    return {f"EPSG:{number}" for number in _EPSG.findall(text.replace("_", " "))}


def find_header(row: Sequence[str]) -> Header | None:
    """None if the row names no place."""
    titles = [_SUFFIX.sub(" ", normalize("NFC", title.strip()[:_MAX_NAME])) for title in row]
    plain = ["".join(_words(title)) for title in titles]
    # "Lat (N/S)" holds only the letter if another column holds the angle.
    bare_sides = _matching(_SIDE_NAMES, plain)
    sides = sorted(bare_sides + _matching(_AXIS_SIDE_NAMES, plain))
    header = _header(titles, plain, sides)
    return header or (_header(titles, plain, bare_sides) if sides != bare_sides else None)


def _header(titles: list[str], plain: list[str], sides: list[int]) -> Header | None:
    parts = {index: _sexagesimal(titles, index) for index in range(len(titles))}
    taken = {*sides, *(column for columns in parts.values() for column in columns[1:])}
    titles = ["" if index in taken else title for index, title in enumerate(titles)]
    crs_column = next(iter(_matching(_CRS_NAMES, plain)), None)
    found = None
    for form, lons, lats in _candidates(titles):
        if not (lons and lats):
            continue
        if len(lons) + len(lats) > 2:
            if found:
                break
            raise InputError("several columns could be the place. Keep one lon and one lat.")
        lon, lat = (Axis(parts[index], titles[index]) for index in (*lons, *lats))
        header = Header(form, lon, lat, tuple(sides), crs_column)
        if not (lon.unit or lat.unit or re.search("utm|ing|wert", lon.title.lower())):
            return header
        found = found or header  # Degrees in other columns are better.
    return found


def _candidates(titles: list[str]) -> Iterator[tuple[Form, list[int], list[int]]]:
    names = [_bare(_BRACKETS.sub("", title)) for title in titles]
    for form, rules in ((Form.DEGREES, _DEGREE_NAMES), (Form.GRID, _GRID_NAMES)):
        for lon_rule, lat_rule in rules:
            yield form, _matching(lon_rule, names), _matching(lat_rule, names)
    lons, lats = _qualifiers(_LON, titles), _qualifiers(_LAT, titles)
    both = set(lons.values()) & set(lats.values())
    lon_columns, lat_columns = ([i for i in own if own[i] in both] for own in (lons, lats))
    yield Form.DEGREES, lon_columns, lat_columns
    for form, rule in (
        (Form.WKT, _WKT_NAMES),
        (Form.LAT_LON, _LAT_FIRST),
        (Form.LON_LAT, f"({_LON})({_LAT})"),
    ):
        yield form, _matching(rule, names)[:1], _matching(rule, names)[:1]


def _qualifiers(rule: str, titles: list[str]) -> dict[int, str]:
    """The rest of names such as site_lon, by column."""
    found = {}
    for index, title in enumerate(titles):
        words = _words(_CAPITAL.sub(" ", _BRACKETS.sub("", title)))
        rest = [word for word in words if not re.fullmatch(rule, word)]
        if len(rest) == len(words) - 1 and not _MEASURES.intersection(rest):
            found[index] = _bare(" ".join(rest))
    return found


def _sexagesimal(titles: list[str], index: int) -> tuple[int, ...]:
    """The column, with those of its minutes and seconds if they follow it."""
    own, *after = ("".join(_words(title)) for title in titles[index : index + 3])
    if not (after and (match := re.fullmatch(f"({_LON}|{_LAT})(d|deg|degrees?)?", own))):
        return (index,)
    minutes = "m|min|mins|minutes?" if match[2] else "minutes?"  # Else min may be a minimum.
    if not re.fullmatch(f"({match[1]})?(decimal|dec)?({minutes})", after[0]):
        return (index,)
    has_seconds = re.fullmatch(f"({match[1]})?(s|secs?|seconds?)", "".join(after[1:]))
    return tuple(range(index, index + (3 if has_seconds else 2)))


def _bare(title: str) -> str:
    """Without units, hemispheres, a CRS and punctuation."""
    title = title.lower().replace("_", " ")
    words = _words(_DEGREES.sub(" ", _SEXAGESIMAL.sub(" ", _EPSG.sub(" ", title))))
    return "".join(
        word
        for word in words
        if not (word in _SIDES or _FILLERS.fullmatch(word) or _is_other_unit(word))
    )


def _is_other_unit(word: str) -> bool:
    return bool(known_unit(word) or _OTHER_UNITS.fullmatch(word))


def _words(text: str) -> list[str]:
    return _WORD.findall(text.lower())


def _matching(rule: str, names: list[str]) -> list[int]:
    return [index for index, name in enumerate(names) if re.fullmatch(rule, name)]
