"""What a view asks of a tile server."""

import re
import threading
from collections import Counter
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest
from pyproj import Geod
from support import tiles

from ekm_viewer import Camera, Globe, Style
from ekm_viewer.base.errors import NetworkError
from ekm_viewer.providers.tiles.downloads import Downloads
from ekm_viewer.sampling.context import CancelledError, ReadContext

LON, LAT, GROUND_M = 10.3, 40.0, 500.0
RED_PER_ZOOM = 12
SMALL = (256, 144)
CORNER = [float(one[0, 0]) for one in tiles.mercator_places(14, 8661, 6204)]
"""Four tiles of zoom 14 meet there, near that place."""


def from_corner(east_m, north_m):
    lon, lat = CORNER
    return lon + east_m / 111_000 / np.cos(np.radians(lat)), lat + north_m / 111_000


@cache
def level_ground():
    return tiles.picture(tiles.encoded(np.full((256, 256), GROUND_M)))


@cache
def zoom_colour(zoom):
    return tiles.plain(RED_PER_ZOOM * zoom, 100, 100)


def asked(server):
    found = (re.match(r"/(\w)/(\d+)/(\d+)/(\d+)", path) for _, path, _ in server.requests)
    return [(one[1], *map(int, one.groups()[1:])) for one in found]


@pytest.fixture
def world(server, tmp_path):
    """Gives a collection. Its imagery tells its zoom by its red."""

    def serve(heights=None):
        def answer(path, _):
            kind, *place = re.match(r"/(\w)/(\d+)/(\d+)/(\d+)", path).groups()
            if kind == "i":
                return 200, {}, zoom_colour(int(place[0]))
            if heights is None:
                return 200, {}, level_ground()
            heights_m = heights(int(place[0]), *tiles.mercator_places(*map(int, place)))
            return 200, {}, tiles.picture(tiles.encoded(heights_m))

        server.answer = answer
        (path := tmp_path / "world.xml").write_text(
            f"""<MapCollection>
            <Map name="h" type="heights"><Tiles url="{server.url}/h/{{z}}/{{x}}/{{y}}.png"
              encoding="terrarium" datum="ellipsoid"/></Map>
            <Map name="i" type="imagery"><Tiles url="{server.url}/i/{{z}}/{{x}}/{{y}}.png"/></Map>
            </MapCollection>"""
        )
        return path

    return serve


def source_pixels(picture, positions):
    """How many pixels wide a pixel of the zoom that shows is, and how foreshortened the ground."""
    lon, lat, _ = np.moveaxis(positions, -1, 0)
    here = lon[:-1, :-1], lat[:-1, :-1]
    across_m = Geod(ellps="WGS84").inv(*here, lon[:-1, 1:], lat[:-1, 1:])[2]
    along_m = Geod(ellps="WGS84").inv(*here, lon[1:, :-1], lat[1:, :-1])[2]
    zooms = picture[:-1, :-1, 0] / RED_PER_ZOOM
    return 40_075_017 / 256 * np.cos(np.radians(here[1])) / 2**zooms / across_m, along_m / across_m


@pytest.mark.thorough
@pytest.mark.parametrize(("pitch", "most"), [(-90, 150), (-20, 350)])
def test_a_cold_still_makes_few_requests(world, server, tmp_path, pitch, most):
    with Globe(world(), cache_dir=tmp_path) as globe:
        globe.render(f"{LON},46.85,2000agl,30,{pitch}")
    assert 50 < len(asked(server)) == len(set(asked(server))) <= most


@pytest.mark.parametrize(("above_m", "zoom"), [(1100, 15), (900, 16)])
def test_a_still_asks_for_the_imagery_that_it_shows_and_no_more(
    world, server, open_studio, above_m, zoom
):
    """A pixel of zoom 15 spans 0.74 and 0.9 pixels. In the lower view, two levels blend."""
    studio, camera = (
        open_studio(world(), size=(256, 48)),
        Camera(LON, LAT, GROUND_M + above_m, 0, -90),
    )
    picture, places = studio.picture(camera), studio.positions(camera).reshape(-1, 3)
    assert (picture[..., 0] == RED_PER_ZOOM * zoom).all()
    shown = {("i", zoom, *tiles.tile_of(lon, lat, zoom)) for lon, lat, _ in places}
    assert {one for one in asked(server) if one[0] == "i"} == {*shown, ("i", 0, 0, 0)}
    assert max(Counter(asked(server)).values()) == 1


def test_each_view_of_a_turn_is_sharp_to_its_edges(world, server, open_studio):
    studio = open_studio(world(), size=SMALL)
    for heading in (0, 25, 70):
        camera = Camera(LON, LAT, GROUND_M + 900, heading, -22)
        sizes, stretch = source_pixels(studio.picture(camera), studio.positions(camera))
        assert (sizes / np.maximum(stretch / 3, 1)).max() < 1.25
    assert len(asked(server)) == len(set(asked(server)))


def test_a_move_finds_the_finest_heights_where_it_had_not_looked(world, open_studio):
    studio = open_studio(world(lambda zoom, lon, _: np.full(lon.shape, 10.0 * zoom)), size=SMALL)
    for east_m in (900, 2000, -300):
        heights_m = studio.positions(Camera(*from_corner(east_m, 900), 1000, 0, -90))[..., 2]
        assert heights_m == pytest.approx(140, abs=0.05)


