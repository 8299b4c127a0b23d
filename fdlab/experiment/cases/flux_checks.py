"""Sides and the flux through them: what a given flux says of the unknowns, and where mass leaks or piles up."""

from collections.abc import Iterator

import numpy as np

from fdlab.errors import Caution, InputError
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, evaluate_on, fold_constants
from fdlab.expressions.poles import Approach
from fdlab.expressions.tree import ZERO, Node, substitute
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import Jet, as_jet, has_derivative, jets_in, split_terms
from fdlab.problems.fluxes import AxisFlux, NoFlux, fluxes_along, has_flux
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, State, T, U

# A flux below this share of its size elsewhere is meant to vanish, as sin(pi*x)*u is at x = 1.
_NOTHING = 1e-12
_SIDE_POINTS, _TRIALS = 17, 5
# States are tried this many times the data's size beyond their range.
_BEYOND = np.geomspace(1e-3, 1e3, 61)
_REMEDY = "To keep the mass, write 'insulated'; {flux: VALUE} gives the total flux."


def fluxes_at(problem: Problem, side: int) -> tuple[AxisFlux, ...]:
    """Refuses an equation to which a flux cannot be given."""
    equation, axis = problem.equation, side // 2
    if equation.space_order() > 2:
        raise InputError("an equation of this order needs more than a flux. Write 'wall', or list its conditions.")
    if equation.is_system and equation.time_order == 1 and equation.space_order(axis) < 2:
        raise InputError("a system of first order cannot be given every flux. For a closed end, write 'wall'.")
    try:
        return fluxes_along(equation, axis)
    except NoFlux as reason:
        u, x = equation.names[0], AXES[axis]
        form = f"u_t + (a*u)_{x} = (k*u_{x})_{x}"
        if any(
            map(Approach(POSITIONS[axis], 0.0, 1).is_singular, equation.with_source((ZERO,) * equation.count).rates)
        ):
            form = f"({x}*{u}_{x})_{x}/{x} for a cylinder or ({x}^2*{u}_{x})_{x}/{x}^2 for a sphere"
        raise InputError(
            f"this needs an equation in conservation form, as in {form}, but {reason}. "
            "Type it in that form, or write 'wall' or a condition."
        ) from None


def flux_conditions(found: tuple[AxisFlux, ...], inflow: State, side: int) -> State:
    """Trees that vanish where these fluxes enter. k·u_x = 0 is u_x = 0, even where k vanishes."""
    trees = []
    for own_flux, given in zip(found, inflow, strict=True):
        if own_flux.total is ZERO and given is not ZERO:
            raise InputError("an unknown with no flux across this side can be given none. Write 0 for it.")
        terms = [part for part, weight in split_terms(own_flux.total).items() if weight is not ZERO]
        is_slope = len(terms) == 1 and as_jet(terms[0]) is not None and given is ZERO
        trees.append(terms[0] if is_slope else INWARD[side] * own_flux.total - given)
    return tuple(tree for tree in trees if tree is not ZERO)


def _on_side(problem: Problem, side: int, tree: Node, values: dict[Node, Array]) -> Array:
    """At some times and places. `values` have two axes of their own, in front of the grid's."""
    points = dict(zip(POSITIONS, problem.side_probe(side, _SIDE_POINTS), strict=False))
    times = np.linspace(0, 1, _TRIALS).reshape(-1, *[1] * problem.grid.dimensions)
    with np.errstate(all="ignore"):
        return evaluate_on(tree, points | {T: times} | values)


def _trial_values(problem: Problem, trees: State) -> dict[Node, Array]:
    """Unrelated values for the unknowns and their derivatives."""
    shape = (_TRIALS, 1, *[1] * problem.grid.dimensions)
    return {jet.node: np.random.default_rng(k).uniform(0.1, 0.9, shape) for k, jet in enumerate(jets_in(*trees))}


