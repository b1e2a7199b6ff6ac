"""A picture, a height or a bake is complete and of today's data, or it is an error."""

import os

import numpy as np
import pytest
from support import oracle
from support.bakes import one_thread, planned
from support.faults import LAT, LON, TROUBLES, land_m, trouble, write_dem
from support.server import ranges_of
from support.studio import run

from ekm_viewer import Camera, EkmError, Globe, InputError
from ekm_viewer.providers.raster.bands import HeightBands


@pytest.mark.parametrize(("form", "harm"), TROUBLES)
def test_they_fail_naming_the_source(tmp_path, server, monkeypatch, form, harm):
    monkeypatch.setenv("EKM_CACHE_DIR", str(tmp_path / "cache"))
    fault, folder = trouble(form, harm, tmp_path, server), tmp_path / "baked"
    with (
        Globe(fault.source, base=False) as globe,
        planned(folder, fault.source, base=False, resolution_m=80) as job,
    ):
        fault.begin()
        for work in (
            lambda: globe.heights(LON, LAT),
            lambda: globe.render(Camera(LON, LAT, 5000), size=(32, 20)),
            lambda: job.run(one_thread, lambda *_: lambda _: None),
        ):
            with pytest.raises(InputError, match=fault.name):
                work()
        assert not (folder / "data_catalog.xml").exists()
        fault.end()
        if form.startswith("web"):
            assert globe.render(Camera(LON, LAT, 5000), size=(32, 20)).any()
    with Globe(fault.source, base=False) as globe:
        assert globe.heights(LON, LAT).orthometric_m == pytest.approx(land_m(LON, LAT), abs=2)


def test_the_commands_write_nothing_and_exit_with_2(tmp_path, server):
    fault = trouble("web tiles", "sends half", tmp_path, server)
    fault.begin()
    (out := tmp_path / "out").mkdir()
    for command in (
        ("render", "--camera", f"{LON},{LAT},5000,0,-90", "--size", "32x20", "-o", out / "a.png"),
        ("height", "--at", f"{LON},{LAT}", "-o", out / "a.csv"),
    ):
        result = run(*command, fault.source, "--cache-dir", tmp_path / "cache")
        assert (result.returncode, result.stdout) == (2, "")
        assert f"ekm-viewer: {server.url}/" in result.stderr
    assert not any(out.iterdir())


def test_a_fault_of_our_own_names_the_source_too(tmp_path, monkeypatch):
    with Globe(write_dem(tmp_path / "dem.tif"), base=False) as globe:
        monkeypatch.setattr(HeightBands, "read", lambda *_: 1 / 0)
        with pytest.raises(EkmError, match=r"dem\.tif: reading it failed \(ZeroDivisionError"):
            globe.heights(LON, LAT)


@pytest.mark.parametrize("sheets", [1, 9])
@pytest.mark.parametrize("changed", ["dem.bil", "dem.hdr"])
def test_a_changed_file_is_never_served_stale(tmp_path, monkeypatch, sheets, changed):
    """Everything goes to the disk cache. Nine files make an index, which is cached too."""
    monkeypatch.setattr("ekm_viewer.streaming.producer._WORTH_KEEPING_S", -1)
    (data := tmp_path / "data").mkdir()
    write_dem(data / "dem.bil", driver="EHdr")
    for number in range(1, sheets):
        os.link(write_dem(tmp_path / "far.tif", crs="EPSG:32601"), data / f"far{number}.tif")
        (tmp_path / "far.tif").unlink()
    path, options = data / changed, {"base": False, "cache_dir": tmp_path / "cache"}
    with Globe(data, **options) as globe:
        assert globe.heights(LON, LAT).orthometric_m == pytest.approx(land_m(LON, LAT), abs=1)
        status, old = path.stat(), path.read_bytes()
        if changed == "dem.bil":
            path.write_bytes((np.frombuffer(old, np.float32) + 500).tobytes())
        else:
            path.write_bytes(old.replace(b" 9.85", b" 9.86"))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        with pytest.raises(InputError, match=f"{changed}: it changed while it was open"):
            globe.heights(LON, LAT)
    expected = land_m(LON, LAT) + 500 if changed == "dem.bil" else land_m(LON - 0.01, LAT)
    with Globe(data, **options) as globe:
        assert globe.heights(LON, LAT).orthometric_m == pytest.approx(expected, abs=1)


def test_a_server_that_tells_no_version_is_never_served_stale(tmp_path, server):
    for raised_m in (0, 500):
        serve = ranges_of(write_dem(tmp_path / "dem.tif", raised_m).read_bytes())

        def answer(path, headers, serve=serve):
            status, own, body = serve(path, headers)
            return status, {"Content-Range": own["Content-Range"]}, body

        server.answer = answer
        with Globe(f"{server.url}/dem.tif", base=False, cache_dir=tmp_path / "cache") as globe:
            found_m = globe.heights(LON, LAT).orthometric_m
        assert found_m == pytest.approx(oracle.bilinear(tmp_path / "dem.tif", LON, LAT)[0], abs=0.2)
