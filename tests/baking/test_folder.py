"""A bake's folder through stops, additions, damage and strangers' files."""

import json
import os
import shutil
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import rasters
from support.bakes import SRTM_DEG, bake, contents, dem, hills, photo, planned
from support.cases import thorough

from ekm_viewer import Globe, InputError
from ekm_viewer.base import resources
from ekm_viewer.base.files import alone_in
from ekm_viewer.providers.baked.codec import decode
from ekm_viewer.providers.baked.manifest import Manifest
from ekm_viewer.providers.baked.pack import Pack


class Stop(BaseException):
    pass


def height(folder, lon=10, lat=20):
    with Globe(folder) as globe:
        return float(globe.heights(lon, lat).ellipsoidal_m)


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("packs/*")}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    source = dem(folder / "dem.tif", 10, 20)
    bake(folder / "baked", source)
    return source, folder / "baked"


@pytest.fixture
def source(original):
    return original[0]


@pytest.fixture
def baked(original, tmp_path):
    return shutil.copytree(original[1], tmp_path / "baked")


def stopping_at(count, monkeypatch):
    """Each file takes its place by one rename. This one, and all after it, never happen."""
    renames, rename = [], os.replace

    def replace(old, new):
        if "cache" not in str(new):
            renames.append(new)
            if len(renames) > count:
                raise Stop
        rename(old, new)

    monkeypatch.setattr(os, "replace", replace)


@pytest.mark.parametrize("as_sections", [False, thorough(True)])
@pytest.mark.thorough
def test_stopped_before_any_file_it_opens_whole_or_not_at_all_and_ends_the_same(
    tmp_path, monkeypatch, as_sections
):
    sources = [dem(tmp_path / f"{n}.tif", 10 + n / 10, 20, 12, 8 * SRTM_DEG, n) for n in range(2)]
    options = {"resolution_m": 600, "as_sections": as_sections}
    before = None
    for count in (1, 2):  # First into an empty folder, and then over a finished bake.
        whole = tmp_path / f"whole{count}"
        bake(whole, *sources[:count], **options)
        after, stops = [height(whole, lon) for lon in (10, 10.1)], 0
        while True:
            folder = tmp_path / f"stopped{count}-{stops}"
            if before:
                shutil.copytree(tmp_path / "whole1", folder)
            with monkeypatch.context() as patch:
                stopping_at(stops, patch)
                try:
                    bake(folder, *sources[:count], **options)
                    break
                except Stop:
                    stops += 1
            if (folder / "data_catalog.xml").exists():
                assert [height(folder, lon) for lon in (10, 10.1)] in (before, after)
            else:
                assert as_sections or not before
                with pytest.raises(InputError, match=r"not finished|no raster file"):
                    Globe(folder)
            bake(folder, *sources[:count], **options)
            assert contents(folder) == contents(whole)
        assert stops >= 4
        before = after


def test_a_second_run_makes_nothing_and_a_stopped_one_keeps_its_packs(tmp_path, source):
    def stop_at_the_third(_, calls=[]):  # noqa: B006
        calls.append(1)
        if len(calls) == 3:
            raise Stop

    folder = tmp_path / "baked"
    with pytest.raises(Stop):
        bake(folder, source, pack_levels=2, advance=stop_at_the_third)
    kept = {name: stamp for name, stamp in stamps(folder).items() if name.endswith(".zip")}
    assert len(kept) >= 3
    bake(folder, source, pack_levels=2)
    assert kept.items() <= (finished := stamps(folder)).items()
    assert bake(folder, source, pack_levels=2)["heights"].new_tiles == 0
    assert stamps(folder) == finished


