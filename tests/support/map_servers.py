"""MapServer and MapProxy on loopback, serving a marker and some hills."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyproj

from support import rasters
from support.server import Server
from support.services import LAT, LON, POLAR, spot
from support.tiles import encoded, hills

PIXEL_M = 4
_CODES = "EPSG:4326 CRS:84 EPSG:3857 EPSG:32632 EPSG:3035 EPSG:4258"
_SERVE = """
import sys
from wsgiref.simple_server import make_server
from mapproxy.wsgiapp import make_wsgi_app
server = make_server("127.0.0.1", 0, make_wsgi_app(sys.argv[1]))
print(server.server_port, flush=True)
server.serve_forever()
"""


def _raster(path, code, place, paint):
    """2 km a side, with the place off its middle."""
    to_map = pyproj.Transformer.from_crs(4326, code, always_xy=True)
    x, y = np.round(to_map.transform(*place), -1) + np.array([-700, 900])
    rows, columns = (np.indices((512, 512)) + 0.5) * PIXEL_M
    lon, lat = to_map.transform(x + columns, y - rows, direction="INVERSE")
    values = np.moveaxis(paint(lon, lat), -1, 0)
    rasters.write(path, values, rasters.north_up(x, y, PIXEL_M), f"EPSG:{code}")
    return f"{x} {y - 512 * PIXEL_M} {x + 512 * PIXEL_M} {y}"


class MapServer(Server):
    """The CGI program, behind any path. Its maps are `all`, `utm` and `polar`."""

    def __init__(self, folder):
        super().__init__()
        self.answer, self._folder = self._run, folder
        near = _raster(folder / "marker.tif", 32632, (LON, LAT), spot(LON, LAT, 16))
        _raster(folder / "hills.tif", 32632, (LON, LAT), lambda *at: encoded(hills(*at)))
        far = _raster(folder / "polar.tif", 3413, POLAR, spot(*POLAR, 16))
        self._map("all", _CODES, 32632, near, ["marker", "hills"])
        self._map("utm", "EPSG:32632", 32632, near, ["marker"])
        self._map("polar", "EPSG:3413", 3413, far, ["polar"])
        maps = " ".join(f'{name} "{folder}/{name}.map"' for name in ("all", "utm", "polar"))
        (folder / "ms.conf").write_text(f'CONFIG ENV MS_MAP_NO_PATH "1" END MAPS {maps} END END')

    def address(self, name):
        return f"{self.url}/cgi-bin/mapserv?map={name}"

    def _map(self, name, codes, own, extent, layers):
        projection = f'PROJECTION "init=epsg:{own}" END'
        body = "".join(
            f'LAYER NAME "{layer}" TYPE RASTER STATUS ON DATA "{layer}.tif" {projection}'
            f' PROCESSING "RESAMPLE={"NEAREST" if layer == "hills" else "BILINEAR"}"'
            f' METADATA "wms_title" "The {layer}" "wms_extent" "{extent}"'
            f' "wms_resx" "{PIXEL_M}" "wms_resy" "{PIXEL_M}" END END '
            for layer in layers
        )
        (self._folder / f"{name}.map").write_text(
            f'MAP NAME "{name}_root" EXTENT {extent} {projection} WEB METADATA "wms_title" "Test"'
            f' "wms_srs" "{codes}" "wms_enable_request" "*"'
            f' "wms_onlineresource" "{self.address(name)}&" END END {body} END'
        )

    def _run(self, path, _):
        environment = {
            "MAPSERVER_CONFIG_FILE": str(self._folder / "ms.conf"),
            "REQUEST_METHOD": "GET",
            "QUERY_STRING": path.partition("?")[2],
            "PATH": os.environ["PATH"],
        }
        output = subprocess.run(["mapserv"], env=environment, capture_output=True, check=False)
        return 200, {}, output.stdout.partition(b"\r\n\r\n")[2]


class MapProxy:
    """WMS and WMTS of MapServer's marker."""

    def __init__(self, folder, source):
        x, y = pyproj.Transformer.from_crs(4326, 3035, always_xy=True).transform(LON, LAT)
        grids = {
            "mercator": {"base": "GLOBAL_WEBMERCATOR", "num_levels": 16},
            "degrees": {"base": "GLOBAL_GEODETIC", "origin": "nw", "num_levels": 17},
            "uneven": {
                "srs": "EPSG:3035",
                "bbox": [round(x) - 30000, round(y) - 20000, round(x) + 21000, round(y) + 33000],
                "origin": "nw",
                "res": [250, 100, 50, 20, 7, 3],
                "tile_size": [300, 200],
            },
        }
        coverage = {"bbox": [LON - 0.009, LAT - 0.01, LON + 0.017, LAT + 0.008], "srs": "EPSG:4326"}
        request = {"url": source.address("all"), "layers": "marker", "transparent": True}
        cache = {"sources": ["wms"], "grids": list(grids), "disable_storage": True}
        configuration = {
            "services": {"wms": {}, "wmts": {"kvp": True, "restful": True}},
            "layers": [{"name": "spot", "title": "A spot", "sources": ["cache"]}],
            "caches": {"cache": cache | {"meta_size": [1, 1], "meta_buffer": 0}},
            "sources": {"wms": {"type": "wms", "req": request, "coverage": coverage}},
            "grids": grids,
        }
        (path := folder / "mapproxy.yaml").write_text(json.dumps(configuration))
        python = Path(shutil.which("mapproxy-util")).read_text().partition("\n")[0][2:].split()
        self._process = subprocess.Popen(
            [*python, "-c", _SERVE, path],
            env={"no_proxy": "127.0.0.1", "PATH": os.defpath},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.url = f"http://127.0.0.1:{int(self._process.stdout.readline())}"

    def close(self):
        self._process.terminate()
        self._process.communicate()
