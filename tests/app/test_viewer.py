"""Each thing that a user can do, over real terrain and with no window."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support import oracle, rasters
from support.user import HOME, SIZE, SUMMIT

from ekm_viewer import Globe
from ekm_viewer.app.gestures import Drag
from ekm_viewer.app.readout import read_ground
from ekm_viewer.app.suggestions import Suggestions
from ekm_viewer.base.lengths import format_length, round_length_m
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.flight_file import read_flight
from ekm_viewer.scene.attribution import attribution


@pytest.mark.parametrize("density", [1, 2])
def test_drag_wheel_orbit_and_lens_hold_the_terrain_under_the_cursor(open_user, density):
    user = open_user(density=density)
    start = user.pixel_of(*SUMMIT)
    user.drag(Drag.PAN, start, (-60, 40))
    user.wait()
    held = start + np.array([-60, 40])
    assert user.pixel_of(*SUMMIT) == pytest.approx(held, abs=1)

    user.mouse.wheel(2)
    user.wait()
    assert user.camera.alt_m < HOME.alt_m - 500
    assert user.pixel_of(*SUMMIT) == pytest.approx(held, abs=1)

    before = user.camera
    user.drag(Drag.ORBIT, held, (70, 25))
    user.wait()
    assert 15 < abs((user.camera.heading_deg - before.heading_deg + 180) % 360 - 180) < 90
    assert user.camera.pitch_deg < before.pitch_deg - 5
    assert user.pixel_of(*SUMMIT) == pytest.approx(held, abs=1)

    user.point(held)
    user.mouse.wheel(3, magnify=True)
    assert user.camera.fov_deg < 45
    assert user.pixel_of(*SUMMIT) == pytest.approx(held, abs=1)


def test_a_drag_holds_after_a_resize_and_over_exaggerated_ground(open_user):
    user = open_user()
    above_m = user.viewer.pilot.above_ground_m
    user.mouse.units = (300, 420)
    user.loop.change(size=(300, 420))
    user.viewer.restyle(exaggeration=1.5)
    user.wait()
    assert user.viewer.pilot.above_ground_m == pytest.approx(above_m, rel=0.01)
    start = user.pixel_of(*SUMMIT)
    user.drag(Drag.PAN, start, (50, 70))
    assert user.pixel_of(*SUMMIT) == pytest.approx(start + np.array([50, 70]), abs=1)


def test_dragging_a_far_ridge_does_not_lift_the_camera(open_user):
    user = open_user()
    user.viewer.pilot.jump_to(start := Camera(-107.1, 38.7, 5000, 0, -10))
    user.wait()
    user.drag(Drag.PAN, user.pixel_of(*SUMMIT), (0, 30))
    assert user.camera.alt_m == pytest.approx(start.alt_m)
    assert user.camera.lat_deg > start.lat_deg + 0.01


def test_a_throw_glides_a_click_stays_and_a_double_click_flies_there(open_user):
    user = open_user()
    user.click((200, 130))
    user.wait()
    assert user.camera == HOME
    user.drag(Drag.PAN, np.array([200, 130]), (40, 0), rest_s=0.0)
    let_go = user.camera
    user.wait()
    assert user.camera.lon_deg < let_go.lon_deg - 1e-4

    pixel = user.pixel_of(*SUMMIT)
    user.click(pixel)
    user.click(pixel)
    user.wait()
    assert user.pixel_of(*SUMMIT) == pytest.approx([200, 130], abs=3)
    assert user.camera.alt_m < 4500


def test_keys_look_turn_north_zoom_and_go_home(open_user):
    user = open_user()
    user.drag(Drag.LOOK, np.array([200, 130]), (-100, 0))
    assert (user.camera.lat_deg, user.camera.heading_deg) == pytest.approx((HOME.lat_deg, 30))
    user.press("r")
    assert (user.camera.heading_deg + 1) % 360 == pytest.approx(1, abs=0.1)
    assert user.camera.pitch_deg == pytest.approx(-90, abs=0.1)
    above_m = user.viewer.pilot.above_ground_m
    user.press("+")
    assert user.viewer.pilot.above_ground_m < 0.7 * above_m
    for _ in range(20):
        user.commands.press("z")
    assert user.camera.fov_deg == pytest.approx(1)
    user.press("h")
    assert user.camera == HOME


def test_the_read_out_gives_the_place_the_height_and_the_scale(open_user):
    user = open_user()
    user.point(user.pixel_of(*SUMMIT))
    found = read_ground(user.loop, user.camera, user.mouse.cursor)
    range_m = np.linalg.norm(oracle.east_north_up(HOME, *SUMMIT, oracle.elk_ground(*SUMMIT)[0]))
    pixel_m = range_m / oracle.focal_px(HOME, SIZE)
    assert oracle.GEOD.inv(found.lon_deg, found.lat_deg, *SUMMIT)[2] < pixel_m
    assert found.orthometric_m == pytest.approx(oracle.bilinear(rasters.ELK, *SUMMIT)[0], abs=5)
    assert found.ellipsoidal_m - found.orthometric_m == pytest.approx(
        oracle.geoid(*SUMMIT)[0], 1e-3
    )
    assert found.metres_per_px == pytest.approx(pixel_m, rel=0.03)
    assert read_ground(user.loop, replace(HOME, pitch_deg=20), (0, 0)) is None
    assert [round_length_m(most) for most in (0.7, 1, 499, 5000)] == [0.5, 1, 200, 5000]
    texts = [format_length(length) for length in (0.5, 12.345, 999.9, 1000, 12_345_678)]
    assert texts == ["0.5 m", "12.35 m", "999.9 m", "1 km", "12,346 km"]


def test_measuring_gives_the_geodesic_the_height_difference_and_the_profile(open_user):
    user = open_user()
    user.press("m")
    for pixel in ((80, 200), (330, 110), (10, 10)):
        user.click(pixel)
    user.press("backspace")
    (start, end), found = user.viewer.ruler.places, user.viewer.ruler.measurement
    assert user.pixel_of(*start) == pytest.approx([80, 200], abs=1)
    azimuth, _, length = oracle.GEOD.inv(*start, *end)
    assert (found.length_m, found.azimuth_deg) == pytest.approx((length, azimuth))
    places = [oracle.GEOD.fwd(*start, azimuth, along)[:2] for along in found.along_m]
    heights = oracle.bilinear(rasters.ELK, *np.transpose(places))
    assert found.heights_m == pytest.approx(heights, abs=0.5)
    assert found.rise_m == pytest.approx(heights[-1] - heights[0], abs=0.3)
    assert np.ptp(heights) > 100
    column, row = user.pixel_of(*places[10]).astype(int)
    assert user.loop.renderer.picture()[row - 1 : row + 2, column].max() > 240
    user.press("escape")
    assert user.loop.renderer.picture().max() < 200
    user.desktop.request_close.assert_not_called()
    user.press("escape")
    user.desktop.request_close.assert_called_once()


def test_going_to_a_position_a_name_or_a_camera(open_user, tmp_path):
    user = open_user(rasters.geojson(tmp_path / "a.geojson", ("Point", SUMMIT), name="Top Hut"))
    for text in ("38°57'27\"N 107°06'00\"W", "-107.1, 38.9575", " top hut"):
        user.viewer.pilot.jump_to(HOME)
        user.viewer.navigator.go_to(text)
        user.wait()
        assert user.camera != HOME
        assert user.pixel_of(*SUMMIT) == pytest.approx([200, 130], abs=1)
    user.press("ctrl+c")
    camera = user.desktop.copy.call_args[0][0]
    there = user.camera
    user.viewer.pilot.jump_to(HOME)
    for text, words in (("Lilliput", "No place"), ("38 61 N 10 E", "60"), (camera, "")):
        user.viewer.navigator.go_to(text)
        user.wait()
        assert words in user.told
    assert (user.camera.lat_deg, user.camera.alt_m) == pytest.approx((there.lat_deg, there.alt_m))


def test_going_to_a_town_unless_the_user_has_a_place_of_that_name(open_user, tmp_path):
    user = open_user(rasters.geojson(tmp_path / "a.geojson", ("Point", SUMMIT), name="Paris Hut"))
    for text, place in (("paris", SUMMIT), ("Paris, United States", (-95.5555, 33.6609))):
        user.viewer.navigator.go_to(text)
        user.wait()
        assert (user.camera.lon_deg, user.camera.lat_deg) == pytest.approx(place, abs=0.1)
    assert "Going to Paris, United States." in user.told
    suggestions = Suggestions(user.viewer.tasks)
    for text in ("z", "zuri", "zuri"):
        suggestions.of(text)
        user.wait()
    assert suggestions.of("zuri")[0].title == "Zürich, Switzerland"


@pytest.mark.thorough
def test_auto_brings_the_imagery_back_after_a_fitted_tint(open_user):
    user = open_user()
    user.viewer.fit_tint()
    user.viewer.colour_by("auto")
    assert user.loop.resolved_style.colour == "imagery"


def test_dropping_hiding_and_saving_layers(open_user, tmp_path):
    user = open_user()
    photo = rasters.marker(tmp_path / "photo [1].tif", *SUMMIT, 2, radius_px=40)
    (tmp_path / "bad.tif").write_text("hello")
    mars = "+proj=longlat +R=3396190"
    rasters.write(tmp_path / "mars.tif", np.ones((8, 8), "f4"), rasters.north_up(0, 1, 0.1), mars)
    for name in ("bad.tif", "gone.gpx", "mars.tif"):
        user.viewer.open([str(tmp_path / name)])
        user.wait()
        assert name in user.told
    assert [layer.name for layer in user.viewer.layers.stack.layers] == [rasters.ELK.name]

    user.viewer.open([str(photo)])
    user.wait()
    assert user.pixel_of(*SUMMIT) == pytest.approx([200, 130], abs=2)
    assert user.loop.renderer.picture()[130, 200].tolist() == [255, 255, 255]

    streamer = user.loop.streamer
    user.viewer.open([str(rasters.gpx(tmp_path / "a.gpx", [(-107.11, 38.95), (-107.09, 38.95)]))])
    user.wait()
    assert user.loop.streamer is streamer  # The ground did not have to load again.
    layers = {layer.name: layer for layer in user.viewer.layers.stack.layers}
    user.viewer.layers.restyle(layers["a.gpx"], visible=False)
    user.viewer.layers.restyle(layers[photo.name], visible=False)
    user.viewer.navigator.zoom_to(layers[photo.name].area)
    user.wait()
    assert np.ptp(user.loop.renderer.picture()[..., 0]) == 0

    user.viewer.layers.restyle(layers[photo.name], visible=True)
    user.press("z", "ctrl+s", "p")
    shot = np.asarray(Image.open(next(tmp_path.glob("ekm-*.png"))))
    assert np.array_equal(shot, user.loop.renderer.picture())

    def reopened():
        with Globe("collection.xml") as globe:
            return globe.camera(), globe.render(size=SIZE, style=user.loop.scene.style)

    with ThreadPoolExecutor(1) as pool:  # This thread has a context of its own.
        camera, picture = pool.submit(reopened).result()
    assert camera == user.camera
    assert np.abs(picture - shot.astype(int)).mean() < 1


def test_a_file_that_exists_is_replaced_only_when_asked_twice(open_user, tmp_path):
    (mine := tmp_path / "mine.xml").write_text("precious")
    user = open_user()
    user.commands.saving.collection.name = "mine"
    user.press("ctrl+s")
    assert (mine.read_text(), "exists" in user.told) == ("precious", True)
    user.press("ctrl+s")
    assert "<View" in mine.read_text()
    user.commands.saving.collection.name = "mine.xml/inside"
    user.press("ctrl+s")
    assert "cannot be written" in user.told


def test_a_flight_is_recorded_saved_and_replayed(open_user, tmp_path):
    user = open_user()
    user.commands.press("k")
    flown = []
    for keys in ["w"] * 5 + [""] * 4 + ["ed"] * 5:
        user.tick(0.125, keys)
        flown.append(user.camera)
    user.commands.press("k")
    user.commands.saving.flight.save()
    assert read_flight(tmp_path / "flight.json").duration_s == 1.75

    user.viewer.open(["flight.json"])
    while not user.viewer.player.is_playing:
        user.tick(0)
    for expected in flown:
        user.tick(0.125)
        place = user.camera.lon_deg, user.camera.lat_deg, user.camera.alt_m
        assert np.abs(oracle.east_north_up(expected, *place)).max() < 0.01
    assert not user.viewer.navigator.is_moving

    user.commands.press("space")
    user.tick(0.125)
    user.tick(0.125, "s")
    assert not user.viewer.player.is_playing
    user.commands.press("k")
    user.tick(0.5, "w")
    user.commands.press("k")
    user.commands.press("k")
    user.tick(0.25, "w")
    user.commands.saving.rescue()  # Neither the second take nor quitting loses a recording.
    assert [read_flight(tmp_path / f"flight-{n}.json").duration_s for n in (2, 3)] == [0.5, 0.25]

    above_m = user.viewer.pilot.above_ground_m
    user.viewer.restyle(exaggeration=2)
    user.press("space")
    assert user.viewer.pilot.above_ground_m == pytest.approx(above_m, rel=0.1)


def test_a_track_is_flown_from_the_layer_list(open_user, tmp_path):
    ends = [(-107.11, 38.95), (-107.09, 38.975)]
    user = open_user(rasters.gpx(tmp_path / "a.gpx", ends))
    user.viewer.navigator.follow(user.viewer.layers.stack.own_layers[-1].overlay)
    while not user.viewer.player.is_playing:
        user.tick(0)
    user.tick(1000)
    assert user.pixel_of(*ends[1]) == pytest.approx([200, 130], abs=60)


def test_t_tints_the_view_by_its_own_heights(open_user):
    user = open_user(base=True)
    user.viewer.layers.restyle(
        user.viewer.layers.stack.own_layers[-1], visible=False
    )  # The built-in copy remains.
    user.wait()
    credits = attribution(user.loop.scene.stack, user.loop.resolved_style, user.tick().view)
    assert "NOAA NGDC ETOPO5" in credits
    assert "USGS Landsat 7" not in credits
    user.press("t")
    low_m, high_m = user.loop.scene.style.tint_range_m
    assert 2500 < low_m < 3300 < 3600 < high_m < 4200
    user.press("t", "t")
    assert user.loop.scene.style.colour == "auto"


def test_v_changes_the_mesher_and_b_freezes_its_camera(open_user, graphics, monkeypatch):
    user = open_user()
    user.viewer.choose_mesher("sectors:triangles=64")
    names, counts = [], set()
    for _ in range(4):
        user.press("v")
        names.append(user.loop.mesher.name)
        counts.add(user.viewer.triangles)
    assert names == ["patches", "clipmap", "adaptive", "sectors"]
    assert len(counts) == 4
    assert "triangles=64" in str(user.loop.mesher)

    monkeypatch.setattr(graphics, "has_tessellation", False)
    user.press("v", "v", "v")
    assert user.loop.mesher.name == "sectors"
    assert "needs tessellation" in user.told

    user.press("b")
    triangles, before = user.viewer.triangles, user.loop.renderer.picture()
    user.press("-", "-")
    assert user.camera.alt_m > HOME.alt_m + 1000
    assert user.viewer.triangles == triangles
    assert (user.loop.renderer.picture() != before).mean() > 0.3
    user.press("escape")
    assert user.viewer.triangles != triangles
    user.desktop.request_close.assert_not_called()


@pytest.mark.thorough
def test_a_screenshot_has_the_furniture_that_the_windows_instruments_stand_in_for(open_user):
    viewer = open_user().viewer
    bare = viewer.settle()
    viewer.restyle(scale_bar=True, north_arrow=True, names=True)
    furnished = viewer.settle()
    assert (furnished != bare).any(axis=2).mean() > 0.05
    viewer.has_instruments = True
    shown = viewer.settle()
    assert (shown != bare).any(axis=2).mean() < 0.01
    assert (viewer.picture() == furnished).all()
    assert (viewer.loop.renderer.picture() == shown).all()
