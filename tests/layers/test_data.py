"""The role of data: values that are coloured as they are drawn."""

import numpy as np
import pytest
import xarray
from click.testing import CliRunner
from matplotlib import colormaps
from PIL import Image
from support import oracle, rasters
from support.photos import LAT, LON, RED, photo, plateau

from ekm_viewer import Camera, Globe, InputError, Style
from ekm_viewer.api.globe import session_of
from ekm_viewer.app.readout import read_ground
from ekm_viewer.cli.commands import commands
from ekm_viewer.scene import stills
from ekm_viewer.streaming.producer import TileProducer

SIZE, PLAIN, CRS = (200, 100), Style(plain=True), rasters.local_crs(LON, LAT)
DOWN = Camera(LON, LAT, 1000 / np.tan(np.radians(30)) + float(np.ravel(oracle.geoid(LON, LAT))[0]))
"""A pixel is 10 m, and the picture 2 km wide."""
SHARES = (np.arange(200) + 0.5) / 200
INNER = np.s_[4:-4]


def ramp(path, low, high, **options):
    """From west to east across the picture."""
    values = np.tile(low + (high - low) * SHARES, (200, 1)).astype("f4")
    return rasters.write(path, values, rasters.north_up(-1000, 1000, 10), CRS, **options)


def level(path, value, west_m=-1000, side_m=2000):
    values = np.full((side_m // 10,) * 2, value, "f4")
    return rasters.write(path, values, rasters.north_up(west_m, side_m / 2, 10), CRS)


def coloured(name, shares):
    return 255 * np.asarray(colormaps[name](np.clip(shares, 0, 1)))[..., :3]


def middle_row(globe):
    return globe.render(DOWN, size=SIZE, style=PLAIN)[50].astype(int)


def opened(*sources, **options):
    return Globe(*sources, base=False, datum="ellipsoid", **options)


@pytest.mark.parametrize(("low", "high"), [(-0.2, 0.9), (101300, 101310), (0, 3e-7)])
def test_values_are_drawn_in_their_colours_and_leave_the_ground_alone(tmp_path, low, high):
    path = ramp(tmp_path / "a.tif", low, high)
    with opened(data=path, colormap="magma", range=(low, high)) as globe:
        assert np.abs(middle_row(globe) - coloured("magma", SHARES))[INNER].max() < 4
        assert globe.heights(LON, LAT).ellipsoidal_m == pytest.approx(0, abs=50)
        assert globe.heights(LON, LAT).source.item() is None


def test_a_new_range_map_or_opacity_makes_no_tile(tmp_path, monkeypatch):
    with opened(photo(tmp_path / "red.tif", RED, side_m=4000)) as globe:
        layer = globe.add(ramp(tmp_path / "a.tif", 0, 160), role="data")
        assert np.abs(middle_row(globe) - coloured("viridis", SHARES))[INNER].max() < 4
        monkeypatch.setattr(TileProducer, "make", None)
        layer.colormap, layer.range, layer.opacity = "Plasma_r", (64, 96), 0.5
        expected = (coloured("plasma_r", (SHARES - 0.4) / 0.2) + RED) / 2
        assert np.abs(middle_row(globe) - expected)[INNER].max() < 4


def test_a_gap_shows_the_ground_and_gives_its_rim_no_false_value(tmp_path):
    values = np.where(SHARES < 0.5, np.full((200, 1), 30, "f4"), np.float32(-9999))
    values[:40] = 0
    path = rasters.write(tmp_path / "a.tif", values, rasters.north_up(-995, 1000, 10), CRS)
    image = photo(tmp_path / "red.tif", RED, side_m=4000)
    with opened(image, data=path, range=(0, 40)) as globe:
        row, own = middle_row(globe), coloured("viridis", 0.75)
    assert np.abs(row[4:97] - own).max() < 3
    assert np.abs(row[103:] - RED).max() < 2
    shares = (row[97:103, :1] - own[0]) / (RED[0] - own[0])
    assert np.abs(row[97:103] - own - shares * (RED - own)).max() < 4


def test_tiles_of_one_product_share_a_scale_and_other_data_has_its_own(tmp_path):
    with opened() as globe:
        globe.add(ramp(tmp_path / "snow_1.tif", 0, 100), role="data")
        gust = globe.add(level(tmp_path / "wind.tif", 7, -900, 400), role="data", range=(0, 10))
        middle_row(globe)
        globe.add(level(tmp_path / "snow_2.tif", 100, 50e3, 400), role="data")
        globe.move(gust, -1)
        wind, snow = session_of(globe).stack.data
        row = middle_row(globe)
    assert (wind.title, snow.title) == ("wind", "snow_2 and 1 more")
    low, high = snow.value_range
    assert high > 100
    expected = coloured("viridis", (np.array([50.25, 85.25]) - low) / (high - low))
    assert np.abs(row[[100, 170]] - expected).max() < 3
    assert np.abs(row[30] - coloured("viridis", 0.7)).max() < 3


def test_a_fourth_kind_of_data_is_named_as_not_showing(tmp_path, caplog):
    with opened(data=[level(tmp_path / f"{name}.tif", 1) for name in "pqrs"]) as globe:
        assert [one.title for one in session_of(globe).stack.data] == list("pqr")
    assert "s.tif: it does not show" in caplog.text


def test_the_value_under_the_cursor_is_the_files(open_studio, tmp_path):
    studio = open_studio(data=[str(ramp(tmp_path / "a.tif", 250, 310))], size=SIZE)
    camera, loop = Camera(LON, LAT, 60e3), studio.loop

    def read(east_m):
        cursor = east_m / (60e3 * np.tan(np.radians(30))), 0
        loop.settle(camera)
        for key in read_ground(loop, camera, cursor, with_values=True).missing:
            loop.streamer.fetch(key)
        return [value for _, value in read_ground(loop, camera, cursor, with_values=True).values]

    assert read(500) == pytest.approx([295], abs=0.05)
    assert read(-900) == pytest.approx([253], abs=0.05)
    assert read(1100) == []


def test_the_legend_holds_the_colour_map_and_is_the_same_in_crops(
    open_studio, tmp_path, monkeypatch
):
    studio = open_studio(data=[str(level(tmp_path / "a.tif", 1))], size=(640, 360))

    def picture(**style):
        studio.loop.change(style=Style(plain=True, **style))
        return stills.picture(studio.loop, Camera(LON, LAT, 1e7))[0].astype(int)

    bare, whole = picture(), picture(legend=True)
    rows, columns = np.nonzero((bare != whole).any(axis=2))
    assert rows.min() > 180
    assert columns.min() > 320
    bars = whole[rows.min() : rows.max(), columns.min() + 10 : columns.max() - 9]
    errors = np.abs(bars - coloured("viridis", np.linspace(0, 1, bars.shape[1]))).max(axis=(1, 2))
    assert (errors < 4).sum() >= 10
    monkeypatch.setattr(stills, "_MAX_WHOLE_PX", 100)
    monkeypatch.setattr(stills, "_TILE_PX", (250, 250))
    assert np.abs(picture(legend=True) - whole)[rows, columns].max() <= 2


def test_a_collection_keeps_the_colours_that_the_options_gave(tmp_path):
    path, saved = ramp(tmp_path / "a.tif", -1, 1), tmp_path / "map.xml"
    with opened(data=path, colormap="RdBu", range=(-0.5, 0.5)) as globe:
        session_of(globe).stack.save(saved)
    assert 'version="2"' in saved.read_text()
    options = "--data", path, "--colormap", "rdbu", "--range", "-0.5,0.5"
    for sources in ([saved], options):
        view = "--camera", f"{LON},{LAT},{DOWN.alt_m},0,-90", "--size", "200x100", "--plain"
        command = "render", *sources, *view, "--no-base", "-o", tmp_path / "a.png"
        assert CliRunner().invoke(commands, list(map(str, command))).exit_code == 0
        row = np.asarray(Image.open(tmp_path / "a.png"))[50, :, :3]
        assert np.abs(row - coloured("RdBu", 2 * SHARES - 0.5))[INNER].max() < 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"colormap": "virids"}, "colormap: 'virids' is not a colour map.*viridis"),
        ({"colormap": "parula"}, "no stated licence|not a colour map"),
        ({"range": (1, 0)}, "range: .*does not rise.*_r"),
    ],
)
def test_a_wrong_map_or_range_names_the_fix(options, words):
    with pytest.raises(InputError, match=words):
        opened(**options)


