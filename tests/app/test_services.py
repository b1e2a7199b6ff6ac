"""The window's switch for online sets, and its list of a service's layers."""

import numpy as np
import pytest
from support.desktop import Desktop, eventually
from support.photos import BLUE, RED, photo
from support.services import serve_wms, wms_layer
from support.tiles import plain
from support.tilesets import ONLINE_RGB

from ekm_viewer.app.offer import caption
from ekm_viewer.collection import arguments
from ekm_viewer.providers.pasted import OfferedLayer, SeveralLayersError


@pytest.mark.thorough
def test_the_switch_changes_only_what_lies_beneath(open_user, mirror):
    user = open_user(base=True)
    editor, before, camera = user.viewer.layers, user.viewer.layers.stack.layers, user.camera
    for name in ("earth", "usa", None):
        editor.go_online(name)
        while editor.is_busy:
            user.viewer.tasks.deliver()
        assert [one.online_set for one in editor.stack.layers[-3:-1]] == [name, name]
        assert editor.stack.offline().layers == before
    assert user.camera == camera


def test_several_layers_are_offered_searched_and_added(open_user, tmp_path, monkeypatch):
    user, error = open_user(), SeveralLayersError("It has several layers.")
    red = OfferedLayer("r", "Red\0 Ortho https://h/?key=1", str(photo(tmp_path / "r.tif", RED)))
    error.layers = (OfferedLayer("b", "Blue ortho", "b.tif"), red)

    def service(pasted):
        if pasted.name == "service":
            raise error

    monkeypatch.setattr(arguments, "_service", service)
    user.viewer.open(["service"])
    user.wait()
    offer = user.viewer.offer
    assert (list(offer.found), user.told) == (list(error.layers), "")
    offer.search = "ORTHO red"
    assert [caption(one) for one in offer.found] == ["Red Ortho https://h/  (r)"]
    monkeypatch.setattr(user.viewer.navigator, "bring_into_view", lambda _: None)
    user.viewer.take_offer(offer, red)
    user.wait()
    assert user.told == "Added r.tif"
    user.press("escape")
    assert user.viewer.offer is None
    user.desktop.request_close.assert_not_called()


@pytest.mark.thorough
def test_a_service_on_the_command_line_offers_its_layers(display, tmp_path, closer, server):
    layers = wms_layer("red") + wms_layer("blue").replace("Map of", "100%s ##")
    tile = 200, {}, plain(*BLUE, size=512)
    address = serve_wms(server, tile, layers=layers, bounds=(9.9, 19.9, 10.1, 20.1))
    options = "--no-base", "--plain", "--size", "640x480", "--camera", "10,20,4000,0,-90"
    desk = closer(Desktop(display, tmp_path, address, *options))
    desk.at_rest()
    desk.do("mousemove 100 50 click 1 sleep 0.4 type blue")
    desk.do("sleep 0.4 mousemove 100 73 click 1")
    eventually(lambda: np.abs(desk.screen(640, 400)[330, 600] - BLUE).max() < 6)
    assert not any("red" in path for _, path, _ in server.requests)
    desk.quit("ctrl+q")


@pytest.mark.thorough
def test_the_switch_in_the_window_goes_online_and_back(display, tmp_path, closer, mirror):
    options = "--no-base", "--plain", "--size", "640x480", "--camera", "10,20,900000,0,-90"
    desk = closer(Desktop(display, tmp_path, *options))
    desk.at_rest()
    desk.do("key Tab sleep 0.4 mousemove 108 27 click 1 sleep 0.4")
    assert not mirror.requests
    for is_on in (True, False):
        desk.do("mousemove 28 117 click 1")
        eventually(lambda on=is_on: (desk.screen(640, 400)[330, 600].tolist() == ONLINE_RGB) == on)
    desk.quit("ctrl+q")
