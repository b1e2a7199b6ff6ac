"""One short walk, in each of the formats of tracks and vector files."""

import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import shapefile
from fitdecode.utils import compute_crc
from pyproj import CRS, Transformer

WALK = [(-121.75, 46.75), (-121.74, 46.76), (-121.72, 46.77), (-121.71, 46.79)]
IN_UTM = [Transformer.from_crs(4326, 32610, always_xy=True).transform(*place) for place in WALK]
GEOMETRY = struct.pack("<BII8d", 1, 2, 4, *(value for place in IN_UTM for value in place))

TCX = (
    "<TrainingCenterDatabase><Activities><Activity>"
    + "".join(
        f"<Lap><Track><Trackpoint/><Trackpoint><Position><LatitudeDegrees>{lat}</LatitudeDegrees>"
        f"<LongitudeDegrees>{lon}</LongitudeDegrees></Position></Trackpoint></Track></Lap>\n"
        for lon, lat in WALK
    )
    + "</Activity></Activities></TrainingCenterDatabase>"
)
IGC = """AXXX001
HFDTE130724
B1200004645000N12145000WA0500005000
B1201004645600N12144400WA0500005000
B1202004646200N12143200WA0500005000
B1203004647400N12142600WA0500005000
"""
ESRI = json.dumps(
    {
        "geometryType": "esriGeometryPolyline",
        "spatialReference": {"wkid": 32610},
        "features": [
            {"attributes": {"ID": 1, "TRAIL_NAME": "Töss"}, "geometry": {"paths": [IN_UTM]}}
        ],
    }
)


def gpx(places=WALK):
    points = "".join(f'<trkpt lat="{lat}" lon="{lon}"/>\n' for lon, lat in places)
    return f"<gpx><trk><name>Töss</name><trkseg>{points}</trkseg></trk></gpx>"


def kml(coordinates=None, more=""):
    coordinates = coordinates or " ".join(f"{lon},{lat},900" for lon, lat in WALK)
    line = f"<LineString>{more}<coordinates>{coordinates}</coordinates></LineString>"
    return f"<kml><Placemark><name>Töss</name>{line}</Placemark></kml>"


def fit():
    """Record messages, of which the first has no fix yet."""
    body = struct.pack("<3BHB6B", 0x40, 0, 0, 20, 2, 0, 4, 0x85, 1, 4, 0x85)
    body += struct.pack("<B2i", 0, 2**31 - 1, 2**31 - 1)
    for lon, lat in WALK:
        body += struct.pack("<B2i", 0, round(lat / 180 * 2**31), round(lon / 180 * 2**31))
    data = struct.pack("<2BHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def shapefile_parts(lines=(IN_UTM,), name="Töss", encoding="cp1252"):
    files = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files, encoding=encoding) as writer:
        writer.field("NAME", "C", 20)
        for line in lines:
            writer.line([line])
            writer.record(name)
    return {f".{ending}": file.getvalue() for ending, file in files.items()} | {
        ".prj": CRS(32610).to_wkt("WKT1_ESRI").encode(),
        ".cpg": encoding.removeprefix("cp").encode(),
    }


def geopackage(wkb=GEOMETRY):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("""PRAGMA page_size = 512;
            CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id,
                definition);
            INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'epsg', 32610, '');
            CREATE TABLE gpkg_geometry_columns (table_name, column_name, srs_id);
            INSERT INTO gpkg_geometry_columns VALUES ('my walks', 'geom', 7);
            CREATE TABLE "my walks" (geom, name);""")
        blob = b"GP\0\3" + bytes(4 + 32) + wkb
        database.execute("""INSERT INTO "my walks" VALUES (?, 'Töss')""", [blob])
        database.commit()
        return database.serialize()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()
