"""Python's arguments, read as the same values in a collection are."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, TypeVar

from ekm_viewer.catalog import class_table, values
from ekm_viewer.catalog.colormaps import colormap
from ekm_viewer.catalog.description import ReadOptions
from ekm_viewer.providers.online_sets import set_name

T = TypeVar("T")


def checked(name: str, value: object, parse: Callable[[str], T]) -> T | None:
    if value is None:
        return None
    parts = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return values.stated(name, ",".join(map(str, parts)), parse)


def read_options(
    crs: object,
    units: str | None,
    nodata: float | None,
    bands: Sequence[int] | None,
    stretch: tuple[float, float] | None,
    variable: str | None,
    encoding: str | None,
    classes: object,
) -> ReadOptions:
    return ReadOptions(
        None if crs is None else crs_text(crs),
        checked("units", units, values.unit),
        checked("nodata", nodata, values.nodata),
        checked("bands", bands, values.bands),
        checked("stretch", stretch, values.stretch),
        variable,
        checked("encoding", encoding, values.encoding),
        checked("classes", _class_list(classes), class_table.classes),
    )


def _class_list(classes: object) -> object:
    """A mapping as the items of a list. A key is a code, or any number of them, as a range is."""
    if not isinstance(classes, Mapping):
        return classes
    return [
        f"{code}={name}"
        for codes, name in classes.items()
        for code in (codes if isinstance(codes, range | tuple) else [codes])
    ]


def online_set(online: object) -> str | None:
    """As `Arguments` takes it."""
    if online is None or isinstance(online, bool):
        return "" if online else None
    return values.stated("online", str(online), set_name)


def crs_text(crs: Any) -> str:
    """From text, an EPSG code, or the CRS of rasterio or pyproj."""
    if isinstance(crs, Integral):
        return f"EPSG:{crs}"
    return str(crs.to_wkt() if hasattr(crs, "to_wkt") else crs)


def data_style(name: object, value_range: object) -> dict[str, Any]:
    """The fields of `LayerStyle` that say how data is coloured; those given alone."""
    found = {
        "colormap": checked("colormap", name, colormap),
        "value_range": checked("range", value_range, values.value_range),
    }
    return {key: value for key, value in found.items() if value is not None}
