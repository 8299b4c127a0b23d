"""Compiled code against NumPy: each operation, any stencil, and whole runs."""

import math
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import SQUARE, assert_same, needs_numba, simulation_of, solved

from fdlab.expressions.evaluate import OPERATIONS, UNARY_FUNCTIONS, evaluate
from fdlab.expressions.tree import Node, field, maximum, number, where
from fdlab.solver.compiled_loop import CompiledLoop
from fdlab.solver.kernels import compiled
from fdlab.solver.kernels.compiled import CompiledKernel
from fdlab.solver.kernels.kernel import SCALARS, Extent, aligned_buffer, slack_for
from fdlab.solver.kernels.numpy_kernel import NumpyKernel

pytestmark = needs_numba
P, Q = field("p"), field("q")
ROUGH, ROUGH_2D = "sin(1 + 150*x^2)", "sin(1 + 50*x^2 + 31*y + 40*x*y)"
BURGERS = {"kind": "conservation", "flux": "burgers"}
SOD = {"left": [1, 0, 1], "right": [0.125, 0, 0.1]}


def run_kernel(kind, trees, values, row_length=1, watched=0):
    """The written rows, and the maxima. What is not written stays 1."""
    width = len(values[P])
    kernel = kind(trees, Extent(range(width), row_length), watched)
    rows = aligned_buffer((2 + len(trees)) * width, slack_for(max(kernel.left, kernel.right))).reshape(-1, width)
    rows[:2] = values[P], values[Q]
    with np.errstate(all="ignore"):
        sources = [rows[(P, Q).index(each)] for each in kernel.fields]
        kernel.bind(sources, [*rows[2 : len(rows) - watched]], np.zeros(len(SCALARS)))()
    return rows[2:], kernel.maxima


def use_threads(patch, threads):
    patch.setattr(compiled, "useful_threads", lambda *_: threads)
    patch.setattr(compiled, "_most_threads", lambda: threads)


def test_every_operation_equals_numpys_on_awkward_numbers():
    awkward = [0.0, 1.0, -1.0, 0.3, -2.5, 7.0, 1e300, math.inf, -math.inf, math.nan]
    values = dict(zip((P, Q), map(np.ravel, np.meshgrid(awkward, awkward)), strict=True))
    unary = {*UNARY_FUNCTIONS, "neg", "not"}
    trees = [Node(op, (P,) if op in unary else (P, Q)) for op in OPERATIONS if op != "where"]
    trees += [where(P, Q, 5), where(P > Q, P, Q)]
    for constant in map(number, (0, math.nan)):
        trees += [Node(op, args) for op in ("min", "max") for args in ((P, constant), (constant, P))]
    for tree, found in zip(trees, run_kernel(CompiledKernel, trees, values)[0], strict=True):
        np.testing.assert_allclose(found, evaluate(tree, values), rtol=1e-14, equal_nan=True, err_msg=tree.op)


def stencils(dimensions):
    offsets = st.tuples(st.integers(-3, 3), st.integers(-3, 3)) if dimensions == 2 else st.tuples(st.integers(-19, 19))

    def combined(parts):
        return st.builds(
            lambda op, first, second, offset: Node(op, (first, second.at(*offset))) + second / 3,
            st.sampled_from(["sub", "mul", "max"]),
            parts,
            parts,
            offsets,
        )

    return st.lists(st.recursive(st.sampled_from([P, Q]), combined, max_leaves=6), min_size=2, max_size=3)


@settings(max_examples=30)
@given(st.data(), st.sampled_from([1, 1, 37, 48]), st.integers(1, 3))
def test_any_stencil_gives_the_same_bits_on_any_number_of_threads(data, row_length, threads):
    trees = data.draw(stencils(1 if row_length == 1 else 2))
    width = 61 * 37 if row_length == 1 else 47 * row_length
    values = dict(zip((P, Q), np.random.default_rng(0).normal(size=(2, width)), strict=True))
    with pytest.MonkeyPatch.context() as patch:
        use_threads(patch, threads)
        found = run_kernel(CompiledKernel, trees, values, row_length, watched=1)
    for ours, numpys in zip(found, run_kernel(NumpyKernel, trees, values, row_length, watched=1), strict=True):
        np.testing.assert_array_equal(ours, numpys)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("place", [0, 15, 16, 50, 98])
def test_a_watched_maximum_keeps_a_nan_wherever_it_lies(place, threads, monkeypatch):
    use_threads(monkeypatch, threads)
    values = {P: np.arange(99.0), Q: np.ones(99)}
    values[P][place] = math.nan
    assert np.isnan(run_kernel(CompiledKernel, [maximum(Q, P)], values, watched=1)[1]).all()


def both(tolerance=1e-12, **changes):
    """The compiled outcome, found equal to NumPy's, and how many of its steps the compiled loop took."""
    simulation, cruised, go = simulation_of(**changes), [], CompiledLoop.go
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CompiledLoop, "go", lambda *arguments: cruised.append(go(*arguments)) or cruised[-1])
        fast = solved(simulation, may_jump=True, compile="always")
    plain = solved(simulation)
    assert (fast.outcome.path, plain.outcome.path) == ("compiled", "step")
    assert_same(fast, plain, tolerance)
    assert (fast.outcome.dt, fast.outcome.cfl) == pytest.approx((plain.outcome.dt, plain.outcome.cfl), rel=1e-12)
    for key in ("growth", "reached"):
        ours, numpys = ([each.time for each in getattr(run.outcome, key)] for run in (fast, plain))
        assert ours == pytest.approx(numpys, rel=1e-12)
    return fast.outcome, sum(each.steps for each in cruised)


