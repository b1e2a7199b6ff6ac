"""Legends, the scale bar, the north arrow and the credits in pictures."""

from dataclasses import replace
from datetime import UTC, datetime
from itertools import combinations

import numpy as np
import pytest
from pyproj import Geod
from scipy import ndimage
from support import oracle, rasters
from support.cases import few

from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.render.furniture import credits, scale_bar
from ekm_viewer.render.furniture.items import Furniture, Legend, Scale
from ekm_viewer.render.furniture.layout import lay_out
from ekm_viewer.scene import stills
from ekm_viewer.scene.attribution import attribution

SIZE = (320, 180)
ALL = {"legend": True, "scale_bar": True, "north_arrow": True, "credits": True}
ELK = Camera(-107.1, 38.93, 5600, 20, -35)


@pytest.fixture
def written(monkeypatch):
    """The texts of scale bars and credits, as they are painted."""
    texts = []
    for module in (scale_bar, credits):

        def write(pen, start, text, *rest, usual=module.write_text):
            texts.append(text)
            usual(pen, start, text, *rest)

        monkeypatch.setattr(module, "write_text", write)
    credits.paint_credits.cache_clear()
    return texts


def picture_of(studio, camera, **style):
    studio.loop.change(style=Style(plain=True, **style))
    return studio.picture(camera).astype(int)


def furniture_of(studio, camera, **style):
    studio.loop.change(style=Style(**style))
    return studio.loop.prepare(camera).furniture


def bar_px(picture):
    """The length of the longest white line."""
    return np.clip((picture[150:170, 12:130].min(axis=2) - 70) / 185, 0, 1).sum(axis=1).max()


def north_deg(picture):
    """From the middle of the arrow's plate to its letter, which is the smaller white shape."""
    corner = picture[8:47, -47:-8].min(axis=2)
    rows, columns = np.indices(corner.shape) - 19
    shapes, count = ndimage.label((corner > 130) & (np.hypot(rows, columns) < 18), np.ones((3, 3)))
    letter = shapes == min(range(1, count + 1), key=lambda one: (shapes == one).sum())
    return np.degrees(np.arctan2(columns[letter].mean(), -rows[letter].mean()))


@pytest.mark.parametrize(
    ("body", "camera", "row", "place"),
    few(
        [
            ("elk", ELK, 90, "at centre"),
            ("mars", Camera(10, 89.9, 2e5, 70, -60), 90, "at centre"),
            ("level", Camera(0, -90, 3000, 0, 5), 171, "in foreground"),
            ("level", Camera(179, 50, 2e7, 0, -90), 90, "at centre"),
        ],
        usual=[0],
    ),
)
def test_the_scale_bar_is_as_long_as_it_says(
    open_studio, tmp_path, written, body, camera, row, place
):
    sources = {"elk": [rasters.ELK], "mars": [rasters.mars(tmp_path)], "level": []}[body]
    studio = open_studio(*sources, size=SIZE)
    length_px = bar_px(picture_of(studio, camera, scale_bar=True))
    number, unit = written[0].split()
    length_m = float(number.replace(",", "")) * {"m": 1, "km": 1000}[unit]
    assert f"{length_m:e}"[:8] in ("1.000000", "2.000000", "5.000000")
    assert written[1] == place

    lon, lat, _ = studio.positions(camera)[row - 1 : row + 1, 159:161].transpose(2, 0, 1)
    geod = Geod(a=3396190, b=3396190) if body == "mars" else oracle.GEOD
    azimuths, _, steps_m = geod.inv(lon[:, 0], lat[:, 0], lon[:, 1], lat[:, 1])
    if body == "elk":  # On a slope, a pixel's step also leads away from the eye.
        steps_m *= np.sin(np.radians(azimuths - camera.heading_deg))
    assert length_px * steps_m.mean() == pytest.approx(length_m, rel=0.015)


@pytest.mark.thorough
def test_there_is_no_scale_bar_for_sky_or_a_distant_planet(open_studio):
    studio = open_studio(size=SIZE)
    for camera in (Camera(0, 0, 1000, 0, 40), Camera(0, 0, 3e8)):
        assert (picture_of(studio, camera, scale_bar=True) == picture_of(studio, camera)).all()


@pytest.mark.parametrize(
    "camera",
    few(
        [
            Camera(10, 40, 5e4, 50, -30),
            Camera(30, 88, 4e5, 10, -45),  # It looks over the pole, so north is behind.
            Camera(0, -90, 3e5, 120, -60),
            Camera(-179, -30, 1e4, 250, -90),
        ],
        usual=[0],
    ),
)
def test_the_north_arrow_runs_as_the_meridian_through_the_centre_does(open_studio, camera):
    studio = open_studio(size=(321, 181))
    found_deg = north_deg(picture_of(studio, camera, north_arrow=True))
    lon, lat, height = studio.positions(camera)[90, 160]
    right, down = np.diff(oracle.pixel_of(camera, SIZE, lon, [lat, lat + 1e-4], height)).ravel()
    assert abs((found_deg - np.degrees(np.arctan2(right, -down)) + 180) % 360 - 180) < 3


