"""On random linear equations, the order that is predicted is the one that runs show."""

import numpy as np
import pytest
from helpers import experiment
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from fdlab.experiment.loader import load_experiment
from fdlab.runner.case import run_case

STEPPERS = ["backward_euler", "trapezoidal", "tr_bdf2", "bdf2"]
schemes = st.sampled_from(
    [
        "btcs",
        "crank_nicolson",
        *(f"{space}+{each}" for space in ("central2", "central4", "upwind3") for each in STEPPERS),
    ]
)


def draw_matrices(seed, count, highest):
    """The coefficient of each derivative. Odd ones are symmetric and even ones damp, so every mode is bounded."""
    random = np.random.default_rng(seed)
    matrices = []
    for order in range(highest + 1):
        root = np.triu(random.uniform(0.5, 1, (count, count)) * random.choice([-1, 1], (count, count)))
        matrix = root + root.T if order % 2 else -((-1) ** (order // 2)) * root @ root.T
        is_present = order == highest or random.random() < 0.7
        matrices.append(np.round(matrix / max(order, 1) ** 2, 3) * is_present)
    return matrices


def typed(matrices, names):
    def terms(row):
        for order, matrix in enumerate(matrices):
            suffix = f"_{'x' * order}" if order else ""
            yield from (f"({weight})*{name}{suffix}" for weight, name in zip(matrix[row], names, strict=True))

    return [f"{name}_t = {' + '.join(terms(row))}" for row, name in enumerate(names)]


@settings(max_examples=10, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.integers(1, 2), st.integers(1, 4), schemes, st.sampled_from([1, 2]))
def test_the_predicted_order_is_observed(seed, count, highest, scheme, exponent):
    matrices, names = draw_matrices(seed, count, highest), "uv"[:count]
    symbol = sum(matrix * 1j**order for order, matrix in enumerate(matrices))
    # The wave changes by about its own size, so that no error's leading term is small by chance.
    end = float(1 / np.linalg.norm(symbol, 2))
    cases = load_experiment(
        experiment(
            pde={"equation": typed(matrices, names)},
            scheme=scheme,
            domain=[0, "2*pi"],
            cells=[256, 512] if exponent == 1 else [128, 256],
            time={"end": end, "dt": f"{end!r}*(4*dx/pi)^{exponent}", "outputs": 1},
            initial={name: f"cos(x + {phase})" for phase, name in enumerate(names)},
        )
    ).cases
    amplitudes = expm(end * symbol) @ np.exp(1j * np.arange(count))
    errors = []
    for case in cases:
        record, arrays = run_case(case)
        errors.append(np.linalg.norm(arrays["u"][-1] - np.outer(amplitudes, np.exp(1j * arrays["x"])).real))
    observed = np.log2(errors[0] / errors[1]) + 0.5
    assert observed == pytest.approx(record["expected_order"], abs=0.2)
