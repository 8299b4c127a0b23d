"""Each way of solving an implicit stage's equations, against a dense solve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.solver.linear import factoring
from fdlab.solver.linear.factoring import Singular, factor

STENCILS = [(-3, 7, -3), (-0.4, 1.5, -0.1), (-2, 1, 2), (-3, 4, 0), (0, -2, 3), (0, 0.5, 0.6), (1, 1e-17, 2)]


def three_point(stencil, lines, length, is_periodic, varies=False):
    matrix = np.zeros((lines, length, lines, length))
    for line, point, k in np.ndindex(lines, length, 3):
        if is_periodic or 0 <= point + k - 1 < length:
            matrix[line, point, line, (point + k - 1) % length] = stencil[k] * (1 + varies * line / 9 * (k == 1))
    return matrix.reshape(lines * length, -1)


def solver_of(matrix, lines):
    rows, columns = np.nonzero(matrix)
    return factor(lambda: iter([(rows, columns, matrix[rows, columns])]), len(matrix), lines)


@settings(max_examples=120)
@given(
    st.sampled_from(STENCILS), st.sampled_from([1, 2, 5]), st.sampled_from([4, 14, 90]), st.booleans(), st.booleans()
)
def test_lines_are_solved_to_round_off(stencil, lines, length, is_periodic, varies):
    matrix = three_point(stencil, lines, length, is_periodic, varies)
    right = np.random.default_rng(0).normal(size=(lines, length))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(factoring, "LEAST_LINES", 5)
        solve = solver_of(matrix, lines)
    for _ in range(2):
        found = solve(np.asfortranarray(right).copy(order="K")).ravel()
        assert np.abs(matrix @ found - right.ravel()).max() < 1e-13 * np.abs(matrix).max() * np.abs(found).max()


def test_a_singular_periodic_line_is_found():
    with pytest.raises(Singular):
        solver_of(three_point((0, 1, 1), 1, 40, True), 1)
