"""Pictures that KML lays on the ground."""

import io
import math

import numpy as np
import pytest
import rasterio.shutil
from PIL import Image
from support import rasters
from support.archives import locations, saved, zipped

from ekm_viewer import InputError

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
QUARTERS = np.array([[RED, GREEN], [BLUE, WHITE]], np.uint8)
BOX = "<LatLonBox><west>{}</west><south>{}</south><east>{}</east><north>{}</north>{}</LatLonBox>"
POINT = "<Placemark><Point><coordinates>10,60</coordinates></Point></Placemark>"


def picture(mode="RGB"):
    image = Image.fromarray(QUARTERS.repeat(32, 0).repeat(32, 1)).convert(mode)
    image.save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()


def overlay(href, place=None):
    place = place or BOX.format(9, 59.5, 11, 60.5, "")
    return f"<GroundOverlay><Icon><href>{href}</href></Icon>{place}</GroundOverlay>"


def kml(*features):
    return f"<kml><Document>{''.join(features)}</Document></kml>"


def colours(stack, provider, places):
    """Red, green, blue and alpha of the raster's pixels at those places."""
    with stack.stores.datasets.borrow(provider.address) as dataset:
        pixels = dataset.read()
        placer = dataset.gcps[0] or dataset.transform
    rows, columns = rasterio.transform.rowcol(placer, *zip(*places, strict=True))
    return [tuple(one) for one in pixels[:, rows, columns].T.tolist()]


def quad(*corners):
    text = " ".join(f"{lon},{lat},0" for lon, lat in corners)
    return f"<gx:LatLonQuad><coordinates>{text}</coordinates></gx:LatLonQuad>"


@pytest.mark.parametrize(
    ("mode", "place", "red", "green"),
    [
        ("P", BOX.format(9, 59.5, 11, 60.5, ""), (9.5, 60.2), (10.5, 60.2)),
        ("RGB", BOX.format(9, 59.5, 11, 60.5, "<rotation>90</rotation>"), (9.1, 59.6), (9.1, 60.4)),
        ("RGBA", BOX.format(179, 0, -179, 1, ""), (179.5, 0.8), (180.5, 0.8)),
        ("RGB", quad((9, 59), (11, 59), (10.5, 61), (9.5, 61)), (9.7, 60.5), (10.3, 60.5)),
    ],
    ids=["box", "turned", "across 180", "quad"],
)
def test_a_picture_lies_where_its_kml_says(mode, place, red, green, open_layers, tmp_path):
    files = {
        "doc.kml": kml(overlay("Files\\my%20map.png", place)),
        "files/my map.png": picture(mode),
    }
    stack = open_layers(saved(tmp_path / "a.kmz", zipped(files)))
    ((layer, provider),) = stack.sources
    assert (layer.name, layer.kind) == ("a.kmz", "imagery")
    assert colours(stack, provider, [red, green]) == [(*RED, 255), (*GREEN, 255)]


def test_a_turned_picture_keeps_its_shape_on_the_ground(open_layers, tmp_path):
    """At 60°, this one is a square of one degree of latitude."""
    saved(tmp_path / "a.png", picture())
    place = BOX.format(9, 59.5, 11, 60.5, "<rotation>45</rotation>")
    ((_, provider),) = open_layers(saved(tmp_path / "a.kml", kml(overlay("a.png", place)))).sources
    half = math.sqrt(0.5)
    assert provider.report.extent == pytest.approx(
        (10 - 2 * half, 60 - half, 10 + 2 * half, 60 + half)
    )


@pytest.mark.parametrize("name", ["a.kmz", "a.kml"])
def test_a_super_overlay_is_one_raster_at_its_finest_level(name, open_layers, tmp_path):
    values = np.random.default_rng(1).integers(1, 256, (3, 512, 512), np.uint8)
    source = rasters.write(tmp_path / "a.tif", values, rasters.north_up(10, 41, 1 / 512))
    (tmp_path / "in").mkdir()
    rasterio.shutil.copy(source, tmp_path / "in" / name, "KMLSUPEROVERLAY", format="PNG")
    stack = open_layers(tmp_path / "in")
    ((_, provider),) = stack.sources
    assert provider.report.extent == pytest.approx((10, 40, 11, 41))
    with stack.stores.datasets.borrow(provider.address) as dataset:
        assert np.array_equal(dataset.read((1, 2, 3)), values)


def test_pictures_and_placemarks_of_one_file_are_all_drawn(open_layers, tmp_path, caplog):
    faint = overlay("b.png", "<color>80ffffff</color>" + BOX.format(0, 0, 1, 1, ""))
    files = {"doc.kml": kml(overlay("a.png"), faint, POINT), "a.png": picture(), "b.png": picture()}
    path = saved(tmp_path / "a.kmz", zipped(files))
    stack = open_layers(path)
    assert sorted(layer.kind for layer in stack.layers) == ["imagery", "overlay"]
    assert locations(stack, tmp_path) == ["a.kmz/doc.kml/a.png", "a.kmz/doc.kml/b.png"]
    assert "left out" not in caplog.text
    ((_, provider),) = (one := open_layers(path / "doc.kml/b.png")).sources
    assert colours(one, provider, [(0.2, 0.8)]) == [(*RED, 128)]


def test_nothing_outside_the_folder_is_read(server, open_layers, tmp_path, caplog):
    outside = saved(tmp_path / "outside.png", picture())
    saved(tmp_path / "in/a.png", picture())
    link = f"<NetworkLink><Link><href>{server.url}/b.kml</href></Link></NetworkLink>"
    others = [link, *map(overlay, (f"{server.url}/b.png", "../outside.png", outside))]
    path = saved(tmp_path / "in/a.kml", kml(overlay("C:/Maps/a.png"), *others))
    assert locations(open_layers(path), tmp_path) == ["in/a.kml"]
    assert ["on the network, and is left out. So are 3" in m for m in caplog.messages] == [True]
    with pytest.raises(
        InputError, match=r"a\.kmz: it gives no imagery\. '\.\./outside\.png' is not"
    ):
        open_layers(saved(tmp_path / "in/a.kmz", zipped({"doc.kml": kml(others[2])})))
    assert server.requests == []


def test_placemarks_are_drawn_though_the_picture_is_missing(open_layers, tmp_path, caplog):
    files = {"doc.kml": kml(overlay("C:/Maps/a.png"), POINT), "icon.png": picture()}
    stack = open_layers(saved(tmp_path / "a.kmz", zipped(files)))
    assert [layer.kind for layer in stack.layers] == ["overlay"]
    assert "'C:/Maps/a.png' is not within" in caplog.text
