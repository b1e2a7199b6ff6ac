"""Baking an area of a tile server, as that server sees it."""

import json
import math
import time

import numpy as np
import pytest
from support.bakes import bake, contents, one_thread, planned
from support.cases import thorough
from support.faults import LAT, LON, land_m, tile
from support.probes import collection
from support.studio import run
from support.tiles import picture, plain

from ekm_viewer import Globe, InputError
from ekm_viewer.cli.commands import commands

AREA = 10.08, 0.08, 10.12, 0.12
NO_STORE = {"Cache-Control": "no-store"}


@pytest.fixture
def service(server, tmp_path, monkeypatch):
    monkeypatch.setenv("EKM_CACHE_MB", "0")
    monkeypatch.setenv("EKM_KEY", "tulip-rose")
    server.answer = lambda *_: (200, NO_STORE, plain(132, 0, 0))

    def describe(role="imagery", attributes=""):
        url = server.url + "/${EKM_KEY}/{z}/{x}/{y}.png"
        attributes += ' encoding="terrarium"' * (role == "heights")
        return collection(tmp_path, f'<Tiles url="{url}" credit="By us" {attributes}/>', role)

    return describe


def asked(server):
    return [tuple(map(int, path[:-4].split("/")[2:])) for _, path, _ in server.requests]


def tiles_of(zoom, west, south, east, north, margin_deg=0.0):
    """By the slippy map's formula."""
    left, right = (
        int((lon + 180) / 360 * 2**zoom) for lon in (west - margin_deg, east + margin_deg)
    )
    top, bottom = (
        int((1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2 * 2**zoom)
        for lat in (north + margin_deg, south - margin_deg)
    )
    return {(zoom, x, y) for x in range(left, right + 1) for y in range(top, bottom + 1)}


def said_and_baked(folder, source, server, **settings):
    with planned(folder, source, base=False, **settings) as job:
        (count,) = job.requests.values()
        job.estimate()
        assert not server.requests
        job.run(one_thread, lambda *_: lambda _: None)
    assert len(set(asked(server))) == len(server.requests)
    return count


def test_an_area_takes_the_requests_that_were_said_and_opens_offline(service, server, tmp_path):
    server.answer = lambda path, _: (200, NO_STORE, tile(path))
    source, folder = service("heights", 'maxZoom="12"'), tmp_path / "baked"
    count = said_and_baked(folder, source, server, bounds=AREA, resolution_m=40)
    assert count == len(server.requests)
    assert tiles_of(12, *AREA) <= set(asked(server)) <= tiles_of(12, *AREA, margin_deg=0.12)
    with planned(folder, source, base=False, bounds=AREA, resolution_m=40) as again:
        assert sum(again.requests.values()) == 0
    server.close()
    files = contents(folder)
    assert {name.split("/")[0] for name in files} == {"packs", "baked.json", "data_catalog.xml"}
    assert b"By us" in files["data_catalog.xml"]
    assert b"tulip" not in b"".join([*files.values(), (folder / "bake.log").read_bytes()])
    with Globe(folder, base=False) as globe:
        assert globe.heights(LON, LAT).orthometric_m == pytest.approx(land_m(LON, LAT), abs=2)


@pytest.mark.parametrize(
    ("role", "attributes", "settings"),
    [
        thorough("imagery", 'maxZoom="12"', {"bounds": (8, 46.5, 8.1, 46.6)}),
        thorough("imagery", "", {"bounds": (179.9, -17, 180.1, -16.9), "resolution_m": 50}),
        thorough("heights", 'maxZoom="11" bounds="9.85,-0.15,10.35,0.35"', {"resolution_m": 80}),
        thorough("heights", 'maxZoom="10"', {"bounds": AREA}),
    ],
    ids=["two partitions", "antimeridian", "void fill", "upsampled"],
)
def test_the_count_is_exact(service, server, tmp_path, role, attributes, settings):
    count = said_and_baked(tmp_path / "baked", service(role, attributes), server, **settings)
    assert count == len(server.requests)


@pytest.mark.thorough
def test_tiles_that_prove_larger_take_fewer_requests(service, server, tmp_path):
    large = picture(np.full((512, 512, 3), 99))
    server.answer = lambda *_: (200, NO_STORE, large)
    settings = {"bounds": (10, 20, 10.3, 20.2), "resolution_m": 40}
    count = said_and_baked(tmp_path / "baked", service(), server, **settings)
    assert len(server.requests) < count / 2


@pytest.mark.thorough
def test_workers_share_the_downloads_and_six_connections(service, server, tmp_path):
    def answer(path, _):
        time.sleep(0.02)
        return (404, NO_STORE, b"") if "/13/4326/4093" in path else (200, NO_STORE, plain(0, 99, 0))

    server.answer = answer
    source = service(attributes='maxZoom="13"')
    area = "--bounds=10,0,10.25,0.15", "--max-resolution=20"
    result = run("bake", source, *area, "-o", tmp_path / "out", "--workers", 3)
    assert result.returncode == 0, result.stderr
    assert len(set(asked(server))) == len(server.requests) > 20
    assert 1 < server.most_connections <= 6


def test_a_dry_run_tells_the_count_and_asks_for_nothing(service, server, tmp_path, capsys):
    line = ["bake", str(service(attributes='maxZoom="2"')), f"-o{tmp_path}/out", "--dry-run"]
    commands([*line, "--json"], standalone_mode=False)
    printed = capsys.readouterr()
    assert json.loads(printed.out)["requests"] == 16 + 1  # Zoom 0 fills in beyond 85°.
    assert ".png: 17 requests" in printed.err
    with pytest.raises(InputError, match=r"more than 15 requests"):
        commands([*line, "--max-requests=15"], standalone_mode=False)
    assert not server.requests


@pytest.mark.parametrize(
    ("attributes", "settings", "message"),
    [
        ("", {}, "unbounded.*Give --bounds"),
        ('maxZoom="6"', {}, "unbounded.*Give --bounds"),
        ("", {"bounds": (5, 45, 10, 48)}, "000 requests.*--bounds.*--max-requests"),
    ],
)
def test_a_vast_job_is_refused(service, server, tmp_path, attributes, settings, message):
    with pytest.raises(InputError, match=message):
        bake(tmp_path / "out", service(attributes=attributes), base=False, **settings)
    assert not server.requests
    assert not (tmp_path / "out").exists()
