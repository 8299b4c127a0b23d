"""Details that cost no order, or too little to see. Each is held to a result that is known in closed form."""

import numpy as np
import pytest
from laboratory import solve


@pytest.mark.parametrize("points", ["nodes", "centers"])
def test_ghosts_of_a_system_allow_for_transport_along_the_side(points):
    """The scheme is exact on a solution that is linear in x, y and t, if its ghosts are."""
    solution = {"p": "2*x + 3*y - 8*t", "q": "5*x + 7*y + 5*t"}
    arrays = solve(
        {
            "pde": {"equation": ["p_t + q_x + p_y = 0", "q_t + p_x - q_y = 0"]},
            "scheme": "central4+rk4",
            "grid": {"domain": {"x": [0, 1], "y": [0, 1]}, "cells": {"x": 8, "y": 10}, "points": points},
            "time": {"end": 0.1, "steps": 4},
            "initial": {"p": "2*x + 3*y", "q": "5*x + 7*y"},
            "boundary": {"dirichlet": solution},
        }
    )
    x, y = np.meshgrid(arrays["x"], arrays["y"], indexing="ij")
    np.testing.assert_allclose(arrays["u"][-1], [2 * x + 3 * y - 0.8, 5 * x + 7 * y + 0.5], atol=1e-11)


def test_an_exact_start_takes_a_half_level_at_its_own_time():
    """At CFL 1 the staggered leapfrog is exact, if its first levels are."""
    cells, steps = 12, 5
    arrays = solve(
        {
            "pde": {"equation": ["p_t + v_x = 0", "v_t + p_x = 0"]},
            "scheme": {
                "update": [
                    "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j])",
                    "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])",
                ],
                "start": "exact",
            },
            "grid": {"domain": [0, 1], "cells": cells},
            "time": {"end": steps / cells, "steps": steps},
            "initial": dict.fromkeys("pv", "sin(2*pi*x)"),
            "exact": dict.fromkeys("pv", "sin(2*pi*(x - t))"),
        }
    )
    np.testing.assert_allclose(arrays["u"][-1, 0], np.sin(2 * np.pi * (arrays["x"] - steps / cells)), atol=1e-13)
    np.testing.assert_allclose(
        arrays["u_v"][-1], np.sin(2 * np.pi * (arrays["x_v"] - (steps - 0.5) / cells)), atol=1e-13
    )


def energies_of_a_string(initial):
    """Between ends that are held at 1 and 3, half a cell from the nearest points."""
    return solve(
        {
            "pde": "u_tt = 9*u_xx",
            "scheme": "wave_midpoint",
            "grid": {"domain": [0, 1], "cells": 8, "points": "centers"},
            "time": {"end": 0.5, "steps": 20},
            "initial": initial,
            "boundary": {"left": {"dirichlet": 1}, "right": {"dirichlet": 3}},
            "history": "all",
        }
    )["history_energy"]


def test_a_straight_string_has_the_energy_of_its_whole_length():
    np.testing.assert_allclose(energies_of_a_string("1 + 2*x"), 9 * 2**2 / 2, rtol=1e-12)


def test_the_midpoint_rule_keeps_the_energy_between_fixed_ends():
    energies = energies_of_a_string("1 + 2*x + sin(pi*x) + sin(4*pi*x)/3")
    np.testing.assert_allclose(energies, energies[0], rtol=1e-12)
