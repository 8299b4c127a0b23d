"""Built-in schemes × conditions × points: the order, and the growth of the step's powers. `make closures` runs all."""

import sys
from itertools import product
from typing import NamedTuple

import numpy as np

from fdlab import InputError
from fdlab.analysis.measures.observer import Observer
from fdlab.experiment.loader import load_experiment
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.loop import solve
from fdlab.solver.setup import first_level
from fdlab.solver.step_operator import StepOperator

# Each cell runs at this share of its limit.
_SHARE = 0.9
_GRIDS, _FINER_GRIDS = [32, 64], (128, 256)
# How far an order, or a power of the number of cells, may be from its value on these coarse grids.
_SLACK = 0.35
_BLOWN_UP = 1e6


class Scheme(NamedTuple):
    name: str
    # Von Neumann's, from the textbooks. One that has none is given a long step.
    limit: float
    # With the step that its family takes. A limiter clips extrema, which leaves about 3/2 in the mean square.
    order: float
    # Whether it adds a source by Euler's method, which is of first order.
    lags_source: bool = False


_FLUXES = ("upwind", "lxf", "rusanov", "godunov", "roe", "hll", "hllc", "engquist_osher")
_BY_LINES = (("upwind1", 1.39), ("central2", 2.82), ("upwind3", 1.74), ("central4", 2.06), ("upwind5", 1.73))
SCHEMES = {
    "transport": [
        *(Scheme(name, 1, 1) for name in _FLUXES),
        *(Scheme(name, 1, 2) for name in ("lxw", "fromm", "leapfrog", "central2+leapfrog")),
        *(Scheme(name, 1, 2, lags_source=True) for name in ("richtmyer", "maccormack")),
        *(Scheme(name, 1, 1.5, lags_source=True) for name in ("minmod", "superbee", "van_leer", "mc")),
        Scheme("muscl+hancock", 1, 1.5),
        *(Scheme(f"{space}+rk4", limit, min(int(space[-1]), 4)) for space, limit in (*_BY_LINES, ("central6", 1.78))),
        Scheme("muscl", 2 / 3, 1.5),
        Scheme("weno5", 1, 3),
        Scheme("beam_warming", 2, 2),
        Scheme("leapfrog4", 0.728, 2),
        Scheme("implicit_upwind", 2, 1),
        Scheme("btcs", 2, 1),
        Scheme("crank_nicolson", 2, 2),
        Scheme("central4+bdf2", 2, 2),
        Scheme("upwind3+ab3", 0.39, 3),
    ],
    "diffusion": [
        Scheme("ftcs", 0.5, 2),
        Scheme("btcs", 2, 2),
        Scheme("crank_nicolson", 2, 2),
        Scheme("dufort_frankel", 1, 2),
        Scheme("central2+rk4", 0.696, 2),
        # The manual's lower limits.
        Scheme("central4+rk4", 0.7 * 0.522, 4),
        Scheme("central6+rk4", 0.58 * 0.46, 6),
    ],
    "wave": [
        Scheme("wave_leapfrog", 1, 2),
        Scheme("wave_implicit", 2, 1),
        Scheme("wave_midpoint", 2, 2),
        Scheme("central2+leapfrog", 0.5, 2),
        Scheme("central2+rk4", 1.41, 2),
        # The manual's lower limits.
        Scheme("central4+rk4", 0.84 * 1.22, 4),
        Scheme("central6+rk4", 0.75 * 1.15, 4),
    ],
}


class Setting(NamedTuple):
    family: str
    pde: str | list[str]
    solution: str | dict[str, str]
    left: str | list[str] | dict
    right: str | list[str] | dict
    # The limit is divided by this: the fastest speed, for waves.
    rate: float = 1.0
    # The equation's own solutions grow like this power of the number of cells: 1/2 where an end keeps a level.
    own_power: float = 0.0
    # The most that the closure gives.
    order: float = np.inf
    closure: str = "default"
    # Whether the solution needs a source, and the conditions the data that make them hold.
    is_manufactured: bool = False


