"""Whether a name stands for rasters or for overlays."""

import gzip
import sqlite3
from contextlib import closing

import pytest
from support import rasters
from support.archives import level, saved, taken, zipped

from ekm_viewer import InputError
from ekm_viewer.catalog.description import Arguments
from ekm_viewer.collection.arguments import gather
from ekm_viewer.layers.dropping import open_dropped

GRID = "".join(f"{x},{y},5\n" for x in (1, 2, 3) for y in (1, 2, 3))
WALK = [(10, 40), (10.1, 40.1)]


def routed(*names, **options):
    found = gather(Arguments([str(name) for name in names], base=False, **options))
    files = [file.name for entry in found.entries for file in entry.files]
    return files, [overlay.path.name for overlay in found.overlays]


@pytest.mark.parametrize(
    ("name", "data", "is_overlay"),
    [
        ("a.shp", b"\0\0\x27\x0a", True),
        ("a.FIT", b"\x0e", True),
        ("a.gpx.gz", gzip.compress(b"<gpx/>"), True),
        ("a.xml", "<?xml version='1.0'?><!-- <a> --><gpx/>", True),
        ("a.zip", zipped({"a.shp": b"a", "a.dbf": b"a", "preview.png": b"a"}), True),
        ("a.zip", zipped({"a.shp": b"a", "b.png": b"a", "b.pgw": b"a"}), False),
        ("a.zip", zipped({"index.shp": b"a", "dem.tif": b"a"}), False),
        ("a.csv", "lon,lat,id\n" + GRID, True),
        ("a.csv", "name;lon;lat\nHut;1,5;2,5\n", True),
        ("a.csv", "a,b,c,Longitude,Latitude\n" + GRID.replace("\n", ",1°E,2°N\n"), True),
        ("a.csv", "1.1,2.3,5\n1.7,2.9,5\n1.2,2.1,5\n1.9,2.2,5\n", True),
        ("a.csv", "x,y,z\n" + GRID, False),
        ("a.txt", GRID, False),
        ("a.txt", "NCOLS 2\nNROWS 2\n", False),
        ("a.xyz", "lon,lat,z\n" + GRID, False),
    ],
    ids=lambda value: value if str(value).startswith("a.") else "",
)
def test_a_file_is_routed_by_what_it_holds(name, data, is_overlay, tmp_path):
    assert routed(saved(tmp_path / name, data)) == (([], [name]) if is_overlay else ([name], []))


def test_a_table_with_a_role_is_a_grid(open_sampler, tmp_path):
    path = saved(tmp_path / "a.csv", "lon,lat,ele\n" + GRID.replace(",", ".0,"))
    saved(tmp_path / "a.prj", 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,'
          '298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]')  # fmt: skip
    assert open_sampler(heights=[str(path)])(2, 2).orthometric_m == pytest.approx([5], abs=0.01)


def test_vector_files_are_drawn_only_where_no_raster_is_beside_them(tmp_path):
    rasters.gpx(tmp_path / "walk.gpx", WALK)
    with closing(sqlite3.connect(tmp_path / "index.gpkg")) as database, database:
        database.execute("CREATE TABLE gpkg_contents AS SELECT 'features' AS data_type")
    saved(tmp_path / "summit.jpg", b"a")
    saved(tmp_path / "weather.txt", "year,month,rain\n" + GRID)
    assert routed(tmp_path) == ([], ["index.gpkg", "walk.gpx"])
    level(tmp_path / "dem.gpkg", 5, driver="GPKG")
    assert routed(tmp_path) == (["dem.gpkg", "summit.jpg"], [])
    assert routed(tmp_path / "*.gpx") == ([], ["walk.gpx"])
    saved(tmp_path / "packed/a.zip", zipped({"dem.gpkg": taken(tmp_path / "dem.gpkg")}))
    assert routed(tmp_path) == (["a.zip"], [])


@pytest.mark.parametrize("name", ["walks", "walks/*.gpx", "map.xml"])
def test_a_bad_overlay_among_others_costs_a_warning(name, open_layers, tmp_path, caplog):
    saved(tmp_path / "map.xml", '<MapCollection><Overlay path="walks"/></MapCollection>')
    saved(tmp_path / "walks/indoor.gpx", "<gpx/>")
    walk = rasters.gpx(tmp_path / "walks/outdoor.gpx", WALK)
    assert [layer.name for layer in open_layers(tmp_path / name).layers] == ["outdoor.gpx"]
    assert ["indoor.gpx" in message for message in caplog.messages] == [True]
    saved(walk, "<gpx/>")
    with pytest.raises(InputError, match=r"indoor\.gpx"):
        open_layers(tmp_path / name)


def test_dropping_passes_over_bad_overlays_and_the_parts_of_a_shapefile(open_layers, tmp_path):
    saved(tmp_path / "walks/a.gpx", "<gpx/>")
    rasters.gpx(tmp_path / "walks/b.gpx", WALK)
    parts = [saved(tmp_path / f"c.{ending}", "a") for ending in ("dbf", "shx", "prj", "shp")]
    drop = open_dropped(open_layers(), [str(path) for path in (tmp_path / "walks", *parts)])
    assert [layer.name for layer in drop.layers] == ["b.gpx"]
    assert len(drop.errors) == 2