def vanishes(problem: Problem, side: int, tree: Node, flux: Node) -> bool:
    """On a side, whatever the unknowns are. `flux` sets the scale."""
    values = _trial_values(problem, (tree, flux))
    inside = values | {POSITIONS[side // 2]: np.array(problem.grid.axes[side // 2].probe(8)[3])}
    sizes = (np.nan_to_num(np.abs(_on_side(problem, side, *each))).max() for each in ((tree, values), (flux, inside)))
    return bool(next(sizes) <= _NOTHING * next(sizes))


def enters_everywhere(problem: Problem, side: int, flux: Node) -> bool:
    """Whether linear transport comes in all along a side."""
    speeds = INWARD[side] * _on_side(problem, side, flux, {U: np.ones(1)})
    return problem.equation.has_linear_flux and bool((speeds > 0).all()) and not vanishes(problem, side, flux, flux)


def _piles_up(problem: Problem, end: BoundaryCondition, flux: Node) -> bool:
    """Without diffusion, the last cell gains what arrives and what is given. Some state must stop that."""
    gain = end.inflow[0] - INWARD[end.side] * flux
    values = problem.data_values(0.0)
    if not values.size or vanishes(problem, end.side, gain, flux):
        return False
    size = np.abs(values).max() or 1.0
    states = np.concatenate([values.max() + size * _BEYOND, values.min() - size * _BEYOND, [0]])
    states = np.append(states, [values.min(), values.max()]).reshape(-1, 1, *[1] * problem.grid.dimensions)
    gains = np.nan_to_num(_on_side(problem, end.side, gain, {U: states}))
    slack = _NOTHING * np.abs(gains).max(axis=tuple(range(1, gains.ndim)), keepdims=True)
    is_capped = ((states >= values.max()) & (gains <= slack)).any(axis=0)
    is_floored = ((states <= values.min()) & (gains >= -slack)).any(axis=0)
    return not (is_capped & is_floored).all()


def _through_mirror(problem: Problem, end: BoundaryCondition, flux: Node) -> Node:
    """What is left of a flux where the solution is its own mirror image."""
    letter, fields = AXES[end.axis], problem.equation.fields
    signs = {each.unknown: each.parity(end.axis) if end.reflects else 1 for each in fields}
    vanishing = (jet for jet in jets_in(flux) if signs[jet.variable] == -((-1) ** jet.letters.count(letter)))
    return fold_constants(substitute(flux, {jet.node: ZERO for jet in vanishing}))


def _states_no_flux(problem: Problem, end: BoundaryCondition, flux: Node) -> bool:
    """Whether a typed condition is a multiple of the flux, where that is more than a slope."""
    if vanishes(problem, end.side, _through_mirror(problem, end, flux), flux) or not has_derivative(flux):
        return False
    for tree in end.conditions:
        values = _trial_values(problem, (tree, flux))
        with np.errstate(all="ignore"):
            ratios = _on_side(problem, end.side, tree, values) / _on_side(problem, end.side, flux, values)
        if np.allclose(ratios, ratios[0], rtol=1e-9, atol=0):
            return True
    return False


def _is_flat(end: BoundaryCondition, variable: int) -> bool:
    return end.slope is not None and end.slope.expressions[variable] is ZERO


def _is_meant_as_vessel(problem: Problem, variable: int) -> bool:
    """Whether every side looks closed, though the flow enters through one with a slope of 0.

    Such a slope is also how a flow is let out, and how the far field of a nonlinear wave is held.
    """

    def looks_closed(end: BoundaryCondition) -> bool:
        return end.inflow[variable] is ZERO if end.inflow else end.reflects or _is_flat(end, variable)

    def lets_flow_in(end: BoundaryCondition) -> bool:
        if end.inflow or not _is_flat(end, variable) or not has_flux(problem.equation, end.axis):
            return False
        flux, beside = fluxes_along(problem.equation, end.axis)[variable].total, problem.beside(end)
        speed = fold_constants(differentiate(_through_mirror(problem, end, flux), Jet(variable).node))
        if jets_in(speed) or vanishes(beside, end.side, speed, speed):
            return False
        return bool((INWARD[end.side] * _on_side(beside, end.side, speed, {}) > 0).any())

    return problem.exact is None and all(map(looks_closed, problem.ends)) and any(map(lets_flow_in, problem.ends))


def _leak(problem: Problem, end: BoundaryCondition, variable: int, flux: Node, is_vessel: bool) -> str | None:
    """How mass passes a side that is evidently meant to be closed."""
    equation, letter = problem.equation, AXES[end.axis]
    slope = f"{equation.variables[variable]}_{letter} = 0"
    is_even = end.reflects and equation.fields[variable].parity(end.axis) == 1
    left = _through_mirror(problem, end, flux)
    if (is_even or _is_flat(end, variable)) and not vanishes(problem, end.side, left, flux):
        if has_derivative(left):
            return f"the {end.name} side sets {slope}, which does not stop the flux of the cross terms"
        if is_even or is_vessel:
            return (
                f"the {end.name} {'wall' if is_even else 'side'} sets {slope}, which stops diffusion but not transport"
            )
    if _states_no_flux(problem, end, flux):
        return f"the {end.name} condition stops the equation's flux, but the scheme's only up to its error"
    return None


def check_fluxes(whole: Problem) -> Iterator[Caution]:
    equation = whole.equation
    vessels = [_is_meant_as_vessel(whole, variable) for variable in range(equation.count)]
    for end in whole.ends:
        problem = whole.beside(end)
        try:
            found = fluxes_along(equation, end.axis)
        except NoFlux:
            continue
        if not end.inflow:
            leaks = (_leak(problem, end, k, each.total, vessels[k]) for k, each in enumerate(found))
            if equation.space_order(end.axis) == 2 and (leak := next(filter(None, leaks), None)):
                yield Caution("leak", f"{leak}, so mass is not kept. {_REMEDY}")
        elif not equation.is_system and not has_derivative(found[0].total) and _piles_up(problem, end, found[0].total):
            yield Caution(
                "ends",
                f"nothing spreads what the flow carries to the {end.name} end, so it piles up in the last cell, and "
                "grows as the grid is refined. Add diffusion, or write 'outflow'.",
            )


def _factor_left_out(problem: Problem, end: BoundaryCondition, outside: Node) -> str | None:
    """The words for a factor outside the bracket. None where it is 1."""
    values = np.abs(_on_side(problem, end.side, outside, _trial_values(problem, (outside,))))
    if np.allclose(values, 1, rtol=_NOTHING, atol=0):
        return None
    if np.allclose(values, values.flat[0], rtol=_NOTHING, atol=0):
        return f"which is {values.flat[0]:.6g} there"
    return "which varies there"


def flux_note(problem: Problem, end: BoundaryCondition) -> str | None:
    """k·(x·u_x)_x/x has the flux −x·u_x, where a user may well mean −k·u_x."""
    if not end.inflow:
        return None
    pairs = zip(fluxes_along(problem.equation, end.axis), end.inflow, strict=True)
    found = (_factor_left_out(problem.beside(end), end, each.outside) for each, given in pairs if given is not ZERO)
    if not (size := next(filter(None, found), None)):
        return None
    return (
        f"The {end.name} flux is the bracket as typed, without the factor outside it, {size}. "
        "If your flux includes that factor, divide the flux by it."
    )
