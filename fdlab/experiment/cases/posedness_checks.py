"""Refuse conditions that do not fix the waves that enter, and say what would do."""

from collections.abc import Iterator, Sequence

import numpy as np

from fdlab.errors import Caution, InputError
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import Jet
from fdlab.problems.entering_waves import Defect, EnteringWaves, SideVerdict
from fdlab.problems.equation import Equation, frozen_value
from fdlab.problems.lopatinskii import FrozenSide
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, State

# A reflection by more than this is a gain, and no term of lower order.
_GAIN = 1.05
_NEGLIGIBLE = 1e-9


def _stated(equation: Equation, end: BoundaryCondition) -> State | None:
    """The conditions to test. None for an end that gives its own rows, or that suits any equation of second order."""
    if end.conditions:
        return end.conditions
    if end.follows_exact or end.formulas or equation.space_order(end.axis) <= 2:
        return None
    conditions = end.as_conditions(equation) or ()
    if end.data:
        # A variable with no derivative across the side has no mode to fix.
        return tuple(tree for k, tree in enumerate(conditions) if equation.space_order(end.axis, k))
    return conditions


def _sum(terms: Sequence[tuple[float, str]]) -> str:
    """As one would type it, with the first weight as 1."""
    largest = max(abs(weight) for weight, _ in terms)
    (lead, text), *others = (term for term in terms if abs(term[0]) > _NEGLIGIBLE * largest)
    for weight, name in others:
        size = f"{abs(weight / lead):.6g}"
        text += f" {'-' if weight / lead < 0 else '+'} {'' if size == '1' else size + '*'}{name}"
    return text


def _absorbing(side: FrozenSide) -> list[str]:
    """The conditions with which nothing enters, for one wave equation or a linear hyperbolic system."""
    equation, axis, inward = side.equation, side.side // 2, INWARD[side.side]
    names, letter = equation.variables, AXES[axis]
    if equation.time_orders == (2,):
        speed = float(frozen_value(equation.wave_speeds(axis, equation.state)[-1], side.given))
        return [f"{_sum([(1, f'{names[0]}_t'), (-inward * speed, f'{names[0]}_{letter}')])} = 0"]
    if equation.time_order == 2 or not equation.is_linear or equation.is_complex:
        return []
    matrix = np.array([[row.get(Jet(k, letter), 0.0) for k in range(equation.count)] for row in side.forms])
    speeds, combinations = np.linalg.eig(matrix.T)
    entering = inward * speeds.real > _NEGLIGIBLE * np.abs(speeds).max()
    return [f"{_sum([*zip(weights, names, strict=True)])} = 0" for weights in combinations.real.T[entering]]


def _as_typed(conditions: Sequence[str]) -> str:
    return conditions[0] if len(conditions) == 1 else f"{{condition: [{', '.join(conditions)}]}}"


def _remedy(waves: EnteringWaves, side: FrozenSide) -> str:
    equation = waves.equation
    parts = 2 if equation.is_complex else 1
    # A depth or a density cannot be 0, so a fluid's example has the data's own values.
    state = [frozen_value(tree, side.given) for tree in equation.primitive(equation.state)]
    spelled = (
        f"{equation.names[k // parts]}_{letters} = 0"
        if letters
        else f"{equation.names[k // parts]} = {state[k] if equation.positive(equation.state) else 0:.6g}"
        for k, letters in waves.simplest_conditions(side)
    )
    simplest, absorbing = [*dict.fromkeys(spelled)], _absorbing(side) if waves.is_hyperbolic else []
    if not simplest:
        return "Write 'outflow'."
    if not absorbing or absorbing == simplest:
        return f"Write it as in {_as_typed(simplest)}."
    return f"To absorb the waves, write {_as_typed(absorbing)}. Or give a value, as in {_as_typed(simplest)}."


def _cause(waves: EnteringWaves, verdict: SideVerdict, end: BoundaryCondition, supplied: int) -> str:
    assert verdict.frozen
    equation = waves.equation
    # A complex condition is two real ones.
    needed, supplied = (count // (1 + equation.is_complex) for count in (verdict.frozen.entering_count, supplied))
    these = "this condition" if supplied == 1 else "these conditions"
    if verdict.defect is Defect.GROWS_ALONG_SIDE:
        return (
            f"the problem is ill posed with {these}: the shorter a wave along the {end.name} side, the faster it "
            "grows. Check the signs."
        )
    if verdict.defect is not Defect.UNDETERMINED:
        plural = "" if needed == 1 else "s"
        return f"this equation needs {needed} condition{plural} at the {end.name} end, and this gives {supplied}."
    if waves.is_hyperbolic:
        what = "a wave that enters there is left undetermined. What is said of a wave that leaves does not fix it"
    else:
        what = "a mode that starts there is left undetermined. What the equation already implies does not fix it"
    return f"the problem is ill posed with {these} at the {end.name} end: {what}."


def check_entering_waves(problem: Problem, end: BoundaryCondition, end_time: float) -> Iterator[Caution]:
    conditions = _stated(problem.equation, end)
    if conditions is None:
        return
    waves = EnteringWaves(problem, end.side, end_time, end.where)
    verdict = waves.judge(conditions)
    if verdict.frozen and verdict.defect:
        raise InputError(f"{_cause(waves, verdict, end, len(conditions))} {_remedy(waves, verdict.frozen)}", end.key)
    if verdict.frozen and verdict.reflection > _GAIN and (absorbing := _absorbing(verdict.frozen)):
        yield Caution(
            "ends",
            f"the {end.name} end sends each wave back {verdict.reflection:.3g} times as large. "
            f"To absorb the waves, write {_as_typed(absorbing)}.",
        )
