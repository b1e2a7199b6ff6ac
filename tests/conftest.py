import os
import subprocess
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings
from support import rasters
from support.server import Server
from support.studio import Studio
from support.tilesets import mirrored

from ekm_viewer.catalog.description import Arguments
from ekm_viewer.catalog.style import Style
from ekm_viewer.collection.arguments import gather
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.providers.stores import Stores, download
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.quality import choose_quality
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.scene.scene import Scene
from ekm_viewer.streaming.producer import TileProducer
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.terrain.height_sampler import HeightSampler

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """No test touches the user's cache."""
    folder = tmp_path_factory.mktemp("cache")
    os.environ["EKM_CACHE_DIR"] = str(folder)
    os.environ["EKM_FILE_DIALOGS"] = "0"  # Whatever this machine has.
    os.environ["EKM_ONLINE_MIRROR"] = "none"  # An error, so that no test reaches a real service.
    return folder


@pytest.fixture(scope="session")
def shared_graphics():
    """Without a context this raises, so that GL tests fail rather than skip."""
    with closing(Graphics.headless()) as context:
        yield context


@pytest.fixture
def graphics(shared_graphics):
    """Made current for each test, since a `Globe` has a context of its own."""
    with shared_graphics.current():
        yield shared_graphics


@pytest.fixture
def closer():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def open_layers(closer, tmp_path_factory):
    cache_folder = tmp_path_factory.mktemp("cache")

    def open_it(*sources, base=False, **options):
        arguments = Arguments([str(source) for source in sources], base=base, **options)
        collection = gather(arguments, partial(download, cache_folder))
        return closer(open_stack(collection, Stores(cache_folder)))

    return open_it


@pytest.fixture
def open_sampler(closer, open_layers):
    """Gives a function from longitudes and latitudes to soundings."""

    def open_it(*sources, **options):
        stack = open_layers(*sources, **options)
        sampler = HeightSampler(closer(Streamer(TileProducer(stack), 64 << 20)))
        return lambda lon, lat: sampler.sample_heights(
            *np.broadcast_arrays(np.atleast_1d(lon) * 1.0, lat)
        )

    return open_it


@pytest.fixture
def open_studio(graphics, closer, open_layers):
    def open_it(
        *sources,
        base=False,
        datum=None,
        size=(960, 540),
        style=None,
        preset="auto",
        data=(),
        **changes,
    ):
        quality = replace(choose_quality(preset, graphics), **changes)
        stack = open_layers(*sources, base=base, datum=datum, data=data)
        return Studio(
            closer(
                FrameLoop(
                    graphics,
                    quality,
                    Scene(stack=stack, size=size, style=style or Style(plain=True)),
                )
            )
        )

    def check():
        assert graphics.gl.error == "GL_NO_ERROR"

    closer(SimpleNamespace(close=check))  # Closed last, so that it sees the clean-up too.
    return open_it


@pytest.fixture
def orange(tmp_path):
    values = np.broadcast_to(np.array([200, 120, 40], np.uint8)[:, None, None], (3, 90, 180))
    return rasters.write(tmp_path / "orange.tif", values, rasters.north_up(-180, 90, 2))


@pytest.fixture
def server(closer, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return closer(Server())


@pytest.fixture
def mirror(server, monkeypatch):
    """The server, in place of those of the online sets."""
    monkeypatch.setenv("EKM_ONLINE_MIRROR", server.url)
    server.answer = mirrored
    return server


@pytest.fixture
def display():
    command = "Xvfb -displayfd 1 -screen 0 640x480x24 -nolisten tcp -noreset"
    with subprocess.Popen(command.split(), stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()
