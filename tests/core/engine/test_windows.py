import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hsid_qgis.engine.windows import EMPTY, Window, bounding_window, cut_aligned, window_shape

sides = st.integers(1, 90)


@given(
    sides,
    sides,
    st.tuples(sides, sides),
    st.integers(1, 5000),
    st.integers(0, 40),
    st.integers(0, 40),
)
def test_windows_cover_the_area_once_within_the_budget(height, width, unit, budget, row, column):
    area, seen = Window(row, column, height, width), np.zeros((row + height, column + width))
    for window in cut_aligned(area, window_shape(column + width, unit, budget)):
        assert 0 < window.size <= budget
        seen[window.slices] += 1
    assert (seen[area.slices] == 1).all()
    assert seen.sum() == area.size


def test_windows_of_many_bands_hold_no_more_values_than_those_of_few():
    few, many = (window_shape(100, (1, 100), 10**6, bands)[0] for bands in (256, 2048))
    assert many == few // 8


def test_windows_meet_join_and_find_their_pixels():
    first, second = Window(1, 2, 3, 4), Window(2, 5, 4, 3)
    assert first.intersection(second) == (2, 5, 2, 1)
    assert first.union(second) == (1, 2, 5, 6)
    assert first.union(EMPTY) == EMPTY.union(first) == first
    assert not first.intersection(Window(9, 9, 1, 1)).size
    assert first.mirrored(10) == (6, 2, 3, 4)
    assert bounding_window(first.positions(10), 10) == first
    inside, within = first.locate(np.array([2, 11, 12, 16, 35, 42]), 10)
    assert (np.flatnonzero(inside).tolist(), within.tolist()) == ([2, 4], [0, 11])


def test_the_window_around_some_places_is_that_around_their_positions(random):
    window = Window(3, 5, 7, 9)
    for size in (0, 1, 2, 5, 63):
        places = random.permutation(63)[:size]
        assert window.around(places) == bounding_window(window.positions(20)[places], 20)