_SOUND = ["p_t + v_x = 0", "v_t + p_x = 0"]
_CARRIED, _COOLING, _STRING = "sin(3*(x - t) + 1)", "exp(-4*t)*sin(2*x + 1)", "sin(3*(x - t) + 1) + cos(2*(x + t))"
_TWO_WAYS = {"p": _STRING, "v": "sin(3*(x - t) + 1) - cos(2*(x + t))"}
_STANDING = {"p": "cos(pi*x)*cos(pi*t)", "v": "sin(pi*x)*sin(pi*t)"}
# Each wave is flat where it enters, and on its way out at the end of the run.
_LEAVING = {
    "p": "max(x - t, 0)^8 + max(1 - x - t, 0)^8",
    "v": "max(x - t, 0)^8 - max(1 - x - t, 0)^8",
}
_STREAM = {"rho": "1 + sin(2*x - t)/10", "u": "0.5 + cos(3*x + t)/20", "p": "1 + sin(x + 2*t)/10"}
_RIVER = {"h": "1 + sin(2*x - t)/10", "u": "0.3 + cos(3*x + t)/20"}
_SHALLOW = ["h_t + (h*u)_x = 0", "(h*u)_t + (h*u^2 + h^2/2)_x = 0"]
_ADVECTION, _HEAT, _WAVE = "u_t + u_x = 0", "u_t = u_xx", "u_tt = u_xx"
SETTINGS = {
    "advection-value": Setting("transport", _ADVECTION, _CARRIED, "u = sin(1 - 3*t)", "outflow"),
    "advection-slope": Setting("transport", _ADVECTION, _CARRIED, "u_x = 3*cos(1 - 3*t)", "outflow", own_power=0.5),
    "heat-value": Setting("diffusion", _HEAT, _COOLING, "u = exp(-4*t)*sin(1)", "u = exp(-4*t)*sin(3)"),
    "heat-slope": Setting("diffusion", _HEAT, _COOLING, "u_x = 2*exp(-4*t)*cos(1)", "u_x = 2*exp(-4*t)*cos(3)"),
    # Its coefficient of 14 is large for these grids, and lowers the limit further.
    "heat-robin": Setting("diffusion", _HEAT, _COOLING, "u_x = 2*u/tan(1)", "u_x = 2*u/tan(3)", rate=1.25),
    "wave-value": Setting("wave", _WAVE, "sin(pi*x)*cos(pi*t)", "u = 0", "u = 0", own_power=1),
    "wave-slope": Setting("wave", _WAVE, "cos(pi*x)*cos(pi*t)", "wall", "u_x = 0", own_power=1),
    "wave-robin": Setting("wave", _WAVE, "sin(2*x + 1)*cos(2*t)", "u_x = 2*u/tan(1)", "u_x = 2*u/tan(3)", own_power=1),
    "wave-outflow": Setting("wave", _WAVE, "max(x - t, 0)^8", "outflow", "outflow", own_power=1),
    # A centred scheme keeps a velocity on the wall's own node, so an error there acts as a steady source.
    "sound-wall": Setting("transport", _SOUND, _STANDING, "wall", "wall", own_power=0.5),
    "sound-velocity": Setting("transport", _SOUND, _STANDING, "v = 0", "v = 0"),
    "sound-pressure": Setting("transport", _SOUND, _STANDING, "p = cos(pi*t)", "p = -cos(pi*t)"),
    "sound-absorbed": Setting("transport", _SOUND, _TWO_WAYS, "p + v = 2*sin(1 - 3*t)", "p - v = 2*cos(2 + 2*t)"),
    "sound-impedance": Setting("transport", _SOUND, _TWO_WAYS, "p = -3*v", "p = 3*v", is_manufactured=True),
    "sound-outflow": Setting("transport", _SOUND, _LEAVING, "outflow", "outflow", own_power=0.5, order=1),
    "sound-characteristic": Setting(
        "transport", _SOUND, _LEAVING, "outflow", "outflow", own_power=0.5, closure="characteristic"
    ),
    # The stages of a Runge–Kutta method miss a nonlinear end by dt², as the manual says.
    "river": Setting("transport", _SHALLOW, _RIVER, "h*u = 0.3", "h = 1", 1.45, order=2.5, is_manufactured=True),
    "gas": Setting("transport", "euler", _STREAM, ["rho = 1", "p = 1"], "p = 1", 1.85, order=2.5, is_manufactured=True),
}


