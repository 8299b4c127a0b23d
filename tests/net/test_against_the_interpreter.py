"""A typed formula runs as typed."""

from functools import partial
from random import Random

import numpy as np
import pytest
from interpreter import interpret
from literal_reading import literal_reading
from trials import MOST_REFUSED_SCHEMES, Tally, sampled

SEEDS_IN_A_BATCH = 25


@pytest.mark.parametrize("batch", range(4))
def test_random_schemes_give_what_their_text_says(batch):
    tally = Tally(MOST_REFUSED_SCHEMES)
    for seed in range(batch * SEEDS_IN_A_BATCH, (batch + 1) * SEEDS_IN_A_BATCH):
        tally.add(f"seed {seed}", literal_reading(Random(seed)))
    tally.assert_sound()


def test_the_analysis_lets_random_schemes_run_as_they_are():
    sampled("schemes", partial(literal_reading, paths=(), with_analysis=True), 8, MOST_REFUSED_SCHEMES).assert_sound()


@pytest.mark.parametrize(
    ("update", "factor"),
    [
        (["u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])"], lambda z: 1 - 0.4 * (1 - 1 / z)),
        (
            ["u[n+1,j] = u[n,j] - nu*(F[j+1/2] - F[j-1/2])", "F[j-1/2] = (u[n+1,j-1] + u[n+1,j])/2"],
            lambda z: 1 / (1 + 0.2 * (z - 1 / z)),
        ),
    ],
)
def test_the_interpreter_multiplies_a_mode_by_its_factor(update, factor):
    x = np.arange(7.0)
    found = interpret(update, {"u": {"u": "cos(2*pi*x/7)"}}, {"nu": ["0.4"]}, [x], [1.0], dt=0.1, steps=3)
    z = np.exp(2j * np.pi / 7)
    np.testing.assert_allclose(found["u"][0], (factor(z) ** 3 * z**x).real, atol=1e-13)
