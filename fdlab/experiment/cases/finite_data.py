"""Refuse data that are not finite or not physical."""

from collections.abc import Mapping

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node
from fdlab.problems.data import Data
from fdlab.problems.grid import Points, mesh
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.problem import Problem
from fdlab.problems.radial import singular_ends_on_nodes
from fdlab.problems.symbols import POSITIONS, T
from fdlab.problems.well_posed import ill_posed_at

_LARGEST_DATA = 1e100
# A quick look takes about so many points in all.
_QUICK_POINTS = 4096
# Coordinates by their names. They broadcast together.
Where = Mapping[Node, Array]


def _place(where: Where, shape: tuple[int, ...], index: int) -> str:
    names = {POSITIONS[0]: "x", POSITIONS[1]: "y", T: "t"}
    return ", ".join(
        f"{names[name]} = {np.broadcast_to(value, shape).flat[index]:.6g}" for name, value in where.items()
    )


def _require_finite(values: Array, where: Where, key: str) -> None:
    """`values` are [variable, ...]."""
    wrong = ~(np.abs(values) < _LARGEST_DATA).all(axis=0)
    if wrong.any():
        raise InputError(
            f"the value is not finite, or is above 1e100, at {_place(where, wrong.shape, int(wrong.argmax()))}. "
            "Check for a division by zero or a root of a negative number; "
            "where(condition, p, q) can step round it.",
            key,
        )


def _require_physical(problem: Problem, values: Array, where: Where, key: str) -> None:
    _require_finite(values, where, key)
    equation = problem.equation
    names = [*equation.positive(equation.state)]
    if not names:
        return
    # Data that are given in the law's own variables are judged as they are, since a conversion divides by them.
    is_own = equation.to_conserved == equation.laws[0].conserved(equation.state)
    if is_own:
        found = values[[*equation.laws[0].positive]]
    else:
        found = on_arrays(lambda state: [*equation.positive(equation.conserved(state)).values()], values)
    for name, each in zip(names, found, strict=True):
        if not each.min() > 0:
            lowest = int(each.argmin())
            raise InputError(
                f"the {name} is {each.flat[lowest]:.6g} at {_place(where, each.shape, lowest)}. "
                "It must be positive everywhere; for a dry bed or a vacuum, give a small value such as 1e-6.",
                key,
            )


def _check_coefficients(problem: Problem, values: Array, where: Where) -> None:
    equation = problem.equation
    given = {**where, T: 0.0, **dict(zip(equation.state, problem.conserved(values), strict=True))}
    speeds = [tree for law in equation.laws for tree in law.pointwise.coefficients.values()]
    terms = {"speed": speeds, "source": equation.source}
    # On these sides a limit, or the side's condition, takes the place of the equation.
    is_exempt = np.zeros((), bool)
    for end in singular_ends_on_nodes(problem):
        is_exempt = is_exempt | (where[POSITIONS[end.axis]] == problem.edge(end.side))
    for name, trees in terms.items():
        for tree in trees:
            if tree.varies or tree.op == "number":
                found = np.where(is_exempt, 0.0, evaluate_on(tree, given))
                _require_finite(found[None], where, "pde" if equation.is_typed else f"pde.{name}")


def check_data(problem: Problem, end_time: float, points: Points | None = None, is_manufactured: bool = False) -> None:
    """At these points; by default, at a few of the grid's, which takes no memory."""
    grid = problem.grid
    if points is None:
        most = round(_QUICK_POINTS ** (1 / grid.dimensions))
        points = mesh([axis.position(np.arange(0, axis.size, 1 + axis.size // most)) for axis in grid.axes])
    where, values = dict(zip(POSITIONS, points, strict=False)), problem.initial.at(points)
    _require_physical(problem, values, where, "manufactured" if is_manufactured else "initial")
    times = np.linspace(0, end_time, 1025 if grid.dimensions == 1 else 65).reshape(-1, *[1] * grid.dimensions)
    for end in problem.ends:
        if end.data:
            side = problem.beside(end).side_probe(end.side)
            along = {
                name: each for axis, (name, each) in enumerate(zip(POSITIONS, side, strict=False)) if axis != end.axis
            }
            require = _require_finite if end.slope else lambda *args: _require_physical(problem, *args)
            require(end.data.at(side, times), {**along, T: times}, end.key)
    _check_coefficients(problem, values, where)
    if isinstance(problem.velocity, Data):
        _require_finite(problem.velocity.at(points), where, "initial.velocity")
    if problem.exact:
        _require_finite(problem.exact.at(points, end_time), where, "manufactured" if is_manufactured else "exact")


def check_well_posed(problem: Problem) -> None:
    if given := ill_posed_at(problem):
        place = "" if problem.equation.has_constant_coefficients else f" near x = {given[POSITIONS[0]]:.3g}"
        raise InputError(
            f"the equation is ill-posed{place}: the shorter a wave, the faster it grows, so no scheme can converge. "
            "Check the sign of its highest derivative, and that a system's wave speeds are real.",
            "pde",
        )