@pytest.mark.thorough
def test_a_pole_has_no_north_arrow_and_a_view_of_sky_has_one(open_studio):
    studio = open_studio(size=SIZE)
    assert furniture_of(studio, Camera(0, 90, 1e6), north_arrow=True).north_rad is None
    east = furniture_of(studio, Camera(0, 0, 100, 90, 60), north_arrow=True)
    assert east.north_rad == pytest.approx(-np.pi / 2)


def test_a_tint_has_its_legend_only_when_it_is_asked_for(open_studio):
    studio, tint = open_studio(size=(640, 360)), {"tint_range_m": (100, 2100), "colour": "height"}
    assert furniture_of(studio, ELK, **tint).is_empty
    (legend,) = furniture_of(studio, ELK, legend=True, **tint).legends
    assert legend.labels == ("100 m", "1,100 m", "2,100 m")
    (legend,) = furniture_of(studio, ELK, legend=True, plain=True, colour="slope").legends
    assert legend.labels == ("0°", "15°", "30°", "45°", "60°")


def test_credits_name_what_is_in_the_view(open_studio, tmp_path):
    studio, time = open_studio(base=True, size=SIZE), datetime(2026, 1, 1, tzinfo=UTC)

    def said(camera=ELK, **style):
        return " ".join(furniture_of(studio, camera, **style).credits)

    assert said(borders=True, time=time) == said(names=True, credits=False) == ""
    assert said(names=True, time=time) == "Names: GeoNames (CC BY 4.0)"
    assert "localtileserver" in said(credits=True)
    assert "Landsat" not in said(credits=True)
    assert "Landsat" in said(Camera(-77.75, 24.5, 3e5), credits=True)
    assert "Blue Marble" not in said(credits=True, colour="slope")
    everything = {"names": True, "borders": True, "time": time, "colour": "natural"}
    for source in ("GeoNames", "Natural Earth", "Visible Earth", "Hipparcos", "is generated"):
        assert source in said(credits=True, **everything)
        assert source not in said(credits=True, plain=True, time=time)

    mars = open_studio(rasters.mars(tmp_path), size=SIZE).loop
    style = Style(names=True, borders=True, time=time)
    assert attribution(mars.scene.stack, style, mars.prepare(ELK).view) == []


def test_credits_are_wrapped_as_they_stand(written):
    texts = ("<b>%s {0} ##x</b>\n\tCounty survey", "https://example.org/" + "a" * 70, "\udcff 東京")
    ((_, area),) = lay_out(Furniture(credits=texts), (400, 360), 1)
    assert len(written) > 3
    assert "".join("".join(written).replace("·", "").split()) == "".join("".join(texts).split())
    assert area.x0 >= 0


@pytest.mark.parametrize(
    ("width", "height"),
    few([(320, 180), (3840, 2160), (640, 360), (1080, 1920), (1920, 200)], usual=[0]),
)
def test_items_keep_apart_and_stay_put_whatever_they_say(width, height):
    size = width, height
    legend = Legend("A long title " * 9, "m", ((0, 0, 0), (9, 9, 9)), ("0", "1", "2"))
    full = Furniture(
        legends=(legend,) * 4,
        scale=Scale(3.0, 1e6, "at centre"),
        north_rad=1.0,
        credits=("A source of data",) * 400,
    )
    areas = [piece.area for piece in lay_out(full, size, 1)]
    assert len(areas) == 4
    assert np.min(areas) >= 8
    assert (np.array(areas)[:, 2:] <= np.subtract(size, 8)).all()
    for one, other in combinations(areas, 2):
        assert max(one.x0 - other.x1, other.x0 - one.x1, one.y0 - other.y1, other.y0 - one.y1) >= 8
    later = replace(full, scale=Scale(700.0, 1e6, "in foreground"), north_rad=4.0, credits=("One",))
    assert [piece.area for piece in lay_out(later, size, 1)][:3] == areas[:3]


@pytest.mark.thorough
def test_a_picture_too_small_for_furniture_has_none(open_studio):
    studio = open_studio(size=(40, 24))
    bare = picture_of(studio, ELK, colour="slope")
    assert (picture_of(studio, ELK, colour="slope", names=True, **ALL) == bare).all()


def test_a_tiled_still_has_the_same_furniture(open_studio, monkeypatch):
    style = Style(plain=True, colour="height", names=True, antialias=1, **ALL)
    with monkeypatch.context() as patch:  # First, so that each crop loads its own tiles.
        patch.setattr(stills, "_MAX_WHOLE_PX", 100)
        patch.setattr(stills, "_TILE_PX", (110, 160))
        loop = open_studio(rasters.ELK, size=SIZE, style=style).loop
        tiled = stills.picture(loop, ELK)[0].astype(int)
    whole = stills.picture(loop, ELK)[0]
    is_plate = whole.max(axis=2) < 80
    assert is_plate.mean() > 0.2
    assert np.abs(tiled - whole)[ndimage.binary_closing(is_plate, iterations=3)].max() <= 8
