"""Random equations, schemes, ends and steps, and the contradictions that their verdicts must not have.

The suite tries a few. To try thousands and count the outcomes:

    PYTHONPATH=tests python tests/analysis/random_cases.py 3000 [FIRST_SEED]
"""

import json
import math
import random
import re
import sys
import tempfile
from collections import Counter
from contextlib import chdir
from itertools import product
from typing import NamedTuple

import numpy as np
from helpers import judge_case, summary_of, write

from fdlab import InputError
from fdlab.analysis.case.words import warnings_before_run
from fdlab.experiment.loader import load_experiment
from fdlab.runner.case import run_case
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.setup import make_stepper

DX, CELLS, STEPS = 0.25, 32, 200
NOISE = "sin(12345*x^2 + 1)"
STEPPERS = "euler ssprk2 ssprk3 rk4 backward_euler trapezoidal bdf2 tr_bdf2 ab2 ab3 leapfrog".split()
GENERAL = ["ftcs", "btcs", "crank_nicolson"]
TRANSPORT = "upwind lxf lxw leapfrog leapfrog4 beam_warming fromm implicit_upwind rusanov minmod mc muscl weno5".split()
CONSERVATIVE = "lxf richtmyer maccormack rusanov godunov roe superbee muscl muscl+hancock weno5".split()
CLOSURES = [
    "u[n+1,j] = u[n+1,j-1]",
    "u[n+1,j] = u[n,j-1]",
    "u[n+1,j] = 2*u[n+1,j-1] - u[n+1,j-2]",
    "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])",
]
FIXED = {"dirichlet": 0}


class Family(NamedTuple):
    # L is the length of the domain.
    pde: object
    schemes: list
    # The step at which the leading ratio is 1.
    unit: float
    ends: list
    initial: object = "exp(-30*(x/L - 0.5)^2)"
    is_linear: bool = True
    # The rate at which the equation's own solutions may grow.
    growth: float = 0.0
    # What is left of the equation on ever finer grids at the same ratio, if a damping source fades there.
    refined: str = ""


def pairs(draw, spaces):
    return [f"{draw.choice(spaces.split())}+{draw.choice(STEPPERS)}" for _ in range(6)]


def typed_transport(draw):
    linear, square, fourth = draw.randint(0, 10) / 20, draw.randint(0, 12) / 20, draw.randint(0, 3) / 50
    update = (
        f"u[n+1,j] = u[n,j] - nu/2*(u[n,j+1] - u[n,j-1]) + ({linear}*nu + {square}*nu^2)*(u[n,j+1] - 2*u[n,j] "
        f"+ u[n,j-1]) - {fourth}*nu*(u[n,j+2] - 4*u[n,j+1] + 6*u[n,j] - 4*u[n,j-1] + u[n,j-2])"
    )
    return {"update": update}