class Cell(NamedTuple):
    name: str
    scheme: Scheme
    points: str

    def __str__(self):
        return f"{self.name}-{self.scheme.name}-{self.points}"


CELLS = {
    str(cell): cell
    for name, setting in SETTINGS.items()
    for cell in (Cell(name, *pair) for pair in product(SCHEMES[setting.family], ("nodes", "centers")))
}


def _at_start(solution):
    return solution.replace("*t", "*0").replace(" t", " 0")


def _data(setting):
    solution = setting.solution
    if setting.is_manufactured:
        return {"manufactured": solution}
    if isinstance(solution, dict):
        return {"exact": solution, "initial": {name: _at_start(each) for name, each in solution.items()}}
    if setting.left == "outflow":
        return {"exact": solution, "initial": {"u": "x^8", "velocity": "-8*x^7"}}
    return {"exact": solution, "initial": _at_start(solution)}


def _simulations(cell, cells):
    setting = SETTINGS[cell.name]
    power, end = (2, 0.02) if setting.family == "diffusion" else (1, 0.3)
    ratio = _SHARE * cell.scheme.limit / setting.rate
    # A whole number of steps on each grid.
    first_step = ratio / _GRIDS[0] ** power
    experiment = {
        "pde": setting.pde,
        "scheme": cell.scheme.name,
        "grid": {"domain": [0, 1], "cells": cells, "points": cell.points},
        "time": {"end": float(np.ceil(end / first_step) * first_step), "dt": f"{ratio}*dx^{power}", "outputs": 1},
        "boundary": {"left": setting.left, "right": setting.right, "closure": setting.closure},
        **_data(setting),
    }
    return [case.simulation for case in load_experiment(experiment).cases]


def _error(simulation):
    observer = Observer(simulation)
    outcome = solve(simulation, observer.derived, observer)
    assert outcome.reached_end, outcome.message
    return np.sqrt(np.mean(np.square(observer.errors)))


def largest_power(simulation, duration):
    """The largest norm of the step's powers 1, 2, 4, ... over this time, linearised at the start."""
    discretisation = Discretisation(simulation.problem, simulation.scheme.linearised())
    operator = StepOperator(discretisation, simulation.timing.dt)
    levels = np.array([first_level(discretisation)] * discretisation.step.depth)
    power, largest = operator.amplification(levels[operator.free]).toarray(), 0.0
    for _ in range(int(np.log2(duration / simulation.timing.dt)) + 1):
        assert np.abs(power).max() < _BLOWN_UP, "the powers blow up"
        largest, power = max(largest, np.linalg.norm(power, 2)), power @ power
    return largest


def check(cell):
    setting, simulations = SETTINGS[cell.name], _simulations(cell, _GRIDS)
    coarse, fine = (largest_power(each, 2.0) for each in simulations)
    assert np.log2(fine / coarse) < setting.own_power + _SLACK, f"the powers reach {coarse:.3g}, and then {fine:.3g}"
    order = 1 if cell.scheme.lags_source and setting.is_manufactured else min(cell.scheme.order, setting.order)
    errors, least = [*map(_error, simulations)], order - _SLACK
    for cells in _FINER_GRIDS:
        if np.log2(errors[-2] / errors[-1]) < least:
            errors += map(_error, _simulations(cell, cells))
    orders = -np.diff(np.log2(errors))
    assert orders[-1] >= least, f"the orders are {orders.round(2)}"


def _is_offered(refusal):
    """Not every scheme fits every equation, and leapfrog has no copy at a system's outflow."""
    return not any(words in str(refusal) for words in ("does not fit", "has no term for", "has no stable outflow"))


def main(only):
    counts = dict.fromkeys(("pass", "fail", "do not fit"), 0)
    for name, cell in CELLS.items():
        if only not in name:
            continue
        try:
            check(cell)
            counts["pass"] += 1
        except (AssertionError, InputError) as fault:
            has_failed = isinstance(fault, AssertionError) or _is_offered(fault)
            counts["fail" if has_failed else "do not fit"] += 1
            if has_failed:
                print(f"{name}: {fault}", flush=True)  # noqa: T201
    print(", ".join(f"{count} {outcome}" for outcome, count in counts.items()))  # noqa: T201
    return bool(counts["fail"])


if __name__ == "__main__":
    sys.exit(main("".join(sys.argv[1:])))
