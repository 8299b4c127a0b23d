"""Rewritten trees against the same sums in whole numbers, where nothing rounds."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.tree import field
from fdlab.solver.kernels.kernel import operations_in
from fdlab.solver.kernels.rewriting import by_differences, streamline

P, Q = field("p"), field("q")
VALUES = dict(zip((P, Q), np.random.default_rng(0).integers(-99, 99, (2, 9, 11)).astype(float), strict=True))
OFFSETS = st.tuples(st.integers(-1, 1), st.integers(-1, 1))


@given(OFFSETS, OFFSETS, st.sampled_from([0, 0, 1]), st.sampled_from([2, 2, -2, 3]), st.sampled_from([P, P, Q]))
def test_sums_that_look_like_second_differences_keep_their_values(place, step, slip, weight, last):
    before, after = np.subtract(place, step).tolist(), (np.add(place, step) + slip).tolist()
    for start in (P.at(*before) - weight * P.at(*place), P.at(*before) + weight * P.at(*place)):
        tree = start + last.at(*after)
        np.testing.assert_array_equal(evaluate(by_differences(streamline(tree)), VALUES), evaluate(tree, VALUES))


def test_a_second_difference_takes_two_passes():
    tree = streamline(P.at(0, 1) - 2 * P + P.at(0, -1))
    assert operations_in([by_differences(tree)]) == ["sub", "sub"]