def test_info_gives_the_rounded_range_of_the_legend_that_two_files_share(tmp_path):
    first, second = ramp(tmp_path / "a1.tif", 10.4, 10.6), ramp(tmp_path / "a2.tif", 79.4, 79.6)
    done = CliRunner().invoke(commands, ["info", "--data", str(first), "--data", str(second)])
    assert done.output.count("viridis, from 10 to 80\n") == 2


def test_info_gives_the_colours_and_a_range_that_no_source_takes_is_told(tmp_path, caplog):
    dem, data = plateau(tmp_path / "dem.tif", 5), level(tmp_path / "a.tif", 1)
    done = CliRunner().invoke(commands, ["info", str(dem), "--data", str(data), "--range", "0,2"])
    assert done.output.count("viridis, from 0 to 2") == 1
    assert "not data" not in caplog.text
    opened(dem, range=(0, 2)).close()
    assert "dem.tif: it is not data" in caplog.text


def test_only_rasters_are_data(tmp_path):
    (tmp_path / "a.xml").write_text(
        '<MapCollection><Map type="data"><Procedural/></Map></MapCollection>'
    )
    with pytest.raises(InputError, match=r"not a source of data.*Raster"):
        opened(tmp_path / "a.xml")
    with opened(plateau(tmp_path / "dem.tif", 5)) as globe, pytest.raises(InputError, match="only"):
        globe.layers[0].colormap = "magma"


def test_a_globe_opens_data_in_memory_that_places_itself():
    axes = {"lat": LAT + np.linspace(0.1, -0.1, 5), "lon": LON + np.linspace(-0.1, 0.1, 5)}
    depths = xarray.DataArray(np.full((5, 5), 40.0), axes, attrs={"positive": "down", "units": "m"})
    with opened(heights=depths.to_dataset(name="z"), data=depths.rename("warmth")) as globe:
        assert [(one.name, one.role) for one in globe.layers] == [
            ("z", "heights"),
            ("warmth", "data"),
        ]
        assert globe.heights(LON, LAT).ellipsoidal_m == pytest.approx(-40)
    with pytest.raises(InputError, match=r"no single grid \(a, b\)"):
        opened(xarray.Dataset({"a": depths, "b": depths}))
    with pytest.raises(InputError, match="Nothing places an array"):
        opened(np.zeros((4, 4)))