def tower(zoom, lon, lat):
    """300 m across and 300 m high. Only the last zoom has it, in a tile of its own."""
    west, south = from_corner(900, -180)
    apart_m = np.hypot((lon - west) * np.cos(np.radians(LAT)), lat - south) * 111_000
    return GROUND_M + 300 * np.clip((170 - apart_m) / 20, 0, 1) * (zoom == 14)


def test_what_stands_outside_the_picture_casts_its_shadow_into_it(world, open_studio):
    """The sun stands in the south, 26.6° high, so the shadow ends 750 m north of the middle."""
    style = Style(time=datetime(2026, 12, 21, 11, 17, tzinfo=UTC), water=False)
    studio = open_studio(world(tower), size=SMALL, style=style)
    picture = studio.picture(Camera(*from_corner(900, 480), GROUND_M + 400, 0, -90))
    assert picture[130, 128].sum() < 0.7 * picture[130, 5].sum()


@pytest.mark.thorough
def test_a_place_that_was_visited_opens_with_the_network_down(world, server, tmp_path):
    pictures, collection = [], world(lambda _, *place: tiles.hills(*place))
    for _ in range(2):
        with Globe(collection, cache_dir=tmp_path) as globe:
            pictures.append(globe.render(f"{LON},{LAT},600agl,20,-25", size=SMALL).astype(int))
            server.close()
    assert np.abs(pictures[0] - pictures[1]).mean() < 0.5


def test_a_tile_in_view_that_fails_is_an_error(world, server, open_studio):
    studio, served = open_studio(world(), size=SMALL), server.answer
    server.answer = lambda path, headers: (
        (401, {}, b"") if path.startswith("/h/12/") else served(path, headers)
    )
    with pytest.raises(NetworkError, match=r"/h/12/.*401"):
        studio.picture(Camera(LON, LAT, GROUND_M + 1100, 0, -90))


@pytest.mark.thorough
def test_a_live_view_shows_a_few_coarse_zooms_first(world, server, open_studio):
    open_studio(world(), size=SMALL).picture(Camera(LON, LAT, GROUND_M + 1100, 0, -90), still=False)
    zooms = {zoom for kind, zoom, *_ in asked(server) if kind == "i"}
    assert {4, 8, 12, 15} <= zooms
    assert not zooms & {5, 6, 7, 9, 10, 11}


def test_the_tiles_of_a_window_come_side_by_side(world, server, open_sampler):
    sample, served, all_four = open_sampler(world()), server.answer, threading.Barrier(4)
    sample(0, 0)  # The first tile goes alone.
    server.answer = lambda *request: all_four.wait(20) >= 0 and served(*request)
    assert sample(*CORNER).ellipsoidal_m == pytest.approx(GROUND_M)


def test_downloads_that_nobody_waits_for_are_dropped():
    fetched, go, context = [], threading.Event(), ReadContext()
    started = threading.Semaphore(0)

    def fetch(*place):
        fetched.append(place)
        started.release()
        go.wait(20)
        return place

    downloads, places = Downloads(fetch), [(9, x, 0) for x in range(20)]
    with downloads.under_way(places[-1:]):
        with downloads.under_way(places):
            for _ in range(6):
                started.acquire(timeout=20)
            context.is_cancelled = True
            with pytest.raises(CancelledError):
                downloads.result(places[10], context)
        go.set()
        assert downloads.result(places[-1], ReadContext()) == places[-1]
        assert downloads.result((9, 99, 0), ReadContext()) == (9, 99, 0)
    assert sorted(fetched) == [*places[:5], places[-1], (9, 99, 0)]


def test_what_the_camera_has_left_behind_is_not_asked_for(world, server, open_studio):
    studio, served = open_studio(world(), size=(512, 288)), server.answer
    stalled, go = threading.Semaphore(0), threading.Event()

    def answer(path, headers):
        if re.match("/i/1[5-8]/", path) and not go.is_set():
            stalled.release()
            go.wait(60)
        return served(path, headers)

    server.answer, here = answer, Camera(LON, LAT, GROUND_M + 900, 0, -90)
    while not stalled.acquire(timeout=0.05):
        studio.loop.prepare(here, still=True)
    studio.loop.prepare(there := Camera(-60, -20, 3e6, 0, -90), still=True)
    go.set()
    studio.picture(there)
    # The view shows 15 or more tiles of zoom 17, and six can be on their way.
    assert 1 <= sum(zoom >= 15 for _, zoom, *_ in asked(server)) <= 6


def test_a_failed_download_is_asked_for_again_though_another_read_holds_it():
    answers = iter([NetworkError("down"), "tile"])

    def fetch(*_):
        if isinstance(answer := next(answers), Exception):
            raise answer
        return answer

    downloads = Downloads(fetch)
    with downloads.under_way([(0, 0, 0)]):
        with pytest.raises(NetworkError):
            downloads.result((0, 0, 0), ReadContext())
        assert downloads.result((0, 0, 0), ReadContext()) == "tile"
