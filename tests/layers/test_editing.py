"""Changing layers while the ground stays loaded."""

import itertools
import threading
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import oracle, rasters
from support.bakes import dem
from support.photos import BLUE, GREEN, LAT, LON, RED, photo, plateau
from support.probes import BARE, colour_at, patch_at
from support.studio import Studio

from ekm_viewer import Camera, Globe, InputError, Style
from ekm_viewer.catalog.description import Arguments
from ekm_viewer.collection.arguments import gather
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.dropping import open_dropped
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.providers.stores import Stores
from ekm_viewer.render.quality import choose_quality
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.scene.scene import Scene
from ekm_viewer.streaming.channels import ALBEDO, HEIGHTS, IMAGERY, TileKey
from ekm_viewer.streaming.producer import TileProducer
from ekm_viewer.streaming.streamer import Streamer

PLAIN, SIZE = Style(plain=True), (96, 64)
DOWN = Camera(LON, LAT, 5000)
SMALL = {"size": SIZE}


def added(stack, *paths):
    drop = open_dropped(stack, [str(path) for path in paths])
    assert not drop.errors
    return drop.onto(stack)


def id_of(stack, name):
    return next(layer.id for layer in stack.layers if layer.name == name)


@pytest.fixture
def made(monkeypatch):
    keys, make = [], TileProducer.make
    monkeypatch.setattr(TileProducer, "make", lambda *args: keys.append(args[1]) or make(*args))
    return keys


@pytest.mark.parametrize("top", ["an equal", "a finer one", "a coarser one", "a track"])
def test_half_opacity_is_half_way_and_removal_leaves_the_picture_from_before(tmp_path, top):
    pixel_m = {"a finer one": 9, "a coarser one": 50}.get(top, 20)
    path = photo(tmp_path / "top.tif", BLUE, 900, pixel_m, noise=15)
    if top == "a track":  # Its pieces overlap each other, and must not add up.
        path = rasters.gpx(tmp_path / "a.gpx", [(9.99, 19.99), (10.01, 20.01), (10.0, 19.99)])
    sources = dem(tmp_path / "dem.tif", LON, LAT), photo(tmp_path / "under.tif", RED, noise=15)
    with Globe(*sources) as globe:

        def picture():
            return globe.render(DOWN, size=(320, 200), style=PLAIN).astype(int)

        before = picture()
        layer = globe.add(path)
        whole = picture()
        assert np.abs(whole - before).max() > 150
        layer.opacity = 0.5
        # Four roundings to a byte, of up to a half each: the pictures, and two in the tile. A finer
        # image also brings finer levels, at which the one beneath it is resampled anew.
        assert np.abs(picture() - (before + whole) / 2).max() <= (8 if pixel_m < 20 else 2)
        layer.opacity = 0
        assert np.array_equal(picture(), before)
        layer.opacity, layer.visible = 1, False
        assert np.array_equal(picture(), before)
        layer.visible = True
        assert np.array_equal(picture(), whole)
        globe.remove(layer)
        assert np.array_equal(picture(), before)


def test_a_second_fade_resamples_no_image(tmp_path, monkeypatch):
    with Globe(photo(tmp_path / "under.tif", RED), base=False) as globe:
        layer = globe.add(photo(tmp_path / "top.tif", BLUE), opacity=0.5)
        globe.render(DOWN, size=(160, 100), style=PLAIN)
        monkeypatch.setattr("cv2.remap", None)
        layer.opacity = 0.25
        middle = globe.render(DOWN, size=(160, 100), style=PLAIN)[50, 80]
    assert middle == pytest.approx(0.25 * np.array(BLUE) + 0.75 * np.array(RED), abs=1)


def test_opacities_multiply_down_the_stack_and_blend_heights_too(tmp_path, open_layers):
    colours = {"red.tif": RED, "green.tif": GREEN, "blue.tif": BLUE}
    paths = [photo(tmp_path / name, colour) for name, colour in colours.items()]
    stack = open_layers(
        *paths, plateau(tmp_path / "high.tif", 900), plateau(tmp_path / "low.tif", 100)
    )
    for name, opacity in (("red.tif", 0.25), ("green.tif", 0.5), ("high.tif", 0.25)):
        stack = stack.restyled(id_of(stack, name), opacity=opacity)
    expected = np.array([0.25, 0.375, 0.375]) @ [RED, GREEN, BLUE]
    assert colour_at(stack, LON, LAT) == pytest.approx(expected, abs=1.5)
    height_m = stack.heights.heights_m(patch_at(LON, LAT, 14, 1))[0, 0]
    assert height_m == pytest.approx(300 + oracle.geoid(LON, LAT)[0], abs=0.05)


