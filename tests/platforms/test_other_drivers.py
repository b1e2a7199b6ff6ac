"""softpipe, which is another rasteriser, and Zink, which goes through Vulkan, against llvmpipe."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from support import drivers, photos, rasters
from support.studio import run

SIZE = (240, 136)
LOW = "-107.1,38.92,4600,0,-15"
OTHERS = ["softpipe", "zink"]


def usual_views(folder):
    photo = photos.photo(folder / "photo.tif", (120, 130, 110), pixel_m=4, side_m=1200, noise=100)
    walk = "LineString", [[-107.12, 38.95], [-107.1, 38.96], [-107.08, 38.95]]
    line = rasters.geojson(folder / "walk.geojson", walk, stroke="#ff00ff")
    own, plain = {"sources": [photo, line]}, {"plain": True}
    views = {
        "lit globe": {"camera": "20,10,16000000,0,-90", "style": {"time": "2026-06-21T15:00"}},
        "orthophoto": {"camera": f"{photos.LON},{photos.LAT},500agl,20,-80", "style": plain},
        "line": {"camera": "-107.1,38.92,5600,0,-25"},
    }
    return {name: {"size": SIZE, "globe": own, **view} for name, view in views.items()}


TINTED = {"colour": "height", "contours_m": 200}
FURTHER = {
    "pole": {"camera": "0,90,5000000,0,-90", "style": {"plain": True}},
    "mountains": {"camera": LOW},
    "medium": {"camera": "-105.68,40.02,14000,0,-24", "globe": {"quality": "medium"}},
    "high": {"camera": LOW, "globe": {"quality": "high"}},
    "contours": {"camera": "-107.1,38.96,9000,0,-90", "style": TINTED},
    "sunset": {"camera": LOW, "style": {"time": "2026-06-21T20:00-06:00"}},
    "date line": {"camera": "180,45,3000000,90,-70"},
    "sectors": {"camera": LOW, "globe": {"mesher": "sectors"}},
    "patches": {"camera": LOW, "globe": {"mesher": "patches"}},
}


def further(*names):
    """A few at a time, since softpipe takes half a minute over some."""
    views = {name: {"size": (480, 270), **FURTHER[name]} for name in names}
    return pytest.param(lambda _: views, marks=pytest.mark.thorough, id=", ".join(names))


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    @cache
    def drawn(driver, views):
        folder = tmp_path_factory.mktemp(driver)
        renderers, found = drivers.draw(views(folder), folder, drivers.environment(driver))
        assert [name.split()[0] for name in renderers] == [driver]
        return found

    return drawn


def differences(picture, reference):
    """The mean, and the greatest in any 5 × 5 pixels: edges may differ, but no patch may."""
    apart = picture - reference
    return np.abs(apart).mean(), np.abs(ndimage.uniform_filter(apart, (5, 5, 1))).max()


@pytest.mark.parametrize("views", [usual_views, *(further(*list(FURTHER)[n::3]) for n in range(3))])
@pytest.mark.parametrize("driver", OTHERS)
def test_another_driver_draws_what_llvmpipe_does(pictures, driver, views):
    references, own = pictures("llvmpipe", views), pictures(driver, views)
    assert min(one.std(axis=(0, 1)).max() for one in references.values()) > 10
    found = {name: differences(own[name], one) for name, one in references.items()}
    assert {name: pair for name, pair in found.items() if pair[0] > 1.5 or pair[1] > 20} == {}
    if "line" in own:
        assert (np.abs(own["line"] - [255, 0, 255]).max(axis=2) < 60).sum() > SIZE[0] / 2


@pytest.mark.thorough
@pytest.mark.parametrize("driver", OTHERS)
def test_another_driver_passes_the_doctors_checks(driver):
    done = run("doctor", "--json", env=drivers.environment(driver))
    assert done.returncode == 0, done.stdout
    told = {one["name"]: one["text"] for one in json.loads(done.stdout)["findings"]}
    assert told["renderer"].split()[0] == driver
