"""Online sets, with a mirror on loopback in place of the services."""

import json
import re
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from support import oracle, rasters
from support.photos import RED, photo, plateau
from support.probes import collection, colour_at
from support.studio import centroid
from support.tiles import LAT, LON, plain, save, tile_of, value_at
from support.tilesets import ONLINE_M, ONLINE_RGB, marked, place_in

from ekm_viewer import Camera, Globe, Style
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Role
from ekm_viewer.cli.commands import commands
from ekm_viewer.layers.dropping import open_dropped
from ekm_viewer.providers.online_sets import SETS
from ekm_viewer.providers.tiles.entry import TilesEntry
from ekm_viewer.scene.attribution import required_attribution
from ekm_viewer.scene.tint import Tint

pytestmark = pytest.mark.usefixtures("mirror")


def invoke(*arguments):
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def sets_in(stack):
    return [(one.online_set, one.kind, one.style.visible) for one in stack.online_layers]


def test_it_lies_over_the_built_in_earth_and_under_the_coarsest_data(open_layers, orange, tmp_path):
    rasters.write(tmp_path / "dem.tif", np.full((9, 9), 50, "f4"), rasters.north_up(8, 22, 0.5))
    low = collection(tmp_path, '<Raster path="dem.tif" priority="-1000000000"/><BuiltIn/>')
    with Globe(low, online=True) as globe:
        found = globe.heights([10, -107.1], [20, 38.95])
        assert [layer.name for layer in globe.layers] == ["dem.tif"]
    assert found.source.tolist() == ["dem.tif", "Mapterhorn terrain"]
    assert found.orthometric_m == pytest.approx([50, ONLINE_M], abs=0.05)
    stack = open_layers(base=True, online="")
    assert colour_at(stack, -77.75, 24.5).tolist() == ONLINE_RGB
    stack = open_dropped(stack, [str(orange)]).onto(stack)
    assert colour_at(stack, -77.75, 24.5).tolist() == [200, 120, 40]


@pytest.mark.parametrize(
    ("name", "role", "address"),
    [
        ("earth", 0, "/tiles.mapterhorn.com/12/{x}/{y}.webp"),
        ("earth", 1, "/tiles.maps.eox.at/wmts/1.0.0/s2cloudless_3857/default/g/14/{y}/{x}.jpg"),
        ("seafloor", 0, "/s3.amazonaws.com/elevation-tiles-prod/terrarium/14/{x}/{y}.png"),
        ("usa", 1, "/USGSImageryOnly/MapServer/tile/16/{y}/{x}?blankTile=false"),
        ("blue-marble", 1, "/default/GoogleMapsCompatible_Level8/8/{y}/{x}.jpeg"),
    ],
)
def test_each_service_is_asked_in_its_own_spelling(open_layers, server, name, role, address):
    stack = open_layers(online=name)
    assert not server.requests
    value_at(stack.without(stack.layers[1 - role].id))
    x, y = tile_of(LON, LAT, int(re.search(r"(\d+)/\{", address)[1]))
    assert any(path.endswith(address.format(x=x, y=y)) for _, path, _ in server.requests)


@pytest.mark.thorough
def test_it_steers_neither_the_first_view_nor_the_tint(open_layers, tmp_path):
    with Globe(rasters.ELK) as alone, Globe(rasters.ELK, online="usa") as online:
        assert online.camera() == alone.camera()
    stacks = (open_layers(rasters.ELK, base=True, online=name) for name in (None, "usa"))
    assert (
        len({Tint(True).resolved(Style(colour="height"), one).tint_range_m for one in stacks}) == 1
    )
    with Globe(photo(tmp_path / "a.tif", RED, side_m=200), base=False, online=True) as globe:
        camera = globe.camera()
        assert 0 < camera.alt_m - globe.heights(camera.lon_deg, camera.lat_deg).ellipsoidal_m < 201


def test_the_first_view_needs_no_server(server, tmp_path):
    server.answer = lambda *_: (401, {}, b"")
    path = photo(tmp_path / "a.tif", RED)
    with Globe(path) as alone, Globe(path, online=True, cache_dir=tmp_path) as online:
        assert online.camera() == alone.camera()


