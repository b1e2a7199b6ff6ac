"""Hidden sources, overlays, dropped files, and saving a layer stack so that it opens the same."""

import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support.probes import patch_at
from support.rasters import north_up, write

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Arguments, LayerStyle, OverlayEntry, Place, Role
from ekm_viewer.collection.arguments import gather
from ekm_viewer.collection.saving import write_collection
from ekm_viewer.geodesy.sphere import lon_lat_deg
from ekm_viewer.layers.dropping import open_dropped
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.navigation.camera import Camera, Viewpoint
from ekm_viewer.providers.stores import Stores

EVERYTHING = """<MapCollection ellipsoid="grs80">
  <Map type="heights">
    <Raster path="data/*.tif" priority="2" crs="EPSG:4326" units="ft" nodata="-1" bands="1"
            variable="z" datum="data/low.tif" credit="A &amp; &lt;B&gt; &quot;Zürich&quot;&#10;C"/>
    <Tiles url="tiles/{z}/{x}/{-y}.png" encoding="terrarium" minZoom="2" tileSize="512"
           bounds="170,-10,-170,10" visible="false"/>
    <Procedural seed="3" amplitude="10.5" priority="0"/>
    <Cone top="2000" datum="ellipsoid"/>
    <BuiltIn hide="etopo5"/>
  </Map>
  <Map name="GeoNorthTex" type="DXT1">
    <Sections path="data" pattern="E_%X3_%Y3.dx1" Xll="-180" Yll="-50" secX="1" secY="2"
              secXsize="600" secYsize="300" pixXsize="0.0333333333333333" pixYsize="0.1"
              topDown="true"/>
  </Map>
  <Map type="imagery">
    <Raster stretch="0,3000"><File path="data/low.tif"/><File path="data/high.tif"/></Raster>
    <BuiltIn visible="false"/>
  </Map>
  <Overlay path="walk.GPX" colour="#ff8000" visible="false" credit="Me"/>
  <Place name="Töss's" camera="8.7,47.5,300agl,10,-15"/>
  <View camera="1,2,3,4,-5" fov="40"/>
</MapCollection>
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "survey [1]"
    (folder / "data").mkdir(parents=True)
    for name, height in (("low", 100), ("high", 900)):
        values = np.full((20, 20), height, np.float32)
        write(folder / "data" / f"{name}.tif", values, north_up(10, 20, 0.01))
    (folder / "walk.GPX").write_text('<gpx><wpt lat="47" lon="8"/></gpx>')
    monkeypatch.chdir(folder)
    return folder


def collection(body):
    Path("map.xml").write_text(f"<MapCollection>{body}</MapCollection>", "utf-8")
    return "map.xml"


def names(stack):
    """From the top down."""
    return [layer.name for layer in reversed(stack.own_layers)]


def extended(stack, dropped):
    return open_dropped(stack, [str(name) for name in dropped]).onto(stack)


def test_every_kind_of_entry_survives_saving_elsewhere(folder, monkeypatch):
    cone = [SimpleNamespace(name="Cone")]
    monkeypatch.setattr("ekm_viewer.providers.registry.entry_points", lambda group: cone)
    (folder / "map.xml").write_text(EVERYTHING, "utf-8")
    first = gather(Arguments([str(folder / "map.xml")]))
    assert first.overlays == (
        OverlayEntry(
            path=folder / "walk.GPX", style=LayerStyle(False), colour=(255, 128, 0), credit="Me"
        ),
    )
    assert first.view == Viewpoint(Camera(1, 2, 3, 4, -5, 40))
    assert [e.style.visible for e in first.entries if e.built_in] == [0, 1, 1, 0, 0, 0]
    saved = folder.parent / "saved.xml"
    write_collection(saved, first, True)
    again = gather(Arguments([str(saved)]))
    assert again == first
    assert 'path="survey [[]1]/data/*.tif"' in saved.read_text("utf-8")


@pytest.mark.parametrize("base", [True, False])
def test_a_folder_of_both_roles_reopens_with_the_same_heights_and_colours(
    folder, open_layers, base
):
    for number in (1, 2):  # They share one stretch only while they are one entry.
        ramp = np.arange(1200, dtype=np.uint16).reshape(3, 20, 20) * number
        write(folder / "data" / f"photo{number}.tif", ramp, north_up(9.9 + number / 10, 20, 0.01))
    first = open_layers("data", "*.gpx", base=base)
    first.save(Path("out/map.xml"), Viewpoint(Camera(1, 2, 3), above_ground=True))
    again = open_layers("out/map.xml", base=True)
    patch = patch_at(10.1, 19.9, 14, 32)
    assert np.array_equal(again.heights.heights_m(patch), first.heights.heights_m(patch))
    assert np.array_equal(again.imagery.colours(patch), first.imagery.colours(patch))
    assert [len(again.heights.sheets), len(again.imagery.sheets)] == [2 + 3 * base] * 2
    assert again.collection.view == Viewpoint(Camera(1, 2, 3), above_ground=True)
    assert [entry.path for entry, _ in again.overlays] == [Path("out/../walk.GPX")]


def test_a_saved_folder_stays_a_folder_and_a_bad_save_changes_nothing(folder, open_layers, closer):
    stack = open_layers("data", "walk.GPX")
    stack.save(Path("map.xml"), None)
    before = Path("map.xml").read_text()
    assert '<Raster path="data" />' in before
    for name in ("data/../data/low.tif", "walk.GPX"):
        with pytest.raises(InputError, match="one of the sources"):
            stack.save(Path(name), None)
    with pytest.raises(InputError, match="no name for a collection"):
        stack.save(Path("data/low.tif.aux.xml"), None)
    belled = replace(stack.collection, places=(Place("a\a", Viewpoint(Camera(1, 2, 3))),))
    with pytest.raises(InputError, match=r"not saved: .*\\x07"):
        closer(open_stack(belled, Stores(folder / "cache"))).save(Path("map.xml"), None)
    assert Path("map.xml").read_text() == before


def test_what_is_hidden_is_listed_but_neither_drawn_nor_framed(folder, open_layers):
    rasters = '<Raster path="data/high.tif" visible="no"/>'
    overlay = '<Overlay path="walk.GPX"/>'
    stack = open_layers(collection(f'<Map type="heights">{rasters}</Map>{overlay}'))
    assert (len(stack.sources), stack.heights.sheets) == (1, [])
    assert lon_lat_deg(stack.area_of_interest.centre) == pytest.approx((8, 47))
    assert open_layers(collection(overlay.replace("/>", ' visible="0"/>'))).area_of_interest is None


def test_built_in_keeps_the_earth_under_a_collection_unless_no_base_is_given(folder):
    path = collection('<Map type="heights"><Raster path="data"/><BuiltIn/></Map>')
    found = gather(Arguments([path]))
    assert {entry.role for entry in found.entries if entry.built_in} == {Role.HEIGHTS, Role.IMAGERY}
    assert "North Pole" in [place.name for place in found.places]
    assert len(gather(Arguments([path], base=False)).entries) == 1


def test_dropped_files_lie_on_top_once_and_side_files_are_skipped(folder, open_layers):
    for name in ("a[1].tif", "a1.tif"):
        shutil.copy("data/low.tif", name)
    for name in ("a[1].tfw", "a[1].tif.aux.xml", "lone.prj"):
        Path(name).touch()
    path = collection('<Map type="heights"><Raster path="data/low.tif" visible="false"/></Map>')
    first = open_layers(path)
    dropped = ["a[1].tfw", "a[1].tif", "a[1].tif.aux.xml", "data", "walk.GPX"]
    more = extended(first, [folder / name for name in dropped])
    assert names(more) == ["walk.GPX", "a[1].tif", "high.tif", "low.tif"]
    assert all(layer.style.visible for layer in more.layers)
    assert extended(more, [*dropped, path]).collection == more.collection
    missing, lone = open_dropped(first, ["lone.prj", "a[0-9].tif"]).errors
    assert ("no such file" in str(missing), "side file" in str(lone)) == (True, True)


def test_a_dropped_collection_brings_only_its_own(folder, open_layers):
    path = collection(
        '<Map type="heights"><Raster path="data"/><BuiltIn/></Map>'
        '<Place name="Here" camera="1,2,3,4,5"/><View camera="1,2,3,4,5"/>'
    )
    more = extended(open_layers(), [path, f"./{path}"])
    assert [layer.name for layer in more.layers] == ["data (2 files)"]
    assert ([place.name for place in more.places], more.settings.view) == (["Here"], None)
