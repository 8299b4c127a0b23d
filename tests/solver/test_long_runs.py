"""What only a long run shows: a system's growth, and the choice to compile."""

import importlib.util

import numpy as np
import pytest
from helpers import solve


@pytest.mark.parametrize(("steps", "status"), [(12, "ok"), (30, "blew_up")])
def test_a_system_blows_up_while_its_values_are_still_finite(steps, status):
    # At CFL 1, ftcs multiplies a wave of four cells by √2 each step: 64 times in all, or 32,768.
    record, arrays = solve(
        pde={"kind": "linear_system", "matrix": [[0, 1], [1, 0]]},
        scheme="ftcs",
        initial=["cos(20*pi*x)", "cos(20*pi*x)"],
        time={"end": steps / 40, "steps": steps},
    )
    assert np.abs(arrays["u"][-1]).max() == pytest.approx(2 ** (steps / 2))
    assert (record["status"], record["stable"], record["steps"]) == (status, False, steps)


@pytest.mark.skipif(not importlib.util.find_spec("numba"), reason="needs the fast extra")
@pytest.mark.parametrize(("scheme", "cells"), [("richtmyer", 40_000), ("central2+rk4", 20_000)])
def test_compile_auto_compiles_a_long_run_and_no_short_one(scheme, cells):
    settings = {
        "pde": {"kind": "conservation", "flux": "burgers"},
        "scheme": scheme,
        "initial": "1 + sin(2*pi*x)/100",
        "time": {"end": 1, "dt": "0.8*dx", "outputs": 1},
    }
    assert solve(**settings).record["path"] == "step"
    record, arrays = solve(**settings, cells=cells)
    assert record["path"] == "compiled"
    # u is constant along each characteristic.
    u = arrays["u"][-1]
    np.testing.assert_allclose(u, 1 + np.sin(2 * np.pi * (arrays["x"] - u)) / 100, rtol=0, atol=1e-8)
