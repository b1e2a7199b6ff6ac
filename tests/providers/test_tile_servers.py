"""Tile addresses, and the ways in which servers say that they have no tile."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw
from support.probes import collection
from support.tiles import LON, picture, plain, value_at

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Arguments
from ekm_viewer.collection.arguments import gather
from ekm_viewer.providers.tiles.template import filled, tile_template

GREEN = plain(0, 200, 0)


def zoom_of(path):
    return int(re.findall(r"/(\d+)", path)[-3])


def up_to(last, beyond):
    return lambda path, _: (200, {}, GREEN) if zoom_of(path) <= last else beyond


def imagery(server, folder, attributes='maxZoom="12"'):
    address = f"{server.url}/{{z}}/{{x}}/{{y}}.png?key=SECRET"
    return collection(folder, f'<Tiles url="{address}" {attributes}/>', "imagery")


def notice():
    grey = Image.new("RGB", (256, 256), (204, 204, 204))
    ImageDraw.Draw(grey).text((60, 120), "Nothing to see here", fill="white")
    return picture(grey, "JPEG")


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("{s}.h/{z}/{x}/{y}{r}.png", "a.h/3/3/5.png"),
        ("{b-d}.h/{ZOOM}/${x}/{-Y}{ratio}", "b.h/3/3/2"),
        ("t{1-4}.h/{level}/{col}/{row}", "t1.h/3/3/5"),
        ("{switch:one,two}.h/{z}/{x}/{ty}@2x", "one.h/3/3/2@2x"),
        ("h/?m={TileMatrix}&c={TileCol}&r={TileRow}", "h/?m=3&c=3&r=5"),
        ("h/a{q}.jpeg", "h/a213.jpeg"),
        ("h/%7Bz%7D/%7bx%7d/%7B-y%7D", "h/3/3/2"),
        ("h/{z}/{x}/{y}?id=%7Bab%7D", "h/3/3/5?id=%7Bab%7D"),
    ],
)
def test_the_usual_fields_are_filled(template, expected):
    (entry,) = gather(Arguments([f"https://{template}"], base=False)).entries
    assert filled(entry.template, 3, 3, 5, entry.tms) == f"https://{expected}"


@pytest.mark.parametrize(
    ("ending", "named"),
    [
        ("?key={apikey}", "{apikey}"),
        ("?key=tulip&style={variant}", "{variant}"),
        ("/{Time}.png?key=tulip", "{Time}"),
        ("?key={tulip}", "{***}"),
        ("/key/{tulip}/a.png", "{***}"),
    ],
)
def test_an_unknown_field_is_named_unless_it_may_be_a_key(ending, named):
    with pytest.raises(InputError, match=re.escape(f"field {named} is unknown")) as caught:
        tile_template("https://h/{z}/{x}/{y}" + ending, Path())
    assert "tulip" not in str(caught.value)


def test_an_entry_keeps_the_spelling_that_names_its_packs():
    (entry,) = gather(Arguments(["https://h/{z}/{x}/{y}"], base=False)).entries
    assert repr(entry) == (
        "TilesEntry(role=<Role.IMAGERY: 'imagery'>, priority=0, datum=None, credit='',"
        " built_in=False, visible=True, template='https://h/{z}/{x}/{y}', encoding=None, tms=False,"
        " min_zoom=0, max_zoom=18, tile_size=256, bounds=(-180.0, -90.0, 180.0, 90.0))"
    )


@pytest.mark.parametrize(
    "answer",
    [(200, plain(9, 9, 9, 0)), (200, notice()), (200, b""), (400, b""), (403, b"")],
    ids=["transparent", "notice", "empty", "400", "403"],
)
def test_the_zoom_before_fills_a_gap(open_layers, server, tmp_path, answer):
    server.answer = up_to(10, (answer[0], {}, answer[1]))
    assert value_at(open_layers(imagery(server, tmp_path))) == [0, 200, 0, 255]
    assert sum(zoom_of(path) < 10 for _, path, _ in server.requests) == (answer[0] != 200)


@pytest.mark.parametrize("colour", [(204, 204, 204), (255, 255, 255), (0, 0, 0)])
def test_a_tile_of_one_colour_is_no_gap(open_layers, server, tmp_path, colour):
    server.answer = up_to(10, (200, {}, plain(*colour)))
    assert value_at(open_layers(imagery(server, tmp_path))) == [*colour, 255]
    assert len(server.requests) == 1


def test_arcgis_is_asked_for_no_placeholders(open_layers, server):
    server.answer = up_to(18, None)
    value_at(open_layers(server.url + "/W/MapServer/tile/{z}/{y}/{x}?token=a"))
    assert server.requests[0][1].endswith("?token=a&blankTile=false")


def test_an_expired_key_is_an_error_and_leaves_no_gap(open_layers, server, tmp_path):
    server.answer = up_to(10, (403, {}, b""))
    value_at(stack := open_layers(path := imagery(server, tmp_path)))
    server.answer = up_to(-1, (403, {}, b""))
    with pytest.raises(InputError, match=r"HTTP 403.*key.*maxZoom") as caught:
        value_at(stack, LON + 5)
    assert "SECRET" not in str(caught.value)
    server.answer = up_to(10, (200, {}, plain(200, 0, 0)))
    assert value_at(open_layers(path)) == [200, 0, 0, 255]


@pytest.mark.parametrize(("stated", "contrast"), [("", 200), ('tileSize="256"', 0)])
def test_large_tiles_keep_their_detail(open_layers, server, tmp_path, caplog, stated, contrast):
    stripes = picture(np.indices((512, 512, 3))[1] % 2 * 200)
    server.answer = lambda *_: (200, {}, stripes)
    stack = open_layers(imagery(server, tmp_path, f'maxZoom="3" {stated}'))
    dark, light = (value_at(stack, 360 / 4096 * pixel, 20)[0] for pixel in (100.5, 101.5))
    assert light - dark == pytest.approx(contrast, abs=5)
    assert len(server.requests) == 1
    assert caplog.text.count('tileSize="512"') == (not stated)


def test_a_server_in_the_other_encoding_is_refused(open_layers, server, tmp_path):
    server.answer = lambda *_: (200, {}, plain(1, 173, 176))  # 1000 m.
    body = f'<Tiles url="{server.url}/{{z}}/{{x}}/{{y}}" encoding="terrarium"/>'
    with pytest.raises(InputError, match="as terrain-rgb, about 1,000 m"):
        value_at(open_layers(collection(tmp_path, body)))
