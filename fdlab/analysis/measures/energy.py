"""The energy of an equation in u_tt: motion, stretching, bending and the potential of its source."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fdlab.analysis.measures.norms import differences, integral
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import ONE, Node, contains
from fdlab.problems.derivatives import Jet, as_jet, is_constant, jets_in, split_terms
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, T, U

_GAUSS_POINTS = 12


class _Form(NamedTuple):
    """density·u_tt = Σ (stiffness·u_x)_x − bending·u_xxxx + density·source, apart from any damping."""

    density: Node
    stiffness: dict[int, Node]
    bending: Node | None


def _stretching(factor: Node) -> tuple[int, Node] | None:
    """The axis and the k of u_xx or (k*u_x)_x."""
    for axis, letter in enumerate(AXES):
        if as_jet(factor) == Jet(0, 2 * letter):
            return axis, ONE
        if factor.op == "derivative" and factor.value == letter:
            inside = split_terms(factor.args[0])
            if inside.keys() == {Jet(0, letter).node}:
                return axis, inside[Jet(0, letter).node]
    return None


@lru_cache(maxsize=16)
def _form_of(equation: Equation) -> _Form | None:
    """None where fdlab knows no energy."""
    terms = split_terms(equation.higher_order_terms[0])
    terms = {factor: c for factor, c in terms.items() if not any("t" in jet.letters for jet in jets_in(factor))}
    varying = {c for c in terms.values() if not is_constant(c)}
    if equation.is_system or (varying and len(set(terms.values())) > 1):
        return None
    density, stiffness, bending = 1 / varying.pop() if varying else ONE, {}, None
    for factor, coefficient in terms.items():
        own = coefficient if density is ONE else ONE
        if found := _stretching(factor):
            stiffness[found[0]] = own * found[1]
        elif as_jet(factor) == Jet(0, "xxxx") and equation.dimensions == 1:
            bending = -own
        else:
            return None
    return None if jets_in(density, *stiffness.values()) else _Form(density, stiffness, bending)


def _at(tree: Node, grid: Grid, time: float, u: Array | float = 0.0) -> Array:
    return evaluate_on(tree, {**dict(zip(POSITIONS, grid.points(), strict=False)), T: time, U: u})


def _stretch_energy(problem: Problem, u: Array, axis: int, stiffness: Node, time: float) -> float:
    grid, own = problem.grid, problem.grid.axes[axis]
    faces = grid.staggered([each == axis for each in range(grid.dimensions)])
    jumps = differences(u, grid, axis)
    if own.centers and own.periodic:
        jumps = np.roll(jumps, 1, axis)
    elif own.centers:
        rims = []
        for side in (2 * axis, 2 * axis + 1):
            end, edge = problem.end(side), u.take([-(side % 2)], axis)
            # The half cell next to a fixed end is stretched too.
            fixed = end.value if end and end.is_steady else None
            points = tuple(np.array(problem.edge(side)) if k == axis else x for k, x in enumerate(grid.points()))
            rims.append(2 * (edge - fixed.at(points)[0]) if fixed else 0 * edge)
        jumps = np.concatenate([rims[0], jumps, rims[1]], axis)
    # In place, because a rectangle's levels are large.
    jumps *= jumps
    jumps *= _at(stiffness, faces, time)
    return integral(jumps, faces) / own.dx**2 / 2


def _potential_energy(problem: Problem, form: _Form, u: Array, time: float) -> float:
    grid, source = problem.grid, problem.equation.source[0]
    energy = sum(_stretch_energy(problem, u, axis, stiffness, time) for axis, stiffness in form.stiffness.items())
    if form.bending is not None:
        axis = problem.axis
        bends = np.diff(np.pad(u, 1, "wrap") if axis.periodic else u, 2) / axis.dx**2
        energy += float(evaluate_on(form.bending, {})) * axis.dx * float(np.square(bends).sum()) / 2
    # A forcing in t does work from outside, and has no potential.
    if problem.equation.has_source and not contains(source, T):
        points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        force = sum(
            w / 2 * _at(form.density * source, grid, time, u * (p + 1) / 2)
            for p, w in zip(points, weights, strict=True)
        )
        energy -= integral(force * u, grid)
    return energy


def wave_energy(problem: Problem, levels: Sequence[Array], velocity: Array, time: float) -> float:
    """With the mean of the levels' potential energies. It is nan where fdlab knows no energy."""
    form, grid = _form_of(problem.equation), problem.grid
    if form is None or velocity.shape != grid.shape:
        return math.nan
    motion = integral(_at(form.density, grid, time) * np.square(velocity), grid) / 2
    return motion + sum(_potential_energy(problem, form, u, time) for u in levels) / len(levels)
