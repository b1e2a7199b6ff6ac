"""After any history, a toroidal window holds exactly what a fresh load would."""

import numpy as np
from ekm_viewer.clipmap.window import ToroidalWindow
from hypothesis import given, settings
from hypothesis import strategies as st

SIZE = 512


def texels(level, x0, y0, x1, y1):
    """Every texel of a level has a value of its own."""
    turn = 256 << level
    return np.arange(y0, y1)[:, None] * turn + np.arange(x0, x1) % turn


class Texture:
    def __init__(self, level):
        self.level = level
        self.window = ToroidalWindow(level, SIZE, lambda tile: True)
        self.values = np.full((SIZE, SIZE), -1)
        self.uploaded = 0

    def deliver(self, tile):
        x, y = 256 * tile[0], 256 * tile[1]
        data = texels(self.level, x, y, x + 256, y + 256)
        for (x0, y0, x1, y1), to_x, to_y in self.window.fill(tile):
            assert not any(n % 4 for n in (x0, y0, x1, y1, to_x, to_y)), "BC1 needs whole blocks"
            self.values[to_y : to_y + y1 - y0, to_x : to_x + x1 - x0] = data[y0:y1, x0:x1]
            self.uploaded += (x1 - x0) * (y1 - y0)

    def deliver_all(self):
        for tile in list(self.window.missing):
            self.deliver(tile)

    def wrong(self, x, y):
        """Which texels of the window at (x, y) are not what they should be."""
        return np.roll(self.values, (-y, -x), axis=(0, 1)) != texels(
            self.level, x, y, x + SIZE, y + SIZE
        )


steps = st.one_of(
    st.tuples(st.just("move"), st.integers(-9, 9), st.integers(-9, 9)),
    st.tuples(st.just("move"), st.integers(-400, 400), st.integers(-30, 30)),
    st.tuples(st.sampled_from(["arrive", "cancel"]), st.integers(0, 999), st.integers(1, 9)),
)


@settings(max_examples=120)
@given(st.integers(2, 6), st.lists(steps, max_size=25))
def test_any_moves_jumps_and_late_or_cancelled_tiles_end_like_a_fresh_load(level, history):
    texture, turn = Texture(level), 256 << level
    x, y, asked = -SIZE // 2, 4096, []  # It starts on 180°.
    texture.window.move_to(x, y)
    for action, a, b in history:
        asked += [tile for tile in texture.window.missing if tile not in asked]
        if action == "move":
            x, y = (x + 32 * a + SIZE // 2) % turn - SIZE // 2, max(y + 32 * b, 0)
            texture.window.move_to(x, y)
        for _ in range(0 if action == "move" else min(b, len(asked))):
            tile = asked.pop(a % len(asked))  # Perhaps asked for many moves ago.
            if action == "arrive":
                texture.deliver(tile)
        # At every moment, whatever is not declared missing is right.
        wrong = texture.wrong(x, y)
        for x0, y0, x1, y1, _ in texture.window.parts:
            wrong[y0 - y : y1 - y, x0 - x : x1 - x] = False
        assert not wrong.any()
    texture.deliver_all()
    fresh = Texture(level)
    fresh.window.move_to(x, y)
    fresh.deliver_all()
    assert not texture.wrong(x, y).any()
    assert np.array_equal(texture.values, fresh.values)


@given(st.integers(-15, 15), st.integers(-15, 15))
def test_a_move_uploads_only_the_new_strips_even_across_180(dx, dy):
    texture, turn = Texture(5), 256 << 5
    texture.window.move_to(-SIZE // 2, 1024)
    texture.deliver_all()
    texture.uploaded = 0
    texture.window.move_to(32 * dx % turn - SIZE // 2, 1024 + 32 * dy)
    texture.deliver_all()
    assert texture.uploaded == SIZE**2 - (SIZE - 32 * abs(dx)) * (SIZE - 32 * abs(dy))


def test_an_invalidated_tile_is_replaced_whole_though_the_window_has_crossed_180():
    texture, turn = Texture(5), 256 << 5
    texture.window.move_to(-SIZE // 2, 1024)
    texture.deliver_all()
    for tile in texture.window.tiles():
        texture.window.invalidate(tile)
    texture.values[:] = -1
    texture.window.move_to(x := turn - SIZE // 2 - 64, 1024)
    assert 0 < len(texture.window.missing) < len(texture.window.outdated) + 3
    for tile in [*texture.window.outdated, *texture.window.missing]:
        texture.deliver(tile)
    assert not texture.wrong(x, 1024).any()
    assert not len(texture.window.parts)


def test_it_looks_ahead_along_its_last_move():
    window = ToroidalWindow(8, SIZE, lambda tile: True)
    window.move_to(1024 - 64, 1024)
    window.move_to(1024, 1024)
    assert sorted(window.ahead) == [(6, 4), (6, 5)]


def test_levels_that_hold_the_whole_planet_can_share_a_layer():
    rows = []
    for level in range(4):
        window = ToroidalWindow(level, 2048, lambda tile: True)
        window.move_to(12345, 678)
        rows += range(window.area.y0, window.area.y1)
        assert (window.area.y1 / (256 << level) - 0.5) * 360 > 55
    assert len(rows) == len(set(rows))
