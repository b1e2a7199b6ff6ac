"""After any history, a page table finds each tile where it was put, or not at all."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ekm_viewer.clipmap.needs import Needs, Priority
from ekm_viewer.clipmap.pages import NO_PAGE, Content, PageTable, tile_ids
from ekm_viewer.geodesy.partition import Partition

PAGES = 6

# Columns that are a window apart, a turn apart, and on both sides of 180°.
tiles = st.tuples(
    st.sampled_from(list(Partition)),
    st.sampled_from([9, 23]),
    st.sampled_from([-1, 0, 1, 128, 511, 512]),
    st.sampled_from([200, 201, 328]),
)
frames = st.lists(tiles, max_size=PAGES, unique_by=lambda t: (*t[:2], t[2] % 128, t[3] % 128))


@settings(max_examples=150)
@given(st.lists(st.tuples(frames, st.integers(0, PAGES)), max_size=12))
def test_any_moves_jumps_and_late_tiles_leave_each_page_with_its_own_tile(history):
    table, pool, entered = PageTable(np.arange(PAGES)), {}, set()
    for needed, arrivals in history:
        ids = np.array([tile_ids(*tile) for tile in needed], np.int64)
        places = [(part, level, x % 2**level, y) for part, level, x, y in needed]
        held = table.pin(ids) != NO_PAGE
        for index in np.flatnonzero(~held)[:arrivals]:
            page, evicted = table.allot(int(ids[index]), Content.EXACT)
            pool[page], held[index] = places[index], True
            entered = entered - {evicted} | {ids[index]}
        pages = table.find(ids)
        assert (pages != NO_PAGE).tolist() == held.tolist()
        assert all(pool[page] == places[i] for i, page in enumerate(pages) if held[i])
        # The GPU's table, which is told of each eviction, names no page that has gone to another.
        assert all(tile in table for tile in entered)


def test_the_tile_that_has_been_out_of_use_for_longest_goes_first():
    table, ids = PageTable(np.arange(3)), tile_ids(Partition.NORTH, 5, np.arange(4), 7)
    for tile in (0, 1, 2, 0, 3):
        if table.pin(ids[[tile]])[0] == NO_PAGE:
            table.allot(int(ids[tile]), Content.EXACT)
    assert (table.find(ids) != NO_PAGE).tolist() == [True, False, True, True]


def test_when_pages_run_short_the_view_comes_first_and_then_the_near():
    priorities = np.array([Priority.LATER, Priority.NOW, Priority.NOW, Priority.NOW])
    kept, refused = Needs(np.arange(4), priorities, np.array([0.0, 3, 1, 2])).split(2)
    assert (kept.tiles.tolist(), refused.tiles.tolist()) == ([2, 3], [1])