def test_nothing_is_asked_unless_it_is_turned_on(server, tmp_path):
    invoke("height", "--at", "10,20")
    invoke("info", "--online")
    invoke("render", "--online", "list")
    assert not server.requests
    assert "Mapterhorn" in invoke("height", "--at", "10,20", "--online", "--cache-dir", tmp_path)
    assert server.requests


def test_a_value_that_is_no_name_is_a_source_in_its_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.tif", "bare", "c.tif", "usa"):
        plateau(tmp_path / "new.tif", 5).rename(name)

    def opened(*arguments):
        sources = json.loads(invoke("info", "--json", "--no-base", *arguments))["sources"]
        return [one["online"] or one["name"] for one in sources]

    assert opened("a.tif", "--online", "bare", "c.tif") == [
        "a.tif",
        "bare",
        "c.tif",
        *["earth"] * 2,
    ]
    assert opened("--online", "USA", "a.tif") == ["a.tif", "usa", "usa"]
    with pytest.raises(InputError, match=r"gone\.tif: no such file"):
        opened("--online", "gone.tif")
    with pytest.raises(InputError, match=r"--online: 'mooon' is not .*earth, .*moon, mars\."):
        opened("--online", "mooon")


def test_the_list_and_the_manual_have_every_set_and_credit():
    listing = invoke("--online", "list")
    manual = (oracle.ROOT / "docs/online.md").read_text("utf-8")
    for name, one in SETS.items():
        assert f"{name}: " in listing
        assert f"| `{name}` |" in manual
        for service in one.services:
            assert service.terms in listing
            assert service.tiles.credit in listing
            assert service.title in manual


def test_a_collection_keeps_it_by_name(open_layers, tmp_path):
    stack = open_layers(plateau(tmp_path / "dem.tif", 5), base=True, online="usa")
    stack = stack.restyled(stack.online_layers[1].id, visible=False)
    stack.save(saved := tmp_path / "saved.xml")
    assert 'version="2"' in saved.read_text()
    assert not re.search("http|credit", saved.read_text())
    again = open_layers(saved, base=True)
    assert [one.name for one in again.layers] == [one.name for one in stack.layers]
    assert sets_in(again) == [("usa", "heights", True), ("usa", "imagery", False)]
    assert sets_in(open_layers(saved, online=""))[1] == ("usa", "imagery", True)
    other = open_layers(saved, base=True, online="seafloor")
    assert {one.online_set for one in other.online_layers} == {"seafloor"}
    assert sets_in(open_dropped(other, [str(saved)]).onto(other)) == sets_in(again)


def test_a_set_brings_its_body_and_a_body_its_set(open_layers, tmp_path):
    stack = open_layers(base=True, online="mars")
    assert (stack.ellipsoid.a_m, sets_in(stack)) == (3396190, [("mars", "imagery", True)])
    assert len(stack.layers) == 1
    for name, saved in (("on.xml", stack), ("off.xml", stack.offline())):
        saved.save(tmp_path / name)
        assert open_layers(tmp_path / name, base=True).ellipsoid.a_m == 3396190
    moon = tmp_path / "moon.tif"
    rasters.write(moon, np.ones((9, 9), "f4"), rasters.north_up(0, 9, 1), crs="IAU_2015:30100")
    assert sets_in(open_layers(moon, online="")) == [("moon", "imagery", True)]
    with pytest.raises(InputError, match=r"'earth' is of another body.*Use moon"):
        open_layers(moon, online="earth")
    with pytest.raises(InputError, match="the online set 'moon' is 1737 km"):
        open_layers(rasters.ELK, online="moon")


@cache
def geodetic_tile(zoom, row, column):
    rows, columns = (np.indices((256, 256)) + 0.5) / 256
    span_deg = 180 / 2**zoom
    lon, lat = (column + columns) * span_deg - 180, 90 - (row + rows) * span_deg
    return marked(lon, lat, marker=(100, -30), radius_deg=1.5)


