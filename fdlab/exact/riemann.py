"""Piecewise constant data: one Riemann problem at each jump, until their waves meet."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fdlab.exact.solution import Exact, NoExactSolution, pointwise
from fdlab.expressions.evaluate import Array, evaluate, evaluate_on
from fdlab.expressions.jumps import bisect
from fdlab.expressions.tree import number, symbol
from fdlab.problems.laws.fluid import Fluid
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.laws.scalar_law import ScalarLaw
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import U


class Fan(NamedTuple):
    """The solution of one Riemann problem, as a function of x/t."""

    slowest: float
    fastest: float
    state: Callable[[Array], Array]


def scalar_fan(law: ScalarLaw, left: float, right: float) -> Fan:
    """Osher's formula: u makes f(u) − ray·u least between a rising pair of states, and greatest otherwise."""
    sign, low, high = np.sign(right - left), min(left, right), max(left, right)
    cuts = np.unique(np.clip([low, *law.inflections, high], low, high))

    def flux(u: Array | float) -> Array:
        return evaluate_on(law.function, {U: u})

    def with_slope(ray: Array, start: float, stop: float) -> Array:
        def is_past(u: Array | float, rays: Array) -> np.ndarray:
            return sign * (evaluate_on(law.slope, {U: u}) - rays) > 0

        found, is_met = (
            np.full(ray.shape, start),
            ~is_past(np.nextafter(start, stop), ray) & is_past(np.nextafter(stop, start), ray),
        )
        if is_met.any():
            found[is_met] = bisect(lambda u: is_past(u, ray[is_met]), found[is_met], np.full(is_met.sum(), stop))
        return found

    def state(ray: Array) -> Array:
        # f′ is monotone between two cuts, so each piece has one candidate.
        inside = [with_slope(ray, p, q) for p, q in pairwise(cuts)]
        candidates = np.array([*(np.full(ray.shape, cut) for cut in cuts), *inside])
        best = np.argmin(sign * (flux(candidates) - ray * candidates), axis=0)
        return np.take_along_axis(candidates, best[None], axis=0)

    between = np.linspace(left, right, 4097)
    slopes = evaluate_on(law.slope, {U: np.array([left, right])})
    from_left = (flux(between[1:]) - flux(left)) / (between[1:] - left)
    to_right = (flux(right) - flux(between[:-1])) / (right - between[:-1])
    return Fan(min(slopes[0], from_left.min()), max(slopes[1], to_right.max()), state)


def fluid_fan(law: Fluid, left_values: Array, right_values: Array) -> Fan:
    from scipy.optimize import brentq

    left, right = tuple(map(number, left_values)), tuple(map(number, right_values))
    trial, ray = symbol("level"), symbol("ray")
    gap = law.velocity_gap(left, right, trial)
    star_pressure = float(evaluate(law.two_rarefaction_pressure(left, right)))
    least = min(law.star_variable(left).value, law.star_variable(right).value)
    if star_pressure > least and evaluate(gap, {trial: least}) < 0:
        while evaluate(gap, {trial: star_pressure}) < 0:
            star_pressure *= 2
        star_pressure = brentq(
            lambda value: evaluate(gap, {trial: value}), least, star_pressure, xtol=1e-300, maxiter=500
        )
    trees = law.riemann_state(left, right, number(star_pressure), ray)
    return Fan(
        float(evaluate(law.front_speed(left, number(star_pressure)))),
        -float(evaluate(law.front_speed(law.mirrored(right), number(star_pressure)))),
        lambda rays: np.array([evaluate_on(tree, {ray: rays}) for tree in trees]),
    )


def _mirrored(law: ScalarLaw | Fluid, values: Array) -> Array:
    return on_arrays(law.mirrored, values) if isinstance(law, Fluid) else values


def is_piecewise_constant(problem: Problem) -> bool:
    return not np.any(problem.initial.slope()(problem.axis.probe(2**14)))


def riemann_solution(problem: Problem, law: ScalarLaw | Fluid) -> Exact:
    axis = problem.axis

    def fan(left: Array, right: Array) -> Fan:
        if np.array_equal(left, right):
            return Fan(0.0, 0.0, lambda ray: np.repeat(left[:, None], ray.size, axis=1))
        if isinstance(law, Fluid):
            return fluid_fan(law, left, right)
        return scalar_fan(law, float(left[0]), float(right[0]))

    seams = problem.initial.seams(axis)
    lefts, rights = problem.initial.sides(seams, axis)
    fans = [(x, fan(p, q)) for x, p, q in zip(seams, lefts.T, rights.T, strict=True) if not np.array_equal(p, q)]
    if axis.periodic and fans:
        fans = [(x + turn * axis.length, each) for turn in (-1, 0, 1) for x, each in fans]
    for side, end in enumerate(problem.ends):
        if end.is_outflow:
            continue
        if not (end.reflects or end.value) or not end.is_steady:
            raise NoExactSolution("fdlab derives none for a nonlinear law with such an end")
        # An end acts as a jump to the state beyond it, and stops the solution when a wave arrives.
        edge = axis.ends[side]
        inside = problem.initial.sides(np.array([edge]), axis)[1 - side][:, 0]
        beyond = end.data(edge) if end.data else _mirrored(law, inside)
        at_end = fan(*((beyond, inside) if side == 0 else (inside, beyond)))
        at_end = at_end._replace(slowest=min(at_end.slowest, 0), fastest=max(at_end.fastest, 0))
        fans.insert(len(fans) * side, (edge, at_end))
    meetings = [
        (second - first) / closing
        for (first, behind), (second, ahead) in pairwise(fans)
        if (closing := behind.fastest - ahead.slowest) > 0
    ]

    def solution(x: Array, t: Array) -> Array:
        result = problem.initial(x)
        time = np.where(t > 0, t, np.nan)
        if axis.periodic and fans:
            # Look in the copy of the domain where the first fan of the middle turn now begins.
            origin, first = fans[len(fans) // 3]
            begin = origin + first.slowest * time
            x = begin + (x - begin) % axis.length
        for index, (origin, each) in enumerate(fans):
            # A point within round-off of a shock takes the state on its left, as the data do.
            ray = (x - origin - 1e-13 * axis.magnitude) / time
            reached = ray >= (each.slowest if index else -np.inf)
            result[:, reached] = each.state(ray[reached])
        return result

    return Exact(
        "Riemann solution",
        pointwise(solution),
        accuracy=1e-11,
        valid_until=min(meetings, default=math.inf),
        event="a wave meets another wave or an end",
    )
