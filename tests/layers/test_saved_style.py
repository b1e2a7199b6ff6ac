"""Order, opacity and the style, in collections."""

import json
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from support import rasters
from support.bakes import bake
from support.photos import BLUE, GREEN, LAT, LON, RED, photo, plateau
from support.probes import BARE, collection, colour_at
from support.studio import run

from ekm_viewer import Globe, InputError, Style
from ekm_viewer.catalog.description import Arguments
from ekm_viewer.collection.arguments import gather
from ekm_viewer.collection.saving import write_collection

EVERYTHING = Style(
    plain=True,
    time=datetime(2026, 6, 22, 1, 30, tzinfo=UTC),
    haze=0.4,
    exaggeration=2.5,
    colour="slope",
    tint_range_m=(-10.5, 900),
    contours_m=50,
    wireframe=True,
    level_colours=True,
    antialias=4,
    legend=True,
    shadows=False,
    water=False,
    names=False,
    borders=True,
    graticule=True,
    scale_bar=True,
    north_arrow=True,
    credits=True,
)


def test_a_saved_collection_keeps_order_opacity_and_every_setting(tmp_path, open_layers):
    sizes = {"fine": (RED, 10), "middle": (GREEN, 20), "coarse": (BLUE, 100)}
    paths = [photo(tmp_path / f"{name}.tif", colour, 0, m) for name, (colour, m) in sizes.items()]
    tracks = [rasters.gpx(tmp_path / f"{n}.gpx", [(1, 2), (3, 4)]) for n in "ab"]
    stack = open_layers(*paths, *tracks)
    stack.save(tmp_path / "old.xml", style=Style())
    assert 'version="1">' in (tmp_path / "old.xml").read_text()  # Older releases open it too.

    coarse, _, _, first, _ = (layer.id for layer in stack.layers)
    stack = stack.moved(coarse, 2).restyled(coarse, opacity=0.25).moved(first, 4)
    stack.restyled(first, opacity=0.1).save(tmp_path / "new.xml", style=EVERYTHING)
    again = open_layers(tmp_path / "new.xml")
    assert [(layer.name, layer.style.opacity) for layer in again.layers] == [
        *(("middle.tif", 1), ("fine.tif", 1), ("coarse.tif", 0.25), ("b.gpx", 1), ("a.gpx", 0.1))
    ]
    assert colour_at(again, LON, LAT) == pytest.approx(np.dot([0.25, 0.75], [BLUE, RED]), abs=1)
    assert all(value != vars(Style())[name] for name, value in vars(EVERYTHING).items())
    assert again.settings.style == EVERYTHING
    assert 'version="2">' in (tmp_path / "new.xml").read_text()


def test_a_collections_style_holds_until_an_option_replaces_it(tmp_path):
    plateau(tmp_path / "dem.tif", 500), photo(tmp_path / "red.tif", RED)
    (path := tmp_path / "map.xml").write_text(
        '<MapCollection><Map type="heights"><Raster path="dem.tif"/></Map>'
        '<Map type="imagery"><Raster path="red.tif" Opacity="50 %"/></Map>'
        '<style Plain="yes" colour="Slope"/><View camera="10,20,3000,0,-90"/></MapCollection>'
    )
    level_ground, half_red = [236, 238, 232], np.mean([RED, BARE], axis=0)
    with Globe(path) as globe:
        assert globe.render(size=(8, 8))[4, 4] == pytest.approx(level_ground, abs=2)
        assert globe.render(size=(8, 8), style=Style(plain=True))[4, 4] == pytest.approx(
            half_red, abs=1
        )
    for options, expected in (((), level_ground), (("--colour", "imagery"), half_red)):
        run("render", path, "--size", "8x8", "-o", tmp_path / "a.png", *options, check=True)
        assert np.asarray(Image.open(tmp_path / "a.png"))[4, 4] == pytest.approx(expected, abs=2)
    assert [
        one["opacity"] for one in json.loads(run("info", path, "--json").stdout)["sources"]
    ] == [1, 0.5]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('<Overlay path="a.gpx" opacity="50"/>', "opacity: '50' is out of range.*50%"),
        ('<Style exaggeration="900"/>', "exaggeration is 900"),
        ('<Style antialias="9"/>', "antialias is 9.*from 1 to 8"),
        ('<Style antialias="2.5"/>', "not a whole number"),
        ('<Style contour="50"/>', "Did you mean 'contours'"),
        ('<Style time="soon"/>', "time: "),
        ("<Style/><Style/>", "one <Style>"),
    ],
)
def test_a_wrong_opacity_or_style_names_its_line(tmp_path, body, words):
    rasters.gpx(tmp_path / "a.gpx", [(1, 2), (3, 4)])
    (tmp_path / "map.xml").write_text(f"<MapCollection>\n{body}</MapCollection>")
    with pytest.raises(InputError, match=rf"map\.xml, line 2: .*{words}"):
        Globe(tmp_path / "map.xml")


def test_a_plug_in_keeps_an_attribute_of_its_own_named_opacity(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "ekm_viewer.providers.registry.entry_points", lambda group: [SimpleNamespace(name="Mist")]
    )
    path = collection(tmp_path, '<Mist opacity="thick" layerOpacity="0.5"/>', "imagery")
    first = gather(Arguments([str(path)], base=False))
    write_collection(path, first, False)
    (entry,) = gather(Arguments([str(path)], base=False)).entries
    assert (entry.attributes, entry.style.opacity) == ((("opacity", "thick"),), 0.5)


def test_a_bake_has_the_opacity_of_its_sources_and_is_made_anew_for_another(tmp_path, open_layers):
    photo(tmp_path / "red.tif", RED), photo(tmp_path / "blue.tif", BLUE)
    for opacity in (0.25, 0.75):
        body = f'<Raster path="red.tif" opacity="{opacity}"/><Raster path="blue.tif"/>'
        bake(tmp_path / "baked", collection(tmp_path, body, "imagery"), base=False)
        expected = np.dot([opacity, 1 - opacity], [RED, BLUE])
        assert colour_at(open_layers(tmp_path / "baked"), LON, LAT) == pytest.approx(
            expected, abs=4
        )
