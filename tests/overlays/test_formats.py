"""Tracks, GIS files and archives of them, whole and damaged."""

import gzip
import io
import json
import re
import sqlite3
import struct
import sys
import tarfile
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
from support import vectors
from support.vectors import ESRI, GEOMETRY, IGC, TCX, WALK, gpx, kml, shapefile_parts, zipped

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.overlays.reading import read_overlay

GEOJSON = json.dumps({"features": [{"geometry": {"type": "LineString", "coordinates": WALK}}]})
SHAPEFILE = {f"data/Walk{ending.upper()}": part for ending, part in shapefile_parts().items()}


@pytest.fixture
def read(tmp_path):
    def read_it(content, name="file", **beside):
        files = {name: content} | {f"{name.partition('.')[0]}.{k}": v for k, v in beside.items()}
        for own, data in files.items():
            (tmp_path / own).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_overlay(tmp_path / name)

    return read_it


def is_walk(overlay, places=WALK):
    (line,) = overlay.lines
    return line.lon_lat_deg == pytest.approx(np.array(places), abs=1e-6)


def tarred(name, data):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        (member := tarfile.TarInfo(name)).size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


def link(href):
    return f"<NetworkLink><Link><href>{href}</href></Link></NetworkLink>"


LINKED = {
    "doc.kml": f"<kml>{link('Layers/a%20b.kml')}</kml>",
    "layers/a b.kml": f"<kml>{link('../doc.kml')}{link('c.kml')}{link('c.kml')}</kml>",
    "layers/c.kml": kml(),
}
OBJECTS = {"a": {"type": "LineString", "arcs": [0]}}
WHOLE = {
    "a.tcx": (TCX, "TCX"),
    "a.igc": (IGC, "IGC"),
    "a.fit": (vectors.fit(), "FIT"),
    "esri": (ESRI, "Esri JSON"),
    "untyped": (GEOJSON, "GeoJSON"),
    "topology": (json.dumps({"type": "Topology", "objects": OBJECTS, "arcs": [WALK]}), "TopoJSON"),
    "a.gpkg": (vectors.geopackage(), "GeoPackage"),
    "a.csv": ('WKT\n"LINESTRING ({})"'.format(",".join(f"{x} {y}" for x, y in WALK)), "CSV"),
    "a.gpx.gz": (gzip.compress(gpx().encode()), "GPX"),
    "misnamed.fit": (gzip.compress(vectors.fit()), "FIT"),
    "a.tar.gz": (tarred("a/b.fit.gz", gzip.compress(vectors.fit())), "FIT"),
    "shp.zip": (zipped(SHAPEFILE | {"README.txt": "Hello", "a.shp.xml": "<meta/>"}), "Shapefile"),
    "links.kmz": (zipped(LINKED), "KMZ"),
    "links.zip": (zipped(LINKED), "KML"),
    "kmz.zip": (zipped({"a.kmz": zipped(LINKED)}), "KMZ"),
    "triples.kml": (kml(",".join(f"{x},{y},0" for x, y in WALK)), "KML"),
    "pairs.kml": (kml(",".join(f"{x},{y}" for x, y in WALK)), "KML"),
    "fours.kml": (kml(" ".join(f"{x},{y},9,0" for x, y in WALK)), "KML"),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_whole_file_opens_by_its_content_without_a_warning(read, tmp_path, name):
    overlay = read(WHOLE[name][0], name)
    assert is_walk(overlay)
    assert (overlay.format, overlay.warnings) == (WHOLE[name][1], ())
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_six_values_with_only_commas_may_be_two_places_or_three(read):
    assert is_walk(read(kml("8.1,47.1,8.2,47.2,8.3,47.3")), [(8.1, 47.1), (8.2, 47.2), (8.3, 47.3)])
    assert is_walk(read(kml("8.1,47.1,50,8.2,47.2,60")), [(8.1, 47.1), (8.2, 47.2)])


def before(text, mark):
    return text[: text.rindex(mark) + len(mark)]


DAMAGED = {
    "gpx cut": (before(gpx(), 'lon="-121.7').encode() + bytes(99), 3, "ends early"),
    "gpx cut in a letter": ((before(gpx(), "</trk>") + "<wpt>ö").encode()[:-1], 4, "ends early"),
    "kml cut": (before(kml(), "-121.71,46.7"), 3, "ends early"),
    "tcx cut": (before(TCX, "-121.7"), 3, "ends early"),
    "json cut": (before(GEOJSON, "46.7"), 3, "ends early"),
    "fit cut": (vectors.fit()[:-5], 3, "ends early"),
    "fit unfinished": (vectors.fit()[:4] + bytes(4) + vectors.fit()[8:-2], 4, "ends early"),
    "igc cut": (IGC[:-20], 3, "line 6"),
    "wrong tag": (gpx().replace("</trkseg>", "</seg>"), 4, "broken XML in line 5"),
    "ampersand": (gpx().replace("Töss", "B & B"), 4, "bare &"),
    "null": (GEOJSON.replace("-121.71", "null"), 3, "feature 1"),
    "zeros": (gpx([(0, 0), *WALK[:2], (0, 0), *WALK[2:]]), 4, "0,0 .* .2 times"),
    "all at once": (gpx([(0, 0), ("", ""), *WALK]).replace("ö", "&")[:-9], 4, "&.*0,0.*line 2"),
    "hidden": (kml().replace("<name>", "<visibility>0</visibility><name>"), 4, "all the same"),
    "bad member": (zipped({"a.gpx": gpx(), "b.gpx": "<gpx/>", "c.fit": "x"}), 4, "b.gpx.*c.fit"),
}


@pytest.mark.parametrize("case", DAMAGED)
def test_a_damaged_file_gives_what_is_good_with_one_warning(read, case):
    content, count, cause = DAMAGED[case]
    overlay = read(content)
    assert is_walk(overlay, WALK[:count])
    (warning,) = overlay.warnings
    assert re.search(cause, warning)


def test_stray_ampersands_stay_text_and_declared_entities_stay_refused(read):
    text = gpx().replace("Töss", "B&B &amp; caf&eacute; &x; <![CDATA[&amp;]]>")
    assert read(text).lines[0].name == "B&B & café &x; &amp;"
    with pytest.raises(InputError, match="entities"):
        read(f'<!DOCTYPE gpx [<!ENTITY x "y">]>{text}')


def test_a_real_way_through_0_0_stays(read):
    for places in ([(-0.2, -0.1), (-0.1, 0), (0, 0), (0.1, 0.1)], [(0, 0), (40, 40)]):
        overlay = read(gpx(places))
        assert (is_walk(overlay, places), overlay.warnings) == (True, ())


def test_a_table_gives_named_markers_without_its_bad_rows(read):
    text = "id;Site name;lon;lat\n1;NA;8,5;47\n2;Šárka;8,6;47\n3;c;0;0\n4;d;x;1\n5;e;NA;NA\n"
    overlay = read(text.encode("cp1252"), "a.txt")
    assert [(p.name, p.lon_deg) for p in overlay.points] == [("NA", 8.5), ("Šárka", 8.6)]
    (warning,) = overlay.warnings
    assert re.search("0,0.*line 5: 'x'.*1 more", warning)


@pytest.mark.parametrize(
    ("name", "encoding", "has_cpg"),
    [("Жук", "cp1251", True), ("富士", "utf-8", False), ("Töss", "cp1252", False)],
)
def test_a_shapefile_has_its_names_whatever_the_case_of_its_files(read, name, encoding, has_cpg):
    parts = shapefile_parts(name=name, encoding=encoding)
    beside = {"DBF": parts[".dbf"], "Prj": parts[".prj"]} | {"cpg": parts[".cpg"] * has_cpg}
    overlay = read(parts[".shp"], "a.shp", **beside)
    assert (is_walk(overlay), overlay.lines[0].name, overlay.warnings) == (True, name, ())


def test_a_shapefile_without_a_prj_opens_only_in_degrees(read):
    overlay = read(shapefile_parts([WALK, WALK])[".shp"][:-9], "a.shp")
    assert is_walk(overlay)
    assert re.search("no .dbf.*cut short.*no .prj", *overlay.warnings)
    with pytest.raises(InputError, match=r"a\.shp: .* Put a\.prj beside it"):
        read(shapefile_parts()[".shp"], "a.shp")


def test_a_shapefile_of_mars_keeps_its_own_degrees(read):
    prj = """GEOGCS["Mars 2000",DATUM["D_Mars_2000",SPHEROID["Mars_2000_IAU_IAG",3396190.0,
    169.894447]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]"""
    assert is_walk(read(shapefile_parts([WALK])[".shp"], "a.shp", prj=prj))


def test_a_geopackage_that_is_open_elsewhere_shows_its_latest_edits(tmp_path):
    (path := tmp_path / "a.gpkg").write_bytes(vectors.geopackage())
    with closing(sqlite3.connect(path)) as editor:
        editor.executescript("""PRAGMA journal_mode = WAL; UPDATE "my walks" SET name = 'New'""")
        assert read_overlay(path).lines[0].name == "New"


def test_a_geometry_that_is_nested_without_end_is_refused(read):
    wkb = struct.pack("<BII", 1, 7, 1) * 200_000 + GEOMETRY
    for content in (vectors.geopackage(wkb), "WKT\n" + "GEOMETRYCOLLECTION (" * 200_000):
        with pytest.raises(InputError):
            read(content)


@pytest.mark.parametrize(
    ("driver", "ending"),
    [("FlatGeobuf", "fgb"), ("GML", "gml"), ("MapInfo File", "tab"), ("GPKG", "gpkg")],
)
def test_what_ogr_writes_is_read_and_nothing_is_written_beside_it(tmp_path, driver, ending):
    columns = np.array([GEOMETRY], object), [np.array(["Walk"], object)], ["name"]
    path = tmp_path / f"a.{ending}"
    pyogrio.raw.write(path, *columns, driver=driver, geometry_type="LineString", crs="EPSG:32610")
    files = set(tmp_path.iterdir())
    overlay = read_overlay(path)
    assert (is_walk(overlay), overlay.lines[0].name, overlay.warnings) == (True, "Walk", ())
    assert set(tmp_path.iterdir()) == files


def test_ogr_gets_no_file_that_refers_to_others_and_is_named_if_missing(read, monkeypatch):
    text = '<a xmlns="http://www.opengis.net/gml"><member/><OGRVRTDataSource/></a>'
    with pytest.raises(InputError, match="refers to other data"):
        read(text)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"GML needs pyogrio.*pip install pyogrio"):
        read(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<TrainingCenterDatabase/>", "no positions"),
        (gpx([(0, 0)] * 3), "nothing to draw. A place at 0,0"),
        (zipped({"a.jpg": "x"}), "no file in the archive"),
        (zipped({"[Content_Types].xml": "<a/>"}), "workbook"),
        (zipped({"doc.kml": f"<kml>{link('../a.kml')}</kml>"}), "<NetworkLink> is not drawn"),
        (vectors.geopackage()[:700], "damaged or cut short"),
        (gzip.compress(gpx().encode())[:-20], "damaged or cut short"),
    ],
    ids=range(7),
)
def test_a_file_with_nothing_good_names_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"file.*{cause}"):
        read(content)


@pytest.mark.parametrize(("limit", "most"), [("OVERLAY_POINTS", 7), ("OVERLAY_BYTES", 5000)])
def test_the_members_of_an_archive_share_its_limits(read, monkeypatch, limit, most):
    monkeypatch.setattr(limits, limit, replace(getattr(limits, limit), most=most))
    member = zipped({"doc.kml": kml().ljust(3000)})
    assert read(zipped({"a.kmz": member}), "a.zip")
    with pytest.raises(InputError, match="passes the limit"):
        read(zipped({"a.kmz": member, "b.kmz": member}), "a.zip")