@pytest.mark.thorough
def test_a_marker_on_the_moon_lands_within_a_pixel(server, tmp_path):
    server.answer = lambda path, _: (200, {}, geodetic_tile(*place_in(path)))
    camera, size = Camera(95, -30, 1.5e6, 0, -90), (160, 120)
    with Globe(online="moon", cache_dir=tmp_path) as globe:
        drawn = globe.render(camera, size=size, style=Style(plain=True, credits=False))
        expected = np.array(globe.project(100, -30, 0, camera, size=size))
    assert centroid(drawn, expected, 15) == pytest.approx(expected, abs=0.5)
    assert server.requests[0][1].startswith("/trek.nasa.gov/tiles/Moon/EQ/LRO_WAC")


def test_a_stated_grid_is_saved_and_others_keep_the_names_of_their_packs(open_layers, tmp_path):
    save(tmp_path, "t/2/1/0.png", plain(0, 200, 0))
    path = collection(tmp_path, '<Tiles url="t" grid="Geodetic" scheme="xyz"/>', "imagery")
    open_layers(path).save(tmp_path / "saved.xml")
    assert open_layers(tmp_path / "saved.xml").sources[0][1].report.extent == pytest.approx(
        (-135, 45, -90, 90)
    )
    usual, geodetic = (TilesEntry(template="t", max_zoom=1, grid=g) for g in (None, "geodetic"))
    assert repr(usual).endswith("tile_size=256, bounds=(-180.0, -90.0, 180.0, 90.0))")
    assert repr(usual) != repr(geodetic)


def test_even_a_plain_picture_has_the_credits_of_what_it_shows(open_layers):
    stack = open_layers(online="")
    terrain, imagery = required_attribution(stack, Style(plain=True))
    assert ("Mapterhorn" in terrain, "EOX" in imagery) == (True, True)
    assert required_attribution(stack, Style(colour="height")) == [terrain]
    assert required_attribution(stack.restyled(stack.layers[0].id, visible=False), Style()) == [
        imagery
    ]


@pytest.mark.thorough
def test_the_credits_are_drawn_unless_they_are_turned_off():
    with Globe(online=True) as globe:
        usual, bare = (
            globe.render("10,20,900000,0,-90", size=(400, 200), style=Style(plain=True, credits=on))
            for on in (None, False)
        )
    assert (bare == ONLINE_RGB).all()
    assert 0.02 < (usual != bare).any(axis=2).mean() < 0.5


@pytest.mark.thorough
def test_a_bake_leaves_out_that_of_a_collection(server, tmp_path, open_layers, caplog):
    dem, folder = plateau(tmp_path / "dem.tif", 5, side_m=20_000), tmp_path / "baked"
    options = "--format", "sections", "--max-resolution", "20000", "--workers", 1, "--no-base"
    saved = collection(tmp_path, f'<Raster path="{dem.name}"/><Online/>')
    invoke("bake", saved, "-o", folder, "--cache-dir", tmp_path, *options)
    assert "online set is not baked" in caplog.text
    assert not server.requests
    assert [(one.role, one.online_set) for one in open_layers(folder).layers] == [
        (Role.HEIGHTS, None)
    ]


@pytest.mark.thorough
def test_an_area_of_it_is_baked_on_request(server, tmp_path):
    line = "bake", "--online", "-o", tmp_path / "trip", "--cache-dir", tmp_path, "--workers", 1
    with pytest.raises(InputError, match="--bounds"):
        invoke(*line)
    assert not server.requests
    assert "requests for tiles" in invoke(*line, "--bounds=10,20,10.1,20.1", "--max-resolution=150")
    server.close()
    with Globe(tmp_path / "trip") as globe:
        assert globe.heights(10.05, 20.05).orthometric_m == pytest.approx(ONLINE_M, abs=0.5)
        picture = globe.render("10.05,20.05,2000agl,0,-90", size=(32, 32), style=Style(plain=True))
    assert picture[16, 16] == pytest.approx(ONLINE_RGB, abs=6)
    assert "Mapterhorn" in (tmp_path / "trip/data_catalog.xml").read_text()