def test_a_change_remakes_only_that_channel_within_that_layer(open_studio, tmp_path, made):
    wide = photo(tmp_path / "wide.tif", RED, pixel_m=10, side_m=16_000)
    studio = open_studio(dem(tmp_path / "dem.tif", LON, LAT), wide, style=Style(), size=(960, 540))
    loop, camera = studio.loop, Camera(LON, LAT, 14_000)
    loop.settle(camera)
    first = sum(key.channel is ALBEDO for key in made)
    small = photo(tmp_path / "small.tif", BLUE, 3000, 10, 400)
    lon, lat, _ = oracle.GEOD.fwd(LON, LAT, 90, 3000)
    for edit in (
        lambda stack: added(stack, small),
        lambda stack: stack.restyled(id_of(stack, "small.tif"), opacity=0.3),
        lambda stack: stack.moved(id_of(stack, "wide.tif"), 2),  # Only the overlap changes.
        lambda stack: stack.without(id_of(stack, "small.tif")),
    ):
        made.clear()
        loop.change(stack=edit(loop.scene.stack))
        loop.settle(camera)
        assert {key.channel for key in made} == {ALBEDO}
        assert len(made) < first / 2
        for _, _, level, x, y in made:
            side_deg = 360 / 2**level
            off_deg = np.hypot((x + 0.5) * side_deg - 180 - lon, (y + 0.5) * side_deg - 180 - lat)
            assert off_deg < 0.8 * side_deg + 0.004


def test_old_tiles_show_until_the_new_ones_come(open_studio, tmp_path, monkeypatch):
    sources = plateau(tmp_path / "dem.tif", 900), photo(tmp_path / "red.tif", RED)
    studio, go_on, make = open_studio(*sources, **SMALL), threading.Event(), TileProducer.make
    loop, before = studio.loop, studio.picture(DOWN)
    monkeypatch.setattr(TileProducer, "make", lambda *args: go_on.wait(60) and make(*args))
    loop.change(
        stack=added(
            loop.scene.stack, photo(tmp_path / "blue.tif", BLUE), plateau(tmp_path / "new.tif", 100)
        )
    )
    try:
        loop.draw(frame := loop.prepare(DOWN, refined=True))
        assert not frame.progress.full_detail
        assert np.array_equal(loop.renderer.picture(), before)
    finally:
        go_on.set()
    assert studio.picture(DOWN)[32, 48].tolist() == list(BLUE)
    assert studio.positions(DOWN)[32, 48, 2] == pytest.approx(
        100 + oracle.geoid(LON, LAT)[0], abs=0.1
    )