def families(draw):
    a, b, s = (draw.choice([0.3, 1, 1.7]) for _ in range(3))
    centred, any_space = pairs(draw, "central2 central4"), pairs(draw, "central2 central4 upwind1 upwind3")
    moving = [*GENERAL, *TRANSPORT, *any_space]
    flow_ends = [{"left": FIXED}, {"left": FIXED, "right": {"update": draw.choice(CLOSURES)}}]
    robin = f"u_x = -{draw.choice([0.5, 4, 20])}*u"
    rod_ends = [{"left": FIXED, "right": right} for right in (FIXED, {"neumann": 0}, robin)] + [
        {"left": "wall", "right": "wall"}
    ]
    bump, waves = "exp(-30*(x/L - 0.5)^2)", ["wave_leapfrog", "wave_implicit", "wave_midpoint", *centred]
    return [
        Family(f"u_t + {a}*u_x = 0", [*moving, *(typed_transport(draw) for _ in range(5))], DX / a, flow_ends),
        Family(f"u_t + {a}*u_x = 0", moving, DX / a, flow_ends),
        Family("u_t + (1.5 + sin(2*pi*x/L))*u_x = 0", moving, DX / 2.5, flow_ends[:1]),
        Family(f"u_t + {a}*u_x = -{3 * s}*u", moving, DX / a, flow_ends[:1], refined=f"u_t + {a}*u_x = 0"),
        Family(f"u_t + {a}*u_x = {b / 10}*u_xx", [*GENERAL, "upwind", "mc", *any_space], DX / (a + b), rod_ends[:2]),
        Family(f"u_t = {b}*u_xx", [*GENERAL, "dufort_frankel", *centred], DX**2 / b / 2, rod_ends),
        Family("u_t = ((1.5 + sin(2*pi*x/L))*u_x)_x", [*GENERAL, *centred], DX**2 / 5, rod_ends),
        Family(f"u_t = {b}*u_xx + {s / 5}*u", [*GENERAL, *centred], DX**2 / b / 2, rod_ends, growth=s / 5),
        Family(f"u_t + {a}*u_xxx = 0", [*GENERAL, *centred], DX**3 / a / 2, []),
        Family(f"u_t + u_xx + {b}*u_xxxx = 0", [*GENERAL, *centred], DX**4 / b / 8, [], growth=1 / (4 * b)),
        Family(f"i*u_t = -{b}*u_xx", [*GENERAL, *centred], DX**2 / b / 3, rod_ends[:1]),
        Family(f"u_tt = {a * a}*u_xx", waves, DX / a, rod_ends[:2], {"u": bump, "velocity": 0}),
        Family(
            {"equation": [f"p_t + {a * a}*v_x = 0", "v_t + p_x = 0"]},
            ["upwind", "lxf", "lxw", "mc", *any_space],
            DX / a,
            rod_ends[-1:],
            {"p": bump, "v": 0},
        ),
        Family("u_t + (u^2/2)_x = 0", CONSERVATIVE, DX / 1.5, [], "0.5 + sin(2*pi*x/L)", False),
        Family(f"u_t = {b / 10}*u_xx + {s}*u*(1 - u)", [*GENERAL, *centred], 0.3, rod_ends[-1:], f"{bump}/9", False),
    ]


class Drawn(NamedTuple):
    family: Family
    settings: dict


def draw_case(seed):
    draw = random.Random(seed)
    family = draw.choice(families(draw))
    dt = round(0.3 * 10 ** draw.random(), 2) * family.unit
    settings = {
        "pde": family.pde,
        "scheme": draw.choice(family.schemes),
        "grid": {"domain": [0, CELLS * DX], "cells": CELLS, "points": draw.choice(["nodes", "nodes", "centers"])},
        "time": {"end": STEPS * dt, "dt": dt},
        "initial": family.initial,
        "boundary": draw.choice(["periodic", *family.ends]),
    }
    return Drawn(family, settings)


def on_cells(settings, cells):
    """A longer domain of the same cells, so that every ratio stays."""
    changed = settings | {"grid": settings["grid"] | {"domain": [0, cells * DX], "cells": cells}}
    return json.loads(re.sub(r"\bL\b", str(cells * DX), json.dumps(changed)))


def load(settings, cells=CELLS):
    (case,) = load_experiment(on_cells(settings, cells)).cases
    return case


def step_matrix(case):
    """What the solver's own step does to each value of its levels."""
    simulation, dt = case.simulation, case.simulation.timing.dt
    discretisation = Discretisation(simulation.problem, simulation.scheme)
    stepper, depth = make_stepper(discretisation, dt), discretisation.step.depth
    free = np.broadcast_to(discretisation.free, (depth, *discretisation.free.shape))
    columns = []
    for unit in np.eye(free.sum()):
        levels = np.zeros(free.shape)
        levels[free] = unit
        stepper.load(list(levels), 0.0, dt)
        stepper.advance(0.0, dt, 1)
        columns.append(np.array(stepper.levels()[-depth:])[free])
    return np.array(columns).T


def largest_power(matrix, doublings):
    """The most that any data grow in 1, 2, 4, ... steps."""
    largest = 0.0
    for _ in range(doublings):
        largest = max(largest, np.linalg.norm(matrix, 2))
        if largest > 1e9:
            break
        matrix = matrix @ matrix
    return largest


def grows_linearly(drawn, is_interior):
    """In time, faster than the equation does, or with the grid."""
    settings = drawn.settings | ({"boundary": "periodic"} if is_interior else {})
    coarse, fine = (step_matrix(load(settings, cells)) for cells in (CELLS, 4 * CELLS))
    own = math.exp(drawn.family.growth * settings["time"]["dt"])
    if max(np.abs(np.linalg.eigvals(matrix)).max() for matrix in (coarse, fine)) > own * (1 + 1e-11):
        return True
    if largest_power(fine / own, 12) > 1.3 * largest_power(coarse / own, 10):
        return True
    refined = drawn.family.refined
    return bool(refined) and grows_linearly(
        Drawn(drawn.family._replace(refined=""), drawn.settings | {"pde": refined}), is_interior
    )


