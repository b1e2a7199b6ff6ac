"""GDAL's virtual paths as plain names, so that our own limits hold for what they name."""

import re
from pathlib import Path
from urllib.parse import parse_qs

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.paths import holder, is_url, shown

_PREFIX = re.compile(r"(?:/?|\{/)vsi([a-z0-9_]+)[/?]")
_SCHEME = re.compile(r"(?:zip|tar|gzip)(?:\+file)?://")
_ARCHIVES = ("zip", "tar", "gzip")
_NETWORK = ("s3", "gs", "az", "adls", "oss", "swift", "hdfs", "webhdfs")


def plain_name(name: str, folder: Path = Path()) -> str:
    """/vsizip/a.zip/b.tif is a.zip/b.tif, and /vsicurl/URL is the URL. Others stay as they are."""
    if scheme := _SCHEME.match(name):  # As rasterio spells them.
        return re.sub(r"!/?", "/", name[scheme.end() :], count=1)
    text, systems = name.replace("\\", "/"), []
    if not text.startswith("/vsi") or Path("/", text[1:].partition("/")[0][:200]).is_dir():
        return name
    while prefix := _PREFIX.match(text):
        systems.append(prefix[1].removesuffix("_streaming"))
        text = text[prefix.end() :]
    if not systems:
        return name
    if systems[-1] == "curl":
        return _url(text, systems)
    if others := [system for system in systems if system not in _ARCHIVES]:
        raise _refusal(others[0])
    if "/{" in name:
        text = text.replace("{", "").replace("}", "")
    # pathlib folds the two slashes before a full path into one.
    is_folded = not holder(folder / text).exists() and holder(Path("/", text)).exists()
    return f"/{text}" if is_folded else text


def _url(text: str, systems: list[str]) -> str:
    url = re.sub(r"^(https?):/+", r"\1://", text)
    if not is_url(url):
        url = parse_qs(text).get("url", [""])[0]
    if not is_url(url):
        raise InputError("/vsicurl/ is read only with an HTTP or HTTPS address. Download the file.")
    if len(systems) > 1:
        raise InputError(f"{shown(url)}: an archive on a server is not read. Download it.")
    return url


def _refusal(system: str) -> InputError:
    if system in _NETWORK:
        fix = "Give the file's HTTPS address, signed if it is private, or download it."
    elif system == "mem":
        fix = "Pass the open dataset to Globe.add."
    else:
        fix = "Save what it names as a file, and open that."
    return InputError(f"/vsi{system}/ paths are not read. {fix}")
