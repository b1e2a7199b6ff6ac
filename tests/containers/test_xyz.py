"""Grids that are listed point by point."""

import gzip

import numpy as np
import pytest
import rasterio
from support.archives import saved, zipped

from ekm_viewer import Globe, InputError
from ekm_viewer.providers.containers.xyz_grid import write_grid

NODES = [
    (372000.5 + 2 * x, 5812000.5 + 2 * y, 10 * y + x + 0.25) for y in range(6) for x in range(5)
]
VALUES = np.array([[10 * y + x + 0.25 for x in range(5)] for y in reversed(range(6))])


def lines(form, nodes=NODES):
    return "".join(f"{form.format(*node)}\n" for node in nodes)


def grid_of(data, folder):
    write_grid(saved(folder / "a.xyz", data), folder / "a.tif", folder / "a.xyz", int)
    with rasterio.open(folder / "a.tif") as dataset:
        return dataset.read(1), tuple(dataset.bounds)


TEXTS = {
    "shuffled": lines("{} {} {}", np.random.default_rng(1).permutation(NODES).tolist()),
    "twice": lines("  {}   {} {:e}", NODES * 2),
    "decimal commas": lines("{} {} {}").replace(".", ","),
    "spreadsheet": ("DGM;;\n\nX;Y;Höhe\n" + lines("{};{};{}") + ";;\nEnd;;\n").replace(".", ","),
    "quoted": lines('"{}";"{}";"{}"').replace(".", ",").replace(";", ","),
    "thousands": lines("{:,}\t{:,}\t{}"),
    "named columns": "id, Northing (m), z, Easting (m)\n" + lines("7, {1}, {2}, {0}"),
    "comment": "# y x z\n" + lines("{1} {0} {2}").replace("\n", "\r"),
    "marked": ("x,y,z\n" + lines("{},{},{}")).encode("utf-8-sig"),
    "utf-16": lines("{}\t{}\t{}").replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_every_spelling_gives_the_same_grid(name, tmp_path):
    values, bounds = grid_of(TEXTS[name], tmp_path)
    assert np.array_equal(values, VALUES)
    assert bounds == (371999.5, 5811999.5, 372009.5, 5812011.5)


def test_missing_points_and_columns_are_gaps(tmp_path):
    nodes = [node for node in NODES if node[0] != 372004.5]
    values, _ = grid_of(lines("{};{};{}", nodes).replace(";0.25", ";NA"), tmp_path)
    expected = VALUES.copy()
    expected[:, 2] = expected[5, 0] = np.nan
    assert np.array_equal(values, expected, equal_nan=True)


@pytest.mark.parametrize(("digits", "noise"), [(4, 0), (6, 0), (12, 1e-9)])
def test_rounded_and_noisy_degrees_keep_their_step(digits, noise, tmp_path):
    column, row = np.indices((300, 4)).reshape(2, -1)
    lon = 10 + column / 3600 + np.random.default_rng(1).normal(0, noise, 1200)
    nodes = np.column_stack([lon, 40 + row / 900, column]).round(digits).tolist()
    values, bounds = grid_of(lines("{} {} {}", nodes), tmp_path)
    assert np.array_equal(values, np.tile(np.arange(300), (4, 1)))
    assert bounds[2] == pytest.approx(10 + 299.5 / 3600, abs=max(10**-digits, 1e-8))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("{:.2f} {:.2f} {}", np.random.default_rng(1).uniform(0, 9, (5000, 3))), "scattered"),
        (lines("{} {} {}", NODES[:5]), "in one line"),
        (lines("{} {} {}") + "372000.5 58", "line 31: '372000.5 58' is not X, Y and Z"),
        ("Nothing here.\n", "no three columns"),
    ],
    ids=lambda value: value[-12:],
)
def test_what_is_no_grid_is_told_so(text, message, tmp_path):
    with pytest.raises(InputError, match=rf"a\.xyz.*{message}"):
        Globe(saved(tmp_path / "a.xyz", text), base=False, crs="EPSG:25833")


def test_whole_numbers_are_heights_in_any_container(heights, tmp_path):
    text = lines("{} {} 124", [(499_000 + x, 4_482_000 + y) for x in (0, 2000) for y in (0, 2000)])
    prj = rasterio.CRS.from_epsg(32632).to_wkt()
    saved(tmp_path / "in/a.xyz", text), saved(tmp_path / "in/a.prj", prj)
    saved(tmp_path / "a.zip", zipped({"a.txt": text, "a.prj": prj}))
    saved(tmp_path / "b.xyz.gz", gzip.compress(text.encode())), saved(tmp_path / "b.prj", prj)
    saved(tmp_path / "b.csv", text)
    for name in ("in", "a.zip", "b.xyz.gz", "b.csv"):
        assert heights(tmp_path / name, 9) == [124]


@pytest.mark.parametrize(("x", "at"), [("x72000.5", 7), ("nan", 7), ("", 7), ("?", 0)])
def test_the_first_line_whose_x_is_no_number_is_told_at_every_opening(x, at, tmp_path, caplog):
    rows = lines("{},{},{}").splitlines(keepends=True)
    for bad in (at, 20):
        rows[bad] = f"{x},{rows[bad].partition(',')[2]}"
    path = saved(tmp_path / "a.xyz", "x,y,z\n" + "".join(rows))
    for _ in range(2):  # The second time, its grid is in the cache.
        caplog.clear()
        Globe(path, base=False, crs="EPSG:25833").close()
        (told,) = [text for text in caplog.messages if "not a number" in text]
        assert f"a.xyz: Line {at + 2}, '{rows[at].strip()}'," in told


def test_headers_comments_and_blank_lines_are_passed_over_in_silence(tmp_path, caplog):
    sheet = "x;y;z\n" + lines("{};{};{}") + "\n;;\n# 1;2;3\n// note\n"
    path = saved(tmp_path / "a.xyz", f"Sheet 32 5812\n\n{sheet}{sheet}")
    Globe(path, base=False, crs="EPSG:25833").close()
    assert "not a number" not in caplog.text
