import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fdlab.analysis.measures.convergence import restrict
from fdlab.problems.grid import Axis, Grid

points = st.tuples(st.integers(8, 24), st.booleans())


@given(points, points, points, points)
def test_a_polynomial_is_carried_exactly_between_any_rectangles(x, y, other_x, other_y):
    def grid(along_x, along_y):
        return Grid((Axis(-1, 1, *along_x, periodic=False), Axis(0, 2, *along_y, periodic=False)))

    def values(grid):
        x, y = grid.points()
        return np.array([x**7 * (y - 1) ** 3 + 1j * y, x + y])

    source, target = grid(x, y), grid(other_x, other_y)
    np.testing.assert_allclose(restrict(values(source), source, target), values(target), atol=1e-11)


@given(st.booleans(), st.booleans(), st.integers(5, 90))
def test_a_periodic_line_wraps_round(centers, other_centers, cells):
    source, target = Grid((Axis(3, 4, 60, centers),)), Grid((Axis(3, 4, cells, other_centers),))
    found = restrict(np.sin(2 * np.pi * source.points()[0] + 1), source, target)
    np.testing.assert_allclose(found, np.sin(2 * np.pi * target.points()[0] + 1), atol=1e-10)


def test_shared_points_are_copied():
    values = np.random.default_rng(0).random(18)
    assert (restrict(values, Grid((Axis(0, 1, 18, True),)), Grid((Axis(0, 1, 6, True),))) == values[1::3]).all()