def test_a_tile_that_was_begun_before_a_change_is_not_kept(open_layers, tmp_path, monkeypatch):
    stack, make = open_layers(photo(tmp_path / "red.tif", RED)), TileProducer.make
    streamer = Streamer(TileProducer(stack), 1 << 20, workers=0)
    key = TileKey(IMAGERY, Partition.EQUATORIAL, 14, int(190 / 360 * 2**14), int(200 / 360 * 2**14))

    def overtaken(*arguments):
        streamer.switch(TileProducer(added(stack, photo(tmp_path / "blue.tif", BLUE))))
        return make(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(TileProducer, "make", overtaken)
        assert streamer.fetch(key).texels[100, 100, :3].tolist() == list(RED)
    assert streamer.fetch(key).texels[100, 100, :3].tolist() == list(BLUE)


def test_a_removed_layer_goes_though_the_one_beneath_it_fails(open_studio, tmp_path):
    under = photo(tmp_path / "under.tif", RED)
    studio = open_studio(photo(tmp_path / "top.tif", BLUE, pixel_m=10), under, **SMALL)
    loop, stack = studio.loop, studio.loop.scene.stack
    assert studio.picture(DOWN)[32, 48].tolist() == list(BLUE)
    under.unlink()
    stack.stores.chunks.clear()
    stack.stores.small_chunks.clear()
    loop.change(stack=stack.without(id_of(stack, "top.tif")))
    for _ in range(20):
        loop.draw(loop.prepare(DOWN))
        loop.streamer.wait(10**9, 60)
    assert loop.renderer.picture()[32, 48].tolist() == pytest.approx(BARE, abs=2)


def test_a_swipe_shows_each_layer_on_its_own_side(open_studio, tmp_path):
    paths = [photo(tmp_path / f"{n}.tif", colour, noise=9) for n, colour in enumerate((RED, BLUE))]
    left, right = (open_studio(path, **SMALL).picture(DOWN) for path in paths[::-1])
    studio = open_studio(*paths, **SMALL)
    stack, both = studio.loop.scene.stack, studio.picture(DOWN)
    swiping = stack.swiping(id_of(stack, "1.tif"), id_of(stack, "0.tif"))
    for column in (40, 55):
        studio.loop.change(stack=swiping, divider=column / SIZE[0])
        assert np.array_equal(
            studio.picture(DOWN), np.hstack([left[:, :column], right[:, column:]])
        )
    studio.loop.change(stack=swiping.swiping())
    assert np.array_equal(studio.picture(DOWN), both)
    studio.loop.change(stack=swiping.without(id_of(stack, "1.tif")))  # That ends it too.
    assert np.array_equal(studio.picture(DOWN), right)


def test_images_land_on_top_but_a_dem_goes_under_finer_ones(tmp_path):
    fine = plateau(tmp_path / "fine.tif", 900, pixel_m=20), photo(tmp_path / "red.tif", RED)
    with Globe(*fine) as globe:
        coarse = globe.add(plateau(tmp_path / "coarse.tif", 100))
        blue = globe.add(photo(tmp_path / "blue.tif", BLUE, pixel_m=100))

        def found():
            colour = globe.render(DOWN, size=SIZE, style=PLAIN)[32, 48].tolist()
            return tuple(colour), round(float(globe.heights(LON, LAT).orthometric_m))

        assert [one.name for one in globe.layers] == [
            "coarse.tif",
            "fine.tif",
            "red.tif",
            "blue.tif",
        ]
        assert found() == (BLUE, 900)
        globe.move(blue, 0)
        globe.move(coarse, -1)
        assert (globe.layers[0], globe.layers[-1], found()) == (blue, coarse, (RED, 100))
        with pytest.raises(InputError, match="no place among 4"):
            globe.move(blue, 4)


def test_a_track_keeps_its_colour_when_another_moves_or_goes(tmp_path):
    west, east = (
        rasters.gpx(tmp_path / f"{lon}.gpx", [(lon, 19.99), (lon, 20.01)]) for lon in (9.99, 10.01)
    )
    with Globe(west, east, base=False) as globe:
        before, first = globe.render(DOWN, size=SIZE, style=PLAIN), globe.layers[0]
        assert not np.array_equal(before[:, :48].max(axis=(0, 1)), before[:, 48:].max(axis=(0, 1)))
        globe.move(first, -1)
        assert np.array_equal(globe.render(DOWN, size=SIZE, style=PLAIN), before)
        globe.remove(first)
        assert np.array_equal(globe.render(DOWN, size=SIZE, style=PLAIN)[:, 48:], before[:, 48:])


def test_a_track_that_has_moved_is_not_added_twice(tmp_path, open_layers):
    paths = [rasters.gpx(tmp_path / f"{n}.gpx", [(n, 19), (n, 20)]) for n in range(2)]
    stack = open_layers(*paths)
    assert len(added(stack.moved(stack.layers[0].id, 1), *paths).layers) == 2


def test_sheets_that_are_added_one_by_one_meet_without_a_seam(tmp_path, open_layers):
    west = photo(tmp_path / "west.tif", RED, -1000, 20)
    stack = added(open_layers(west), photo(tmp_path / "east.tif", RED, 1000, 2000 / 96))
    colours = stack.imagery.colours(patch_at(LON, LAT, 14, 64))[..., :3]
    assert np.abs(colours - np.array(RED)).max() <= 3  # A seam would show grey, which is 108 off.


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pool")
    (sheets := folder / "sheets").mkdir()
    photo(sheets / "a.tif", GREEN, -2200, 20, noise=20)
    photo(sheets / "b.tif", RED, -200, 45, noise=20)
    return [
        photo(folder / "red.tif", RED, noise=20),
        photo(folder / "beside.tif", GREEN, 2000, noise=20),
        photo(folder / "blue.tif", BLUE, 700, 19, noise=20),
        photo(folder / "coarse.tif", BLUE, -500, 100, 5000, noise=20),
        sheets,
        dem(folder / "hills.tif", LON, LAT),
        plateau(folder / "plateau.tif", 1200, 1000, 150, 3000),
        rasters.gpx(folder / "walk.gpx", [(9.99, 19.99), (10.01, 20.01)]),
        rasters.geojson(folder / "hut.geojson", ("Point", (LON, LAT)), name="Hut"),
    ]


edits = st.lists(
    st.tuples(
        st.sampled_from(["add", "add", "remove", "move", "fade", "hide"]),
        st.integers(0, 8),
        st.integers(0, 4),
    ),
    min_size=4,
    max_size=9,
)


def edited(stack, pool, action, first, second):
    own = stack.own_layers
    if action == "add" or not own:
        return added(stack, pool[first])
    layer = own[first % len(own)]
    return {
        "remove": lambda: stack.without(layer.id),
        "move": lambda: stack.moved(layer.id, second),
        "fade": lambda: stack.restyled(layer.id, opacity=second / 4),
        "hide": lambda: stack.restyled(layer.id, visible=not layer.style.visible),
    }[action]()


@pytest.mark.thorough
@settings(max_examples=15, suppress_health_check=list(HealthCheck), phases=["generate"])
@given(edits, st.randoms(use_true_random=False))
def test_any_changes_end_like_a_fresh_opening_of_the_result(graphics, pool, history, chance):
    """Between two changes, the camera moves and loading is cut short."""
    folder, quality = pool[0].parent, choose_quality("auto", graphics)
    camera = Camera(LON, LAT - 0.03, 5000, 0, -45)

    def opened(cleanup, *names):
        stack = open_stack(
            gather(Arguments(list(map(str, names)), base=False)), Stores(folder / "cache")
        )
        scene = Scene(
            stack=cleanup.enter_context(closing(stack)),
            size=(192, 128),
            style=Style(colour="imagery"),
        )
        return Studio(cleanup.enter_context(closing(FrameLoop(graphics, quality, scene))))

    with ExitStack() as cleanup:
        live = opened(cleanup, pool[0], pool[2], pool[5])
        live.picture(camera)
        for step in history:
            live.loop.change(stack=edited(live.loop.scene.stack, pool, *step))
            finished = live.loop.streamer.finished
            for _ in range(chance.randrange(4)):
                live.loop.prepare(replace(camera, lon_deg=LON + chance.uniform(-0.05, 0.05)))
                live.loop.streamer.wait(finished := finished + 3, 1)
        live.loop.scene.stack.save(folder / "result.xml")
        assert np.array_equal(
            live.picture(camera), opened(cleanup, folder / "result.xml").picture(camera)
        )


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(edits)
def test_every_tile_that_differs_is_invalidated(pool, history):
    places = itertools.product((-0.03, -0.01, 0, 0.03), ((IMAGERY, 14), (HEIGHTS, 11)))
    keys = [
        TileKey(
            channel, Partition.EQUATORIAL, k, int((190 + east) / 360 * 2**k), int(200 / 360 * 2**k)
        )
        for east, (channel, k) in places
    ]
    first = gather(Arguments([str(path) for path in pool[:5:2]], base=False))
    with closing(open_stack(first, Stores(pool[0].parent / "cache"))) as stack:
        old = TileProducer(stack)
        tiles = {key: old.read(key) for key in keys}
        for step in history:
            new = TileProducer(edited(old.stack, pool, *step))
            tiles |= {key: new.read(key) for key in new.outdates(old, list(tiles))}
            old = new
        assert all(np.array_equal(values, old.read(key)) for key, values in tiles.items())