def test_an_added_source_redoes_only_what_it_touches_and_gives_the_tiles_of_a_fresh_bake(tmp_path):
    old = dem(tmp_path / "old.tif", 10, 20, side=200), photo(tmp_path / "photo.tif", 10, 20, 64)
    new = dem(tmp_path / "new.tif", 10.1, 20.1, side=16, seed=1)
    bake(tmp_path / "baked", *old, pack_levels=3)
    before = stamps(tmp_path / "baked")
    outcomes = bake(tmp_path / "baked", *old, new, pack_levels=3)
    assert outcomes["imagery"].new_tiles == 0
    assert 0 < outcomes["heights"].new_tiles < outcomes["heights"].tiles / 2
    for name, _ in stamps(tmp_path / "baked").items() - before.items():
        level, x, y = map(int, name.split("-")[2:5])
        for index, degrees in ((x, 10.1), (y, 20.1)):
            assert (
                abs((index + 0.5) * 360 / 2**level - 180 - degrees) < 0.75 * 360 / 2**level + 0.06
            )
    bake(tmp_path / "fresh", *old, new, pack_levels=3)
    assert contents(tmp_path / "baked") == contents(tmp_path / "fresh")


def test_the_working_folder_and_the_spelling_of_a_path_do_not_count(baked, source, monkeypatch):
    monkeypatch.chdir(source.parent)
    assert bake(baked, f"../{source.parent.name}/dem.tif")["heights"].new_tiles == 0


def test_nor_does_the_installation(baked, source, tmp_path, monkeypatch):
    monkeypatch.setattr(resources, "EGM96", shutil.copy(resources.EGM96, tmp_path / "egm96.tif"))
    assert bake(baked, source)["heights"].new_tiles == 0


def test_a_changed_source_or_step_is_baked_anew(tmp_path):
    source, folder = dem(tmp_path / "dem.tif", 10, 20, side=8), tmp_path / "baked"
    bake(folder, source)
    before = height(folder)
    rasters.write(source, hills(8) + 100, rasters.north_up(10 - 1 / 300, 20 + 1 / 300, SRTM_DEG))
    bake(folder, source)
    assert height(folder) == pytest.approx(before + 100, abs=0.02)
    outcome = bake(folder, source, step_m=1)["heights"]
    assert outcome.new_tiles == outcome.tiles