@settings(max_examples=20)
@given(
    st.sampled_from(["upwind", "lxw", "leapfrog4", "upwind3+ssprk3", "central2+ab3", "superbee"]),
    st.sampled_from([1, "1 + sin(2*pi*x)/4", "1 + sin(9*t)/4"]),
    st.sampled_from(["periodic", {"left": {"dirichlet": "cos(30*t)"}}, {"left": {"dirichlet": 1}}]),
    st.sampled_from(["nodes", "centers"]),
    st.integers(17, 70),
)
def test_transport_is_the_same_compiled(scheme, speed, boundary, points, cells):
    time = {"end": 30 / cells, "steps": 150, "outputs": 2}
    changes = {"pde": {"speed": speed}, "boundary": boundary, "points": points, "cells": cells}
    assert both(scheme=scheme, time=time, initial=ROUGH, **changes)[0].reached_end


@pytest.mark.parametrize(
    "changes",
    [
        {"pde": BURGERS, "scheme": "mc", "initial": ROUGH, "cells": 600, "time": {"end": 1, "outputs": [0.31]}},
        {"pde": BURGERS, "scheme": "weno5", "initial": ROUGH, "cells": 300, "time": {"steps": 400, "outputs": 1}},
        {"pde": "euler", "scheme": "hllc", "initial": SOD, "boundary": "wall", "cells": 500},
        {"pde": "wave", "scheme": "wave_leapfrog", "boundary": {"dirichlet": "sin(t)"}, "cells": 500},
        {"pde": {"speed": "2 + sin(2*pi*x)"}, "scheme": "leapfrog", "cells": 300},
        {"pde": "u_t = u_xx/999 + 9*u*(1 - u)", "scheme": "ftcs", "initial": "x/99", "cfl": None, "time": {"dt": 1e-4}},
    ],
)
def test_the_compiled_loop_takes_most_steps_of_a_long_run(changes):
    time = {"end": None if "steps" in changes.get("time", {}) else 0.6, "outputs": 2} | changes.get("time", {})
    time = {key: value for key, value in time.items() if value}
    outcome, cruised = both(**{"cfl": 0.8} | changes | {"time": time})
    assert outcome.reached_end
    assert cruised > 0.8 * outcome.steps


@pytest.mark.parametrize(
    "changes",
    [
        {"pde": "wave", "scheme": "wave_leapfrog", "boundary": {"dirichlet": "x*sin(t)"}},
        {"pde": {"speed": {"x": "y - 0.5", "y": "0.5 - x"}}, "scheme": "ctu", "boundary": {"dirichlet": 0}},
        {"pde": "u_t = (u_xx + u_yy)/20", "scheme": "adi", "boundary": {"neumann": 1}},
        {"pde": {"kind": "conservation", "flux": {"x": "u^3", "y": "u^2"}}, "scheme": "minmod", "boundary": "outflow"},
        {"pde": "euler", "scheme": "mc", "boundary": "wall", "initial": [f"1 + {ROUGH_2D}/9", 0, 0.1, 1]},
    ],
)
def test_a_rectangle_is_the_same_compiled(changes):
    time = {"end": 0.35, "steps": 70, "outputs": 1}
    defaults = {"domain": SQUARE, "cells": {"x": 13, "y": 18}, "points": "centers", "initial": ROUGH_2D, "time": time}
    assert both(**defaults | changes)[0].reached_end


@pytest.mark.parametrize(
    "changes",
    [
        {"pde": "shallow_water", "scheme": "mc", "boundary": "wall", "initial": [f"1 + {ROUGH_2D}/9", 0, 0.1]},
        # Its new level overwrites the oldest, beside points that another thread reads.
        {"pde": "wave", "scheme": "wave_leapfrog", "boundary": {"dirichlet": 0}, "initial": ROUGH_2D},
    ],
)
def test_a_run_on_three_threads_gives_the_numbers_of_one(changes, monkeypatch):
    changes = {"domain": SQUARE, "cells": {"x": 23, "y": 18}, "cfl": 0.05, "time": {"end": 0.4, "outputs": 1}} | changes
    alone = solved(simulation_of(**changes), compile="always")
    use_threads(monkeypatch, 3)
    assert_same(solved(simulation_of(**changes), compile="always"), alone, tolerance=0)
    outcome, cruised = both(**changes)
    assert cruised > outcome.steps / 2


def test_work_is_finished_though_no_helper_ever_starts(monkeypatch):
    use_threads(monkeypatch, 3)
    monkeypatch.setattr(ThreadPoolExecutor, "submit", lambda *_: Future())
    values = {P: np.arange(99.0), Q: np.ones(99)}
    written, maxima = run_kernel(CompiledKernel, [P + Q, -P], values, watched=1)
    assert (written[0].tolist(), maxima.tolist()) == ([*range(1, 100)], [0])


@pytest.mark.parametrize(
    ("ending", "changes"),
    [
        ("overflow", {"scheme": "upwind", "cfl": 1.5, "initial": "square", "time": {"end": 60}}),
        ("undefined", {"scheme": "minmod", "pde": {"source": "max(min(sqrt(3.3 - t), 1), 0)"}, "time": {"end": 9}}),
        (
            "undefined",
            {"scheme": "mc", "pde": BURGERS | {"source": "max(0, sqrt(0.7 - t))"}, "time": {"end": 1}, "cells": 900},
        ),
        ("unphysical", {"scheme": "roe", "pde": "euler", "initial": SOD, "cells": 400, "cfl": 1.3, "time": {"end": 9}}),
        ("runaway", {"scheme": "lxf", "pde": BURGERS | {"source": "u^2"}, "initial": 1, "time": {"end": 3}}),
    ],
)
def test_a_failure_is_found_at_the_same_step(ending, changes):
    outcome, cruised = both(**changes | {"time": changes["time"] | {"outputs": 1}})
    assert outcome.ending == ending
    assert cruised
