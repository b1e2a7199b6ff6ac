"""The published layout, read by its description and by our reader."""

import zlib
from xml.etree import ElementTree

import numpy as np
import pytest
from support import oracle, rasters
from support.bakes import SRTM_DEG, bake, bc1_picture, contents, dem, photo
from support.cases import thorough

from ekm_viewer import Globe, Style


def finest_sections(folder, kind):
    """Each file's bytes, and the degrees of its columns and rows, from the catalog alone."""
    element = ElementTree.parse(folder / "data_catalog.xml").find(f"Map[@type='{kind}']/Sections")
    side, pixel = int(element.get("secXsize")), float(element.get("pixXsize"))
    assert element.get("topDown") == "true"
    for path in (folder / element.get("path")).iterdir():
        indices = map(int, path.stem.split("_")[1:])
        lon, lat = (
            float(element.get(f"{axis}ll"))
            + ((index - int(element.get(f"sec{axis}"))) * side + np.arange(side) + 0.5) * pixel
            for axis, index in zip("XY", indices, strict=True)
        )
        yield path.read_bytes(), lon, lat[::-1]


def test_the_files_hold_the_published_codes_at_the_stated_places(tmp_path):
    source = dem(tmp_path / "dem.tif", 10, 20)
    spot = rasters.marker(tmp_path / "spot.tif", 10.01, 20.01, 30, side=64)
    bake(tmp_path / "baked", source, spot, as_sections=True)
    errors_m = []
    for data, lon, lat in finest_sections(tmp_path / "baked", "HEIGHT16"):
        heights_m = np.frombuffer(zlib.decompress(data), "<u2").reshape(1024, 1024) / 7 - 500
        places = [angle[::7, ::7].ravel() for angle in np.meshgrid(lon, lat)]
        expected = oracle.bilinear(source, *places) + oracle.geoid(*places)
        errors_m += np.abs(heights_m[::7, ::7].ravel() - expected)[np.isfinite(expected)].tolist()
    assert len(errors_m) > 3000
    assert max(errors_m) < 1 / 14 + 0.01

    white = []
    for data, lon, lat in finest_sections(tmp_path / "baked", "DXT1"):
        rows, columns = np.nonzero(bc1_picture(data, 1024).min(axis=2) > 235)
        white += zip(lon[columns], lat[rows], strict=True)
    assert np.mean(white, axis=0) == pytest.approx([10.01, 20.01], abs=3e-5)


@pytest.mark.parametrize(("lon", "lat"), [(180, 0), thorough(30, -45)])
@pytest.mark.thorough
def test_our_reader_opens_them_as_the_live_ground(tmp_path, lon, lat):
    sources = dem(tmp_path / "dem.tif", lon, lat), photo(tmp_path / "photo.tif", lon, lat, 100)
    bake(tmp_path / "baked", *sources, as_sections=True)
    for path in (*tmp_path.glob("baked/packs/*"), tmp_path / "baked/baked.json"):
        path.unlink()
    offsets = np.random.default_rng(0).uniform(-0.018, 0.018, (2, 40))
    found = []
    for names in (sources, [tmp_path / "baked"]):
        with Globe(*names) as globe:
            heights_m = globe.heights(lon + offsets[0], lat + offsets[1]).ellipsoidal_m
            camera = f"{lon},{lat},9000,0,-90"
            found.append(
                (heights_m, globe.render(camera, size=(200, 120), style=Style(plain=True)))
            )
    (live_m, live), (baked_m, baked) = found
    assert np.abs(baked_m - live_m).max() < 0.2
    assert np.abs(baked.astype(float) - live).mean() < 3


def test_heights_that_the_format_cannot_hold_are_warned_of(tmp_path, caplog):
    values = np.full((8, 8), -3000, np.float32)
    source = rasters.write(tmp_path / "dem.tif", values, rasters.north_up(10, 20, SRTM_DEG))
    bake(tmp_path / "baked", source, as_sections=True, resolution_m=90)
    assert "HEIGHT16 holds -500 to 8862 m" in caplog.text


def test_a_folder_changes_its_format_and_an_addition_leaves_far_sections_alone(tmp_path):
    old, new = dem(tmp_path / "old.tif", 10, 20, 8), photo(tmp_path / "new.tif", 10, 20, 16)
    folder = tmp_path / "baked"
    bake(folder, old)
    packed = contents(folder)
    assert bake(folder, old, as_sections=True)["heights"].new_tiles == 0
    stamps = {path: path.stat().st_mtime_ns for path in folder.glob("sections/*/*")}
    bake(folder, old, new, as_sections=True)
    assert stamps
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in stamps.items())
    bake(folder, old, replaces=True)
    assert contents(folder) == packed
