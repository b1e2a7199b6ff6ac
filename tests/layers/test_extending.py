"""The two recipes of docs/architecture.md, followed to the letter."""

import re
import shutil
import sys

import pytest
from support.oracle import ROOT
from support.photos import LAT, LON, RED, photo, plateau
from support.probes import collection

from ekm_viewer import Camera, Globe
from ekm_viewer.base import resources
from ekm_viewer.providers import kinds, registry
from ekm_viewer.streaming import channels


def example(language, word):
    manual = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    return next(
        text for text in re.findall(rf"```{language}\n(.*?)```", manual, re.S) if word in text
    )


def test_a_new_kind_of_source_is_one_module(tmp_path, monkeypatch, request, open_layers):
    (folder := tmp_path / "kinds").mkdir()
    (folder / "level.py").write_text(example("python", "SourceKind("))
    monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(folder)])
    request.addfinalizer(registry.own_kinds.cache_clear)
    request.addfinalizer(lambda: sys.modules.pop(f"{kinds.__name__}.level", None))
    registry.own_kinds.cache_clear()
    open_layers(collection(tmp_path, '<Level height="120" credit="Me"/>')).save(
        tmp_path / "saved.xml"
    )
    with Globe(tmp_path / "saved.xml") as globe:
        assert globe.heights(LON, LAT).orthometric_m == pytest.approx(120, abs=0.01)
    assert '<Level height="120" credit="Me" />' in (tmp_path / "saved.xml").read_text()


def test_a_new_channel_is_one_entry_and_its_shader(tmp_path, monkeypatch, request, open_studio):
    names = dict(vars(channels))
    exec(example("python", "Channel("), names)
    channels.CHANNELS.append(names["FLOOD"])
    request.addfinalizer(channels.CHANNELS.pop)
    monkeypatch.setattr(
        resources, "SHADERS", shutil.copytree(resources.SHADERS, tmp_path / "shaders")
    )
    shader = resources.SHADERS / "terrain" / "terrain.frag"
    declarations, _, use = example("glsl", "(flood").partition("// In main")
    text = shader.read_text().replace("in vec2 v_grid;", f"{declarations}in vec2 v_grid;")
    shader.write_text(text.replace("#ifdef CONTOURS\n", f"//{use}#ifdef CONTOURS\n"))
    options = {"size": (32, 32)}
    studio = open_studio(
        plateau(tmp_path / "dem.tif", 900), photo(tmp_path / "red.tif", RED), **options
    )
    assert studio.picture(Camera(LON, LAT, 3000))[16, 16].tolist() == list(RED)
    stack = studio.loop.scene.stack
    studio.loop.change(stack=stack.without(stack.layers[0].id))  # It follows the layers too.
    assert studio.picture(Camera(LON, LAT, 3000))[16, 16].tolist() == [0, 0, 255]
