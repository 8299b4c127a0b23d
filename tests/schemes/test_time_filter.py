"""The filters of Robert and Asselin, and of Williams."""

import numpy as np
import pytest
from helpers import refusal, solve, summary_of

INFLOW = {"left": {"dirichlet": "-sin(2*pi*t)"}, "right": "outflow"}


def filtered_leapfrog(old, now, nu, steps, strength, alpha):
    for _ in range(steps):
        new = old - nu * (np.roll(now, -1) - np.roll(now, 1))
        change = strength * (new - 2 * now + old)
        old, now = now + alpha * change, new - (1 - alpha) * change
    return now


def largest_root(nu, strength, alpha):
    """Of the step as a matrix on a wave's two levels, over all waves."""
    roots = []
    for z in 1j * nu * np.linspace(0, 1, 201):
        old, now, new = np.array([[1, 0], [0, 1], [1, -2 * z]])
        change = strength * (new - 2 * now + old)
        roots += [*np.linalg.eigvals([now + alpha * change, new - (1 - alpha) * change])]
    return np.abs(roots).max()


@pytest.mark.parametrize(
    ("name", "alpha", "solver"),
    [("leapfrog", 1, None), ("central2+leapfrog", 0.53, None), ("leapfrog", 0.53, {"compile": "always"})],
)
def test_the_levels_are_those_of_the_definition(name, alpha, solver):
    if solver:
        pytest.importorskip("numba")
    scheme = {"name": name, "start": "exact", "filter": {"strength": 0.1, "alpha": alpha}}
    arrays = solve(scheme=scheme, cfl=0.4, time={"end": 3}, solver=solver).arrays
    old, now = (np.sin(2 * np.pi * (arrays["x"] - t)) for t in (0, 0.01))
    assert arrays["u"][-1] == pytest.approx(filtered_leapfrog(old, now, 0.4, 299, 0.1, alpha), abs=1e-12)


@pytest.mark.parametrize(("alpha", "order"), [(1, 1), (0.53, 1), (0.5, 2)])
def test_the_verdict_and_the_order(alpha, order):
    for cfl in (0.4, 0.92):
        record = solve(
            scheme={"name": "leapfrog", "filter": {"strength": 0.1, "alpha": alpha}}, cfl=cfl, time={"steps": 5}
        ).record
        assert record["stable"] == (largest_root(cfl, 0.1, alpha) < 1 + 1e-12)
        assert record["expected_order"] == order


def test_the_limit_is_asselins():
    (found,) = summary_of("stability", "{name: leapfrog, filter: 0.2}")["schemes"]
    assert found["cfl_limit"] == pytest.approx(np.sqrt(0.8 / 1.2))


@pytest.mark.parametrize("name", ["leapfrog", "sbp2+leapfrog"])
def test_a_filter_of_no_strength_changes_nothing_between_ends(name):
    plain, filtered = (solve(scheme={"name": name} | more, boundary=INFLOW) for more in ({}, {"filter": 0}))
    assert filtered.arrays["u"][-1] == pytest.approx(plain.arrays["u"][-1], abs=1e-13)
    assert filtered.record["stable"]


def test_a_run_that_overflows_keeps_its_last_good_level():
    record, arrays = solve(scheme={"name": "leapfrog", "filter": 0.1}, cfl=30, time={"end": 300})[:2]
    assert record["status"] == "blew_up"
    assert np.isfinite(arrays["u"]).all()


@pytest.mark.parametrize(
    ("scheme", "changes", "words"),
    [
        ({"name": "lxw"}, {}, "'lxw' has 2"),
        ({"name": "central2+ab3"}, {}, "has 4"),
        ({"name": "central2+adaptive"}, {}, "three levels"),
        ({"name": "wave_leapfrog"}, {"pde": "u_tt = u_xx"}, "true waves"),
        ({"name": "leapfrog", "filter": 1}, {}, "to below 1"),
        ({"name": "leapfrog", "filter": {"strength": 0.1, "alpha": 2}}, {}, "from 0 to 1"),
        ({"name": "leapfrog", "filter": {"alpha": 1}}, {}, "strength"),
    ],
)
def test_refusals(scheme, changes, words):
    assert words in refusal(scheme={"filter": 0.1} | scheme, **changes)