def test_a_source_that_changes_or_fails_during_a_bake_leaves_it_unfinished(tmp_path):
    source = dem(tmp_path / "dem.tif", 10, 20, side=8)
    with pytest.raises(InputError, match=r"dem\.tif: it has changed since the bake began"):
        bake(tmp_path / "a", source, advance=lambda _: os.utime(source))
    large = rasters.write(
        tmp_path / "large.tif", hills(600), rasters.north_up(10, 20, SRTM_DEG), compress="deflate"
    )
    data = bytearray(large.read_bytes())
    data[len(data) // 3 : len(data) // 3 + 500] = bytes(500)
    large.write_bytes(data)
    with pytest.raises(InputError, match=r"large\.tif"):
        bake(tmp_path / "b", large, resolution_m=90)
    assert not list(tmp_path.glob("*/data_catalog.xml"))


@pytest.mark.parametrize("name", ["notes.txt", "data_catalog.xml", "bake.log", "packs"])
def test_a_folder_that_holds_something_else_is_left_alone(tmp_path, source, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"it holds {name}, and is no bake's folder"):
        bake(tmp_path, source)
    with pytest.raises(InputError, match="it is a file"):
        bake(tmp_path / name, source)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_an_earlier_bake_is_dropped_only_on_request_and_other_files_never(tmp_path, baked, source):
    other, before = dem(tmp_path / "other.tif", 11, 20, side=8), contents(baked)
    with pytest.raises(InputError, match=r"a bake of dem\.tif \(heights\), .* --replace"):
        bake(baked, other)
    with pytest.raises(InputError, match=r"a bake of dem\.tif"):
        bake(baked, dem(tmp_path / "dem.tif", 11, 20, side=8))
    with pytest.raises(InputError, match="the area -180,-90,180,90, which --bounds does not"):
        bake(baked, source, bounds=(9, 19, 10, 21))
    with pytest.raises(InputError, match="it is one of the sources"):
        bake(baked, baked, other, replaces=True)
    with alone_in(baked), pytest.raises(InputError, match="another run is writing"):
        bake(baked, other, replaces=True)
    assert contents(baked) == before

    edited = before["data_catalog.xml"].replace(b"Heights", b"My heights")
    mine = {"index.html": b"a", "packs/readme.zip": b"b", "data_catalog.xml": edited}
    for name, data in mine.items():
        (baked / name).write_bytes(data)
    bake(baked, other, replaces=True)
    bake(tmp_path / "fresh", other)
    mine["data_catalog-edited.xml"] = mine.pop("data_catalog.xml")
    assert contents(baked) == contents(tmp_path / "fresh") | mine


def test_a_flipped_bit_anywhere_in_a_pack_is_an_error_or_harmless(baked):
    path = min(baked.glob("packs/*"), key=lambda path: path.stat().st_size)
    data, pack = path.read_bytes(), Pack.at(path)
    expected, refused = (pack.packs, {node: pack.frame(node) for node in pack.tiles}), 0
    for index in range(len(data)):
        path.write_bytes(data[:index] + bytes([data[index] ^ 1 << index % 8]) + data[index + 1 :])
        try:
            pack = Pack.at(path)
            found = pack.packs, {node: pack.frame(node) for node in pack.tiles}
        except InputError:
            refused += 1
        else:
            assert found == expected
    assert refused > len(data) / 2


@pytest.mark.parametrize("harm", ["flip", "cut", "delete", "swap", "rot"])
def test_a_damaged_pack_is_named_and_the_same_bake_mends_it(baked, source, harm):
    before, packs = contents(baked), sorted(baked.glob("packs/*"), key=lambda p: p.stat().st_size)
    path, data = packs[-1], packs[-1].read_bytes()
    with zipfile.ZipFile(path) as archive:
        flipped = bytearray(data)
        for entry in archive.infolist()[:-1]:
            flipped[entry.header_offset + 70] ^= 4
    status = path.stat()
    path.write_bytes({"cut": data[:-99], "swap": packs[-2].read_bytes()}.get(harm, flipped))
    if harm == "delete":
        path.unlink()
    if harm == "rot":
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(InputError, match=path.name):
        height(baked)
    bake(baked, source, verifies=harm == "rot")
    assert contents(baked) == before


def test_a_damaged_or_newer_manifest_is_refused(baked):
    path = baked / "baked.json"
    text = path.read_text()
    path.write_text(text.replace('"step_m": 0.01', '"step_m": 0.02'))
    with pytest.raises(InputError, match=r"baked\.json: the file is damaged"):
        Globe(baked)
    path.write_text(json.dumps(json.loads(text) | {"version": 2}))
    with pytest.raises(InputError, match=r"version 2, .* Upgrade"):
        Globe(baked)
    path.write_text(json.dumps(json.loads(text), indent=1).replace("\n", "\r\n"))
    assert height(baked) > 1000


def test_a_torn_log_costs_only_a_check(baked, source):
    log, before = baked / "bake.log", stamps(baked)
    header, first, *_ = log.read_bytes().splitlines(keepends=True)
    log.write_bytes(header + first[:40] + np.random.default_rng(0).bytes(300))
    assert bake(baked, source)["heights"].new_tiles == 0
    assert stamps(baked) == before


def test_a_job_beyond_all_reason_is_refused_at_once(tmp_path):
    (collection := tmp_path / "map.xml").write_text(
        '<MapCollection><Map type="heights"><Procedural resolution="1"/></Map></MapCollection>'
    )
    with pytest.raises(InputError, match="--bounds or --max-resolution"):
        planned(tmp_path / "baked", collection)
    with pytest.raises(InputError, match="nothing to bake"):
        planned(tmp_path / "baked")


@given(st.binary(max_size=200))
def test_any_bytes_are_refused_as_a_tile_or_a_manifest(data):
    with pytest.raises(InputError):
        Manifest.parse(data, "baked.json")
    with pytest.raises(ValueError):  # noqa: PT011
        decode(b"\x28\xb5\x2f\xfd" + data, 0.01)