def grows_from_noise(drawn, states):
    """A nonlinear step, about some constant state that the run had. A wave leaves a short unstable stretch in time."""
    for cells, state in product((CELLS, 16 * CELLS), states):
        noisy, variables = f"{state} + 1e-9*{NOISE}", drawn.family.initial
        initial = dict.fromkeys(variables, noisy) if isinstance(variables, dict) else noisy
        time = drawn.settings["time"] | {"end": 10 * drawn.settings["time"]["end"]}
        settings = drawn.settings | {"initial": initial, "time": time, "boundary": "periodic"}
        record, arrays = run_case(load(settings, cells))
        if record["status"] != "ok" or np.abs(np.diff(arrays["u"])).max() > 1e-8:
            return True
    return False


def stays_bounded(drawn, dt):
    settings, family = drawn.settings, drawn.family
    time = {"end": settings["time"]["end"], "dt": dt, "landing": "overshoot"}
    initial = f"{family.initial} + {NOISE}" if family.is_linear and isinstance(family.initial, str) else family.initial
    record, arrays = run_case(load(settings | {"time": time, "initial": initial}))
    # A source may amplify errors a hundredfold before that counts as an instability.
    return record["status"] == "ok" and np.abs(arrays["u"]).max() < 200 * math.exp(family.growth * record["time"])


def examine(seed, with_study=False):
    """What became of the case, and its contradictions. `with_study` also reads all that `fdlab stability` prints."""
    drawn = draw_case(seed)
    try:
        case = load(drawn.settings)
    except InputError:
        return "refused", []
    (record, arrays), judged = run_case(case), judge_case(case)
    stable, limit, dt, wrong = record["stable"], judged["dt_limit"], drawn.settings["time"]["dt"], []
    if stable and record["status"] == "blew_up":
        wrong.append("stable, and blew up")
    if stable is not judged["stable"]:
        wrong.append("run and stability disagree")
    if limit and stable is (dt > limit) and not math.isclose(dt, limit, rel_tol=2e-3):
        wrong.append("the limit and the verdict disagree")
    # Just past a limit, growth is confined to a band of waves or of places that a small grid may not have.
    if stable is False and record["status"] == "ok" and not (limit and dt < 1.05 * limit):
        if drawn.family.is_linear and case.simulation.scheme.step(case.simulation.problem.equation).is_linear:
            grows = grows_linearly(drawn, judged["von_neumann"] is False)
        else:
            # Burgers' fastest state is its speed, and may have passed between two stored levels.
            states = [arrays["u"].max(), arrays["u"].min(), 1, record["cfl"] * DX / dt]
            grows = grows_from_noise(drawn, [0] if drawn.family.is_linear else states)
        if not grows:
            wrong.append("unstable, and does not grow")
    if limit and not stays_bounded(drawn, 0.99 * limit):
        wrong.append("unbounded below the limit")
    printed = [
        record["message"],
        record.get("warning"),
        record["notes"],
        judged["verdict_text"],
        list(warnings_before_run(case.analysis)),
    ]
    if with_study:
        printed.append(summary_of("stability", write(**on_cells(drawn.settings, CELLS))))
    if re.search(r"\b(zoo|nan)\b", str(printed)):
        wrong.append("prints zoo or nan")
    return {True: "stable", False: "unstable", None: "unknown"}[stable], wrong


def main(count, first=0):
    counts = Counter()
    for seed in range(first, first + count):
        try:
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                outcome, wrong = examine(seed, with_study=seed % 10 == 0)
        except Exception as error:
            outcome, wrong = "crashed", [repr(error)]
        counts.update([outcome, *(["contradicted"] if wrong else [])])
        if wrong:
            sys.stdout.write(f"seed {seed}: {'; '.join(wrong)}: {json.dumps(draw_case(seed).settings)}\n")
            sys.stdout.flush()
    sys.stdout.write(f"{count} cases: {dict(counts)}\n")
    return counts["contradicted"]


if __name__ == "__main__":
    sys.exit(1 if main(*map(int, sys.argv[1:])) else 0)
