"""The names that stand for a collection: its file, or a baked folder, here or on a server."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Collection, Role
from ekm_viewer.catalog.keys import with_keys
from ekm_viewer.catalog.paths import CATALOG, JOURNAL, holder, inside, is_collection, is_url, shown
from ekm_viewer.collection.reading import parse_collection, read_collection
from ekm_viewer.providers.containers.content import HEAD_BYTES, xml_root
from ekm_viewer.providers.pasted import Download
from ekm_viewer.providers.tiles.template import is_template

_DATA_ROOTS = ("VRTDataset", "Dimap_Document", "kml", "gpx")


def named_collection(
    name: str, role: Role | None = None, download: Download | None = None
) -> Collection | None:
    """None for any other name. With a role, a folder gives only its maps of that role."""
    if role is not None and is_collection(name):
        return None  # Some rasters are XML files.
    found = _remote(name, download) if is_url(name) else _local(name)
    if found is None or role is None:
        return found
    if not any(entry.role is role for entry in found.entries):
        raise InputError(f"{shown(name)}: it has no {role.value}. Name it without --{role.value}.")
    return replace(found, entries=tuple(e for e in found.entries if e.role is role))


def _local(name: str) -> Collection | None:
    with suppress(OSError, RuntimeError, ValueError):  # Opening it as a raster will say why.
        path = Path(name).expanduser()
        if (path / CATALOG).exists():
            return read_collection(path / CATALOG)
        if (
            (path.parent if path.name == CATALOG else path) / JOURNAL
        ).exists() and not path.is_file():
            raise InputError(f"{name}: its bake is not finished. Run the same bake again.")
        if is_collection(name) and holder(path) == path and not _is_data(path):
            return read_collection(path)
    return None


def _is_data(path: Path) -> bool:
    """Whether an XML file is a raster, such as a PDS4 label, or an overlay."""
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        root = xml_root(file.read(HEAD_BYTES))
        return root.startswith("Product_") or root in _DATA_ROOTS
    return False


def _remote(url: str, download: Download | None) -> Collection | None:
    def fetched(address: str) -> Collection:
        if download is None:
            raise InputError(f"{shown(url)}: it cannot be added here. Name it on the command line.")
        parse = partial(parse_collection, location=address)
        if (found := download(with_keys(address), parse)) is None:
            raise InputError(f"{shown(address)}: no such file. Check the address.")
        return found

    if is_collection(url):
        return fetched(url)
    _, *steps = shown(url).partition("//")[2].split("/")
    if is_template(url) or (steps and "." in steps[-1]):
        return None
    if not steps or not steps[-1]:
        return fetched(str(inside(url, CATALOG)))
    with suppress(InputError):  # A name with no ending may still be a raster's.
        return fetched(str(inside(url, CATALOG)))
    return None
