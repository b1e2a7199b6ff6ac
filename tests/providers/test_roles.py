"""What a file is taken for, alone and among its neighbours."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from support import rasters
from support.probes import BARE, colour_at
from support.products import ALPS, HOLLAND, PLAINS, lon_lat, plane, reports, roles, write

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import ReadOptions
from ekm_viewer.cli.info import info

NOISE = np.random.default_rng(1).integers(1300, 4000, (64, 64)).astype("uint16")
SENTINEL = "T32TMS_20240801T102559"
NAVD88 = PLAINS[0], "EPSG:26913+5703"
DEATH_VALLEY = rasters.north_up(-116.8, 36.25, 1 / 3600), "EPSG:4326"


def flat(value, dtype="uint16"):
    return np.full((64, 64), value, dtype)


@pytest.mark.parametrize(
    ("name", "values", "place", "extras", "role"),
    [
        ("Copernicus_DSM_10_N46_00_E007_00_HEM.tif", plane(1), HOLLAND, {}, "data"),
        ("ASTGTMV003_N52E004_num.tif", plane(1, "int16"), HOLLAND, {}, "data"),
        ("gebco_2024_tid_n53.tif", flat(11, "uint8"), HOLLAND, {}, "data"),
        ("Slope_dem1.tif", plane(0), HOLLAND, {}, "data"),
        ("CanopyHeight.tif", plane(0), HOLLAND, {"band": {"units": ["m"]}}, "data"),
        ("a.tif", plane(0), HOLLAND, {"band": {"descriptions": ["Snow depth"]}}, "data"),
        ("a.tif", plane(270), HOLLAND, {"band": {"units": ["K"]}}, "data"),
        ("a.tif", plane(0), HOLLAND, {"tags": {"standard_name": "sea_ice_draft"}}, "data"),
        ("a.tif", plane(0), ALPS, {"band": {"descriptions": ["depth"]}}, "data"),
        ("dem_hillshade.tif", plane(90), NAVD88, {}, "imagery"),
        ("a.tif", np.stack([flat(90, "uint8")] * 3), NAVD88, {}, "imagery"),
        (f"{SENTINEL}_B08_10m.tif", plane(2000, "uint16"), ALPS, {}, "imagery"),
        ("north_slope_dem.tif", plane(0), HOLLAND, {}, "heights"),
        ("aspect_ridge.tif", plane(2000), ALPS, {}, "heights"),
        ("dem_mask.tif", plane(0) + NOISE / 1e4, HOLLAND, {}, "heights"),
        ("dem.tif", plane(0, "uint8"), HOLLAND, {}, "heights"),
        ("a.tif", plane(-1) / 40 - 0.4, HOLLAND, {}, "heights"),
        ("a.tif", plane(-85), DEATH_VALLEY, {}, "heights"),
        ("a.tif", flat(3, "float32"), ALPS, {}, "heights"),
    ],
)
def test_names_and_metadata_tell_the_role(
    open_layers, tmp_path, caplog, name, values, place, extras, role
):
    assert roles(open_layers(write(tmp_path / name, values, place, **extras))) == {name: role}
    assert not caplog.text


@pytest.mark.parametrize(
    ("values", "place", "role"),
    [
        (plane(0) / 40 - 0.4, PLAINS, "data"),
        (plane(20, "int16"), PLAINS, "data"),
        (plane(50000), HOLLAND, "data"),
        (NOISE, ALPS, "imagery"),
        (flat(90, "uint8"), NAVD88, "imagery"),
    ],
)
def test_values_that_cannot_be_the_ground_warn_unless_a_role_is_stated(
    open_layers, tmp_path, caplog, values, place, role
):
    path = write(tmp_path / "a.tif", values, place)
    assert roles(open_layers(path)) == {"a.tif": role}
    assert "--heights" in caplog.text
    caplog.clear()
    assert roles(open_layers(heights=[str(path)])) == {"a.tif": "heights"}
    assert "--heights" not in caplog.text


@pytest.mark.parametrize(
    ("dem", "others"),
    [
        ("DEM/Copernicus_DSM_10_DEM.tif", ["AUXFILES/Copernicus_DSM_10_HEM.tif", "A/x_WBM.tif"]),
        ("TDM1_DEM__30_N46E007_DEM.tif", ["TDM1_DEM__30_N46E007_AMP.tif"]),
        ("12_38_2m_v4.1_dem.tif", ["12_38_2m_v4.1_browse.tif", "12_38_2m_v4.1_countmt.tif"]),
        ("dem.tif", ["aspect.tif", "chm.tif", "dem_hillshade.tif", "abc.tif"]),
    ],
)
def test_what_accompanies_a_dem_is_left_out_of_its_folder(
    open_layers, tmp_path, caplog, dem, others
):
    write(tmp_path / dem, plane(60), HOLLAND)
    for name in others:
        write(tmp_path / name, plane(-20), HOLLAND)
    for stack in (open_layers(tmp_path), open_layers(heights=[str(tmp_path)])):
        (report,) = reports(stack)
        assert report.location == str(tmp_path / dem)
        assert {one.location for one in report.left_out} == {str(tmp_path / n) for n in others}
    assert not caplog.text


def test_named_one_by_one_a_mask_is_left_out_but_slope_is_shown(open_layers, tmp_path, caplog):
    names = "A_DSM.tif", "A_MSK.tif", "slope.tif"
    dem, mask, slope = (write(tmp_path / name, plane(0), HOLLAND) for name in names)
    assert roles(open_layers(dem, mask, slope)) == {"A_DSM.tif": "heights", "slope.tif": "data"}
    assert "A_MSK.tif: left out" in caplog.text
    assert roles(open_layers(dem, data=[str(mask)]))["A_MSK.tif"] == "data"


@pytest.mark.parametrize(
    ("pattern", "bands"),
    [
        (f"R10m/{SENTINEL}_B0{{}}_10m.tif", "4328"),
        ("LC08_L2SP_195028_20240801_20240807_02_T1_SR_B{}.TIF", "4321"),
        ("LT05_L2SP_195028_20040801_20200903_02_T1_SR_B{}.TIF", "3214"),
        ("HLS.S30.T32TMS.2024214T102559.v2.0.B0{}.tif", "4321"),
        ("field_reflectance_{}.tif", ["red", "green", "blue", "red edge"]),
    ],
)
def test_the_bands_of_a_scene_make_one_picture(open_layers, tmp_path, pattern, bands):
    paths = [
        write(tmp_path / pattern.format(band), flat(value), ALPS)
        for band, value in zip(bands, (2000, 1000, 400, 1600), strict=True)
    ]
    options = ReadOptions(stretch=(0, 2550))
    for sources in ([tmp_path], sorted(paths)):
        stack = open_layers(*sources, read_options=options)
        assert colour_at(stack, *lon_lat(ALPS)).tolist() == [200, 100, 40]
        assert [one.location for one in reports(stack)[0].left_out] == [str(paths[3])]


def test_a_scene_takes_its_finest_picture_or_the_bands_stated(open_layers, tmp_path):
    coarse = ALPS[0] @ ALPS[0].scale(2), ALPS[1]
    for band, value in ("B02", 400), ("B03", 1000), ("B04", 2000), ("B08", 1600):
        values = np.where(np.arange(64) < 16, 0, flat(value))
        write(tmp_path / f"R10m/{SENTINEL}_{band}_10m.tif", values, ALPS)
        write(tmp_path / f"R20m/{SENTINEL}_{band}_20m.tif", flat(9)[:32, :32], coarse)
    write(tmp_path / f"R20m/{SENTINEL}_SCL_20m.tif", flat(4, "uint8")[:32, :32], coarse)
    write(tmp_path / f"R10m/{SENTINEL}_TCI_10m.tif", np.stack([flat(70, "uint8")] * 3), ALPS)
    assert roles(open_layers(tmp_path)) == {f"{SENTINEL}_TCI_10m.tif": "imagery"}
    stack = open_layers(tmp_path, read_options=ReadOptions(bands=(8, 4, 3), stretch=(0, 2550)))
    assert colour_at(stack, *lon_lat(ALPS)).tolist() == [160, 200, 100]
    assert colour_at(stack, *lon_lat(ALPS, 8)).tolist() == BARE.tolist()


def test_bands_for_a_picture_do_not_trouble_the_dem_beside_it(open_layers, tmp_path):
    dem = write(tmp_path / "dem.tif", plane(2000), ALPS)
    stack = open_layers(dem, read_options=ReadOptions(bands=(4, 3, 2)))
    assert roles(stack) == {"dem.tif": "heights"}


def test_a_saved_folder_keeps_its_scene_beside_its_dem(open_layers, tmp_path):
    for name, value in ("red", 200), ("green", 100), ("blue", 40):
        write(tmp_path / f"in/{name}.tif", flat(value, "uint8"), ALPS)
    write(tmp_path / "in/dem.tif", plane(2000), ALPS)
    open_layers(tmp_path / "in").save(tmp_path / "map.xml")
    assert colour_at(open_layers(tmp_path / "map.xml"), *lon_lat(ALPS)).tolist() == [200, 100, 40]


def test_sheets_that_are_numbered_like_bands_stay_sheets(open_layers, tmp_path):
    for number in (2, 3, 4):
        place = ALPS[0] @ ALPS[0].translation(64 * number, 0), ALPS[1]
        write(tmp_path / f"B{number}.tif", plane(2000, "uint16"), place)
    for sources in ([tmp_path], tmp_path.iterdir()):
        assert list(roles(open_layers(*sources)).values()) == ["heights"] * 3


def test_sheets_of_data_share_one_range_and_tell_their_unit(open_layers, tmp_path):
    for number, value in enumerate((-5, 10)):
        place = ALPS[0] @ ALPS[0].translation(64 * number, 0), ALPS[1]
        halves = np.where(np.arange(64) < 32, value, flat(value + 10, "float32"))
        write(tmp_path / f"{number}.tif", halves, place, band={"units": ["degC"]})
    found = [(report.value_range, report.units) for report in reports(open_layers(tmp_path))]
    assert found == [((-5, 20), "°C")] * 2


def test_a_bad_file_costs_a_folder_one_warning_and_info_tells_why(open_layers, tmp_path, caplog):
    dem = write(tmp_path / "dem.tif", plane(2000), ALPS)
    (bad := tmp_path / "bad.tif").write_text("<html>Not found</html>")
    assert roles(open_layers(tmp_path)) == {"dem.tif": "heights"}
    assert [str(bad) in record.getMessage() for record in caplog.records] == [True]
    (left_out,) = json.loads(CliRunner().invoke(info, [str(tmp_path), "--json"]).stdout)["left_out"]
    assert left_out["location"] == str(bad)
    assert "it is a web page" in left_out["reason"].lower()
    assert f"left out   {bad}" in CliRunner().invoke(info, [str(tmp_path)]).stdout
    with pytest.raises(InputError, match=r"bad\.tif"):
        open_layers(dem, bad)
    dem.write_text("")
    with pytest.raises(InputError, match=r"bad\.tif"):
        open_layers(tmp_path)
