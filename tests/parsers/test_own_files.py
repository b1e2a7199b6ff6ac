"""Files that we wrote, with valid checksums and wrong content."""

import hashlib
import io
import json
import shutil
import struct
import zipfile
import zlib
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import zstandard
from hypothesis import example, given
from hypothesis import strategies as st
from support.mutation import (
    examples,
    mutated_bytes,
    mutated_file,
    mutated_text,
    mutated_value,
    outcome,
)

from ekm_viewer.baking.inputs import InputRecord
from ekm_viewer.baking.journal import BakeJournal
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Role
from ekm_viewer.cubemap.description import read_checksums
from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.providers.baked.codec import decode
from ekm_viewer.providers.baked.nodes import ROOT
from ekm_viewer.providers.kinds.baked import BakedEntry, BakedProvider
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.context import EXACT
from ekm_viewer.sampling.detail import Details

BAKED = Path(__file__).parents[1] / "baking" / "version_1"
MANIFEST = json.loads((BAKED / "baked.json").read_text())
del MANIFEST["sha256"]
(PACK,) = BAKED.glob("packs/heights-*")
with zipfile.ZipFile(PACK) as _archive:
    TILES = {name: _archive.read(name) for name in _archive.namelist()[:-1]}
BELOW = f"heights-equatorial-9-1-1-{'0' * 20}.zip"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return Path(shutil.copytree(BAKED, tmp_path_factory.mktemp("own") / "baked"))


def write(folder, manifest=MANIFEST, tiles=TILES, index=None, pack=None):
    """As docs/baking.md states the format."""
    text = json.dumps(manifest, sort_keys=True, separators=(",", ":"))
    if isinstance(manifest, dict):
        manifest = manifest | {"sha256": hashlib.sha256(text.encode()).hexdigest()}
    (folder / "baked.json").write_text(json.dumps(manifest))
    listing = "".join(f"{name} {zlib.crc32(data)}\n" for name, data in tiles.items())
    own = {"name": PACK.name, "listing": zlib.crc32(listing.encode())}
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in tiles.items():
            archive.writestr(zipfile.ZipInfo(name), data)
        archive.writestr("pack.json", json.dumps(own | {"packs": {} if index is None else index}))
    (folder / "packs" / PACK.name).write_bytes(pack(file.getvalue()) if pack else file.getvalue())
    return folder


def coarsest(folder):
    """Having also walked through all packs, and asked what the frame loop asks."""
    with closing(Stores(folder.parent / "cache")) as stores:
        source = BakedProvider(BakedEntry(folder=folder, role=Role.HEIGHTS), WGS84, stores)
        for tree in source.trees.values():
            assert len(list(islice(tree.nodes(), 1000))) < 1000
        assert 0 <= Details(source.details(0)).finest_levels(np.array([1.0, 0, 0]), 3, 512) <= 23
        assert np.isfinite([*source.extent.centre, source.report.resolution_m]).all()
        return source.sample(ROOT.patch(Partition.EQUATORIAL, False), EXACT)


def check(folder):
    if samples := outcome(coarsest, folder):
        assert np.isfinite(samples.values).all()
        assert 0 <= samples.weights.min() <= samples.weights.max() <= 1


def test_the_unmutated_folder_opens(folder):
    assert coarsest(write(folder)).weights.any()


@examples(40)
@given(mutated_value(MANIFEST))
def test_manifests(folder, manifest):
    check(write(folder, manifest))


@examples(30)
@given(
    mutated_text(f"9/1/1 {BELOW}").map(lambda text: dict([text.partition(" ")[::2]]))
    | mutated_value({})
)
@example({"0/0/0": PACK.name})
@example({"1/0/0": PACK.name})
def test_lists_of_packs(folder, index):
    check(write(folder, index=index))


@examples(40)
@given(st.data())
def test_packs(folder, data):
    if data.draw(st.booleans()):
        name = data.draw(mutated_text("3/4/5.zst")).encode("ascii", "replace").decode()
        check(write(folder, tiles=TILES | {name: TILES["0/0/0.zst"]}))
    else:
        check(write(folder, pack=lambda z: z[:-400] + data.draw(mutated_bytes(z[-400:]))))


@examples(40)
@given(st.data())
def test_tiles(folder, data):
    whole = zstandard.decompress(TILES["0/0/0.zst"])
    at = data.draw(st.just(0) | st.integers(0, len(whole) - 12))
    wrong = whole[:at] + data.draw(mutated_bytes(whole[at : at + 12])) + whole[at + 12 :]
    check(write(folder, tiles=TILES | {"0/0/0.zst": zstandard.compress(wrong)}))


@pytest.mark.parametrize(
    ("low_m", "high_m", "extra"), [(np.nan, 0, 0), (0, np.inf, 0), (5, 9, 0), (0, 0, 1)]
)
def test_a_tile_that_contradicts_itself_is_damaged(folder, low_m, high_m, extra):
    def flat(low_m, high_m, extra):
        header = struct.pack("<??2x2f", True, False, low_m, high_m)
        return zstandard.compress(header + bytes(4 * 257**2 + extra))

    assert not decode(flat(0, 0, 0), 0.01).texels.any()
    with pytest.raises(InputError, match="the pack is damaged"):
        coarsest(write(folder, tiles={"0/0/0.zst": flat(low_m, high_m, extra)}))


HEADER = {"format": "ekm-viewer bake", "version": 1, "bounds": [-180, -90, 180, 90]}
HEADER["sources"] = [["dem.tif (heights)", [1, 0, 0], 0.1]]
LOG = f"""{json.dumps(HEADER)}
["baked.json", "key", 3, 500, 1700000000]
["none.zip", "key", 0, null, null]
"""


@examples(30)
@given(
    mutated_text(LOG)
    | mutated_value(["none.zip", "key", 0, None, None]).map(lambda line: LOG + json.dumps(line))
)
@example(LOG.replace("0.1", "9" * 400))
@example("[" * 5000)
@example(LOG + "[" * 5000)
def test_the_bake_log(folder, text):
    (folder / "bake.log").write_text(LOG)
    assert BakeJournal(folder).known("none.zip", "key")
    (folder / "bake.log").write_bytes(text.encode())
    if journal := outcome(BakeJournal, folder):
        for name in ("baked.json", "none.zip"):
            if made := journal.known(name, "key"):
                assert isinstance(made.tally + journal.size(name), int)
        journal.rewrite(InputRecord((0, 0, 1, 1), []))
        assert BakeJournal(folder).key("none.zip") == journal.key("none.zip")


@examples(40)
@given(mutated_file('{"format": "ekm-cubemap", "version": 1, "sha256": {"heights_0.tif": "ab"}}'))
@example(b"[" * 5000)
def test_cubemap_descriptions(folder, data):
    (folder / "cubemap.json").write_bytes(data)
    found = read_checksums(folder / "cubemap.json") or {}
    assert all(isinstance(text, str) for pair in found.items() for text in pair)
