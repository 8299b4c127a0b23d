"""How a scheme weights its flux in time, so that a given flux can take the place of its own."""

from functools import lru_cache
from typing import TypeAlias

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.algebra import are_identical
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import evaluate_on, fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, locate, map_samples, push_shifts, samples, substitute, symbol, total
from fdlab.problems.derivatives import Jet, jets_in, with_unknowns, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.fluxes import fluxes_along
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, DT, HALF_POSITIONS, POSITIONS, SPACINGS, T
from fdlab.problems.terms import equation_from
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.step import Step, is_computed
from fdlab.schemes.telescoping import NotConservative, telescoped
from fdlab.schemes.typed.positions import with_grid_positions

# The states at which a stage takes its flux, each with its weight, as dt/(2 dx) on two levels for Crank–Nicolson.
FluxWeights: TypeAlias = dict[Node, Node]
_CHANGE = symbol("change of a state")
_TRIALS, _ROUND_OFF = 65, 1e-10


def residual_of(step: Step, own: Node) -> Node:
    for stage in step.stages:
        if own in stage.solves:
            return stage.residuals[stage.solves.index(own)]
    raise NotConservative


def is_on_points(step: Step, own: Node) -> bool:
    """Whether a field is a state, on the grid's own points."""
    return step.variable_of(own) is not None and not any(step.staggering_of(own))


def diffuses(equation: Equation, axis: int, variable: int) -> bool:
    return equation.higher_order_terms_along({AXES[axis]})[variable] is not ZERO


@lru_cache(maxsize=64)
def _model(equation: Equation, size: float) -> Equation:
    """Each flux is −size·u_x where the equation's diffuses, and otherwise size·u."""

    def term(variable: int, axis: int) -> Node:
        letter = AXES[axis]
        return Jet(variable, 2 * letter).node if diffuses(equation, axis, variable) else -Jet(variable, letter).node

    source = ONE if equation.has_source else ZERO
    rates = tuple(size * total(term(k, axis) for axis in equation.axes) + source for k in range(equation.count))
    return equation_from(rates, equation.names, dimensions=equation.dimensions)


def _in_states(flux: Node, step: Step) -> Node:
    for stage in reversed(step.stages):
        helpers = zip(stage.solves, stage.values or (), strict=False)
        flux = substitute(flux, {each: value for each, value in helpers if not is_on_points(step, each)})
    return push_shifts(flux)


def _states_in(flux: Node) -> list[Node]:
    return [each.node for each in sorted({sampled for sampled, _ in samples(flux) if is_computed(sampled)})]


def _unit_change(sample: Node, axis: int, spreads: bool) -> Node:
    """A slope of −1 for a flux that diffuses, and otherwise a value of 1."""
    return -locate(sample)[1][axis] * SPACINGS[axis] if spreads else ONE


def _shares(scheme: Scheme, model: Equation, own: Node, axis: int, spreads: bool) -> FluxWeights:
    """The model's numerical flux in the residual of `own`, where one state has a unit change."""
    step = scheme.step(model)
    flux = _in_states(telescoped(residual_of(step, own), step).ahead[axis], step)

    def flux_of(state: Node | None) -> Node:
        def value(sample: Node) -> Node:
            return _unit_change(sample, axis, spreads) if locate(sample)[0].node is state else ZERO

        return fold_constants(map_samples(flux, value))

    shares = {state: flux_of(state) - flux_of(None) for state in _states_in(flux)}
    return {state: share for state, share in shares.items() if not are_identical(share, ZERO)}


@lru_cache(maxsize=256)
def _weights_on_model(scheme: Scheme, equation: Equation, own: Node, variable: int, axis: int) -> FluxWeights | None:
    """None for a formula with coefficients of its own, whose flux does not follow the model's."""
    spreads = diffuses(equation, axis, variable)
    try:
        single, double = (_shares(scheme, _model(equation, size), own, axis, spreads) for size in (1.0, 2.0))
    except NotConservative:
        return None
    follows = all(are_identical(2 * share, double.get(state, ZERO)) for state, share in single.items())
    return single if single and follows else None


def _response(flux: Node, step: Step, state: Node, axis: int, spreads: bool) -> Node:
    """How a numerical flux follows a unit change of one state from a uniform one, with its coefficients at x."""

    def value(sample: Node) -> Node:
        read = locate(sample)[0]
        if not is_computed(read):
            return read.node
        if (variable := step.variable_of(read.node)) is None:
            raise NotConservative
        return Jet(variable).node + (_CHANGE * _unit_change(sample, axis, spreads) if read.node is state else ZERO)

    changed = substitute(map_samples(flux, value), dict(zip(HALF_POSITIONS, POSITIONS, strict=True)))
    return fold_constants(substitute(differentiate(changed, _CHANGE), {_CHANGE: ZERO}))


def _as_uniform(ratio: Node, problem: Problem) -> Node | None:
    """In the steps alone, if it is the same at many places, times and states."""
    random = np.random.default_rng(0)
    trials = {name: random.uniform(0.1, 0.9, _TRIALS) for name in (T, *problem.equation.state)}
    trials |= {x: random.uniform(*axis.ends, _TRIALS) for x, axis in zip(POSITIONS, problem.grid.axes, strict=False)}
    steps = dict(zip(SPACINGS, problem.grid.spacings, strict=False)) | {DT: min(problem.grid.spacings)}
    with np.errstate(all="ignore"):
        values = evaluate_on(ratio, trials | steps)
    # Where the equation's flux vanishes, the ratio is 0/0.
    known = np.flatnonzero(~np.isnan(values))
    if not (known.size and np.isfinite(values[known]).all()):
        return None
    if not np.allclose(values[known], values[known[0]], rtol=_ROUND_OFF, atol=0):
        return None
    return fold_constants(substitute(ratio, {name: float(each[known[0]]) for name, each in trials.items()}))


def _weights_as_typed(problem: Problem, step: Step, flux: Node, variable: int, axis: int) -> FluxWeights | None:
    """The formula's flux over the equation's. None unless it is a fixed multiple of that."""
    equation = problem.equation
    spreads, own_flux = diffuses(equation, axis, variable), fluxes_along(equation, axis)[variable]
    stored = without_brackets(with_unknowns(own_flux.total, equation.primitive(equation.state)))
    slope = (
        -differentiate(stored, Jet(variable, AXES[axis]).node) if spreads else differentiate(stored, Jet(variable).node)
    )
    slope = substitute(slope, {jet.node: ZERO for jet in jets_in(slope) if jet.letters})
    flux, weights = with_grid_positions(_in_states(flux, step)), {}
    for state in _states_in(flux):
        response = _response(flux, step, state, axis, spreads)
        if step.variable_of(state) != variable or are_identical(response, ZERO):
            continue
        if share := _as_uniform(response / (slope * own_flux.factor), problem):
            weights[state] = share
        elif share := _as_uniform(response / slope, problem):
            # The formula has the capacity on the other side, beside its difference in time.
            weights[state] = share / own_flux.factor
        else:
            return None
    return weights or None


def flux_weights(
    problem: Problem, scheme: Scheme, step: Step, own: Node, flux: Node, variable: int, axis: int
) -> FluxWeights:
    """`flux` is the numerical one in the residual of `own`."""
    weights = _weights_on_model(scheme, problem.equation, own, variable, axis)
    if weights := weights or _weights_as_typed(problem, step, flux, variable, axis):
        return weights
    raise InputError(
        "fdlab cannot tell how this formula weights a given flux, since its own is no fixed multiple of the "
        "equation's. Check its coefficients, or type the condition as an equation.",
        "boundary",
    )
