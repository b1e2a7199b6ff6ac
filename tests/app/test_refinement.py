"""The window at rest, with no window."""

import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.user import HOME

from ekm_viewer.app import refinement
from ekm_viewer.app.gestures import Drag
from ekm_viewer.navigation.flight import Flight, Keyframe
from ekm_viewer.render.renderer import Renderer
from ekm_viewer.streaming.producer import TileProducer
from ekm_viewer.streaming.progress import Progress

SKYLINE = replace(HOME, pitch_deg=-12)
GROUND = 150
"""The red of ground that has no imagery. The sky is black."""


@pytest.fixture
def user(open_user, monkeypatch):
    """Who has just come to a loaded view of the horizon."""
    monkeypatch.setattr(refinement, "_STEP_PX", dict.fromkeys((True, False), 30_000))
    user = open_user()
    user.viewer.pilot.jump_to(SKYLINE)
    user.wait()
    return user


@pytest.fixture
def begun(monkeypatch):
    """The frames whose refinement was begun."""
    frames, draw = [], Renderer.draw_in_steps
    monkeypatch.setattr(
        Renderer, "draw_in_steps", lambda self, *args: frames.append(args[0]) or draw(self, *args)
    )
    return frames


def levels(picture):
    """The samples out of four that meet the ground, in any pixel."""
    return np.unique((picture[..., 0] / GROUND * 4).round()).tolist()


def shown(user):
    return user.loop.renderer.picture()


def frame(user, seconds=0.25):
    planned = user.tick(seconds)
    user.viewer.draw(planned)
    return planned


def begin_refining(user):
    while not user.viewer.is_drawing:
        finished = user.loop.streamer.finished
        if not (planned := frame(user)).progress.full_detail:
            user.loop.await_tiles(planned, finished)


def test_the_picture_is_refined_in_steps_all_at_once_and_then_left_alone(user, begun):
    quick = shown(user)
    assert levels(quick) == [0, 4]
    begin_refining(user)
    for steps in itertools.count(1):
        assert user.viewer.is_refining
        assert np.array_equal(shown(user), quick)
        user.point((10 * steps, 200))
        user.commands.press("m")  # Panels come and go.
        if frame(user) and not user.viewer.is_drawing:
            break
    assert steps > 400 * 260 / 30_000 + 4
    assert levels(shown(user)) == [0, 1, 2, 3, 4]
    assert not any(user.viewer.draw(user.tick(5)) for _ in range(3))
    assert not user.viewer.is_refining
    assert len(begun) == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda user: user.viewer.pilot.jump_to(replace(SKYLINE, pitch_deg=-10)),
        lambda user: user.viewer.restyle(exaggeration=1.1),
        lambda user: user.loop.change(size=(300, 200)),
        lambda user: user.viewer.choose_mesher("patches"),
    ],
    ids=["camera", "style", "size", "mesher"],
)
def test_any_change_ends_it_at_once_and_it_follows_again(user, change):
    begin_refining(user)
    change(user)
    assert not frame(user, 0.01).state.is_refined
    assert not user.viewer.is_drawing
    assert levels(shown(user)) == [0, 4]
    at_rest = user.viewer.settle()
    assert levels(at_rest) == [0, 1, 2, 3, 4]
    user.loop.renderer.draw_antialiased(user.tick())
    assert np.array_equal(at_rest, shown(user))


def test_it_waits_for_a_moments_rest_and_for_the_hand_to_let_go(user):
    user.viewer.pilot.jump_to(replace(SKYLINE, alt_m=5601))
    assert not any(frame(user, 0.02).state.is_refined for _ in range(10))
    user.viewer.is_handled = True
    user.mouse.press(Drag.PAN, user.time_s)
    assert not any(frame(user, 5).state.is_refined for _ in range(3))
    user.mouse.release(user.time_s)
    user.viewer.player.load(Flight([Keyframe(0, user.camera), Keyframe(100, user.camera)]))
    user.viewer.is_handled = False
    assert not any(frame(user, 5).state.is_refined for _ in range(3))
    user.press("space")
    assert frame(user, 5).state.is_refined


def test_tiles_that_trickle_in_do_not_start_it_over(user, begun, monkeypatch):
    turn, make = threading.Semaphore(0), TileProducer.make
    monkeypatch.setattr(
        TileProducer, "make", lambda *args: turn.acquire(timeout=60) and make(*args)
    )
    try:
        user.viewer.pilot.jump_to(replace(SKYLINE, lon_deg=20))
        # While they stall, what there is gets refined after a few seconds, and only once.
        assert not any(frame(user, 1).progress.full_detail for _ in range(40))
        assert (len(begun), user.viewer.is_refining) == (1, False)
        for tiles in itertools.count():  # noqa: B007
            finished = user.loop.streamer.finished
            if frame(user, 1e-3).progress.full_detail:
                break
            turn.release()
            user.loop.streamer.wait(finished, 0.25)
    finally:
        turn.release(10**6)
    assert tiles > 5
    assert levels(user.viewer.settle()) == [0, 1, 2, 3, 4]
    assert len(begun) == 2


def test_a_screenshot_is_smooth_though_the_camera_has_not_rested(user, tmp_path):
    user.viewer.restyle(antialias=3)
    frame(user)
    user.commands.press("p")
    shot = np.asarray(Image.open(next(tmp_path.glob("ekm-*.png"))))
    assert np.unique((shot[..., 0] / GROUND * 9).round()).tolist() == list(range(10))


def test_it_does_not_draw_while_tiles_keep_coming_unless_they_take_very_long(user):
    loaded, work = user.tick(0), refinement.Refinement(user.loop.renderer)
    work.follow(0, "a view", is_busy=False)
    work.note_shown(0, loaded, is_new=True)
    for second in range(1, 17):
        work.follow(second, "a view", is_busy=False)
        assert (work.is_on, work.frame) == (True, None)
        work.advance(second, replace(loaded, progress=Progress(lacking=100 - second)))
    assert work.frame is not None
