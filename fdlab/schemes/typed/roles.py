"""Find the intermediate fields that stand for an unknown, and how far through the step each has come."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from fdlab.expressions.precise import as_decimal, evaluate_all, precision
from fdlab.expressions.tree import ORIGIN, Node, Offset, field, fold, is_sample, locate, number, push_shifts, rebuild
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import DT, POSITIONS, SPACINGS, T
from fdlab.schemes.differences import difference_weights
from fdlab.schemes.moments import Shares
from fdlab.schemes.probe import Probe
from fdlab.schemes.step import Stage, is_computed_sample

# Stands for any coefficient, since the domain is not known here.
ORDINARY = number(0.7390851332)
# The data are a state plus a small exponential. A short one picks out the highest derivative, a long one the first.
_SHORT, _LONG, _AMPLITUDE = Decimal("1e14"), Decimal("1e-14"), Decimal("1e-5")
# The cell and the step, relative to that exponential. Both are small enough for 8 digits of each share.
_CELL, _STEP = Decimal("1e-12"), Decimal("1e-10")
_DIGITS = 7
# Two states, since a projection such as max(w, 1 - x) lets a field through on only one side of its bound.
_SIZES = (0.61, 0.93)
_NOTHING, _SAME_STATE = Decimal("1e-100"), Decimal("1e-6")
_HIGHEST_POWER = 4


class Standing(NamedTuple):
    variable: int
    shares: Shares
    taylor: tuple[float, ...]


def with_ordinary_coefficients(tree: Node) -> Node:
    """Put one number in place of every function of x, y and t."""

    def visit(node: Node, args: list[tuple[Node, str]]) -> tuple[Node, str]:
        if not args:
            if node is T or (is_sample(node) and Node("field", value=locate(node)[0]) in POSITIONS):
                return ORDINARY, "coefficient"
            return node, "state" if is_computed_sample(node) else "step" if node.op == "symbol" else "number"
        kinds = {kind for _, kind in args}
        is_scaled_by_step = "step" in kinds and node.op in ("mul", "div")
        if "coefficient" in kinds and "state" not in kinds and not is_scaled_by_step:
            return ORDINARY, "coefficient"
        kind = "state" if "state" in kinds else "step" if "step" in kinds else "number"
        return rebuild(node, [arg for arg, _ in args]), kind

    return fold(push_shifts(tree), visit)[0]


class _Trial:
    """The stages on one set of smooth data."""

    def __init__(self, stages: Sequence[Stage], equation: Equation, state: Sequence[Decimal], axis: int) -> None:
        self.stages, self.equation, self.state, self.axis = stages, equation, state, axis

    def probe(self, wavenumber: Decimal, dt: Decimal, rise: Decimal = Decimal(0), rounds: int = 3) -> Probe:
        """Each level is `rise` above the one before."""
        cell = _CELL / (wavenumber or _LONG)
        growth = (wavenumber * cell).exp()

        def given(leaf: Node, point: Offset) -> Decimal:
            if leaf.op != "field":
                return dt if leaf is DT else cell if leaf in SPACINGS else as_decimal(ORDINARY.value)
            return guess(leaf, point) + leaf.value.level * rise

        def guess(leaf: Node, point: Offset) -> Decimal:
            variable = leaf.value.variable % len(self.state)
            return self.state[variable] + _AMPLITUDE * Decimal(variable + 2).sqrt() * (growth ** point[self.axis] - 1)

        return Probe(self.stages, given, guess, rounds, flat=[1 - self.axis])

    def step_for(self, wavenumber: Decimal) -> Decimal:
        return _STEP / max(wavenumber, Decimal(1)) ** max(self.equation.space_order(self.axis), 1)

    def series(self, fields: Sequence[Node], wavenumber: Decimal, highest: int = 1) -> dict[Node, list[Decimal]]:
        """Each field's derivatives with respect to dt, at dt = 0, in units of the trial step."""
        multiples = tuple(range(1, highest + 2))
        probes = [self.probe(wavenumber, k * self.step_for(wavenumber), rounds=highest + 2) for k in multiples]

        def derivative(each: Node, power: int) -> Decimal:
            pairs = zip(difference_weights(multiples, power), probes, strict=True)
            return sum((w.numerator * probe.value(each, ORIGIN) / w.denominator for w, probe in pairs), Decimal(0))

        return {each: [derivative(each, power) for power in range(highest + 1)] for each in fields}


def _ratio(part: Decimal, whole: Decimal) -> float | None:
    if not (part.is_finite() and whole.is_finite()) or abs(whole) < _NOTHING:
        return None
    return round(float(part / whole), _DIGITS)


def _matches(trial: _Trial, fields: Sequence[Node]) -> dict[Node, int]:
    """The variable that each field equals on all but constant data, as dt → 0."""
    probe, found = trial.probe(_LONG, trial.step_for(_LONG), rounds=8), {}
    for each in fields:
        value = probe.value(each, ORIGIN)
        for variable, state in enumerate(trial.state):
            if value.is_finite() and abs(value - state) < _SAME_STATE:
                found[each] = variable
    return found


def _axis_shares(trial: _Trial, standing: dict[Node, int], highest: int) -> dict[Node, list[float | None]]:
    """For each field: the share of the highest derivative, of the first and of the source, then Taylor's terms."""
    new = {each: field("u", 1, variable) for each, variable in standing.items()}
    fields = [*standing, *new.values()]
    short, long, flat = (
        trial.series(fields, _SHORT, highest),
        trial.series(fields, _LONG),
        trial.series(fields, Decimal(0)),
    )
    rise = _STEP * _LONG
    level, risen = (trial.probe(_LONG, _STEP**3, each) for each in (Decimal(0), rise))
    found = {}
    for each, final in new.items():
        # With older levels, part of a field's advance is extrapolated from them.
        own, whole = (_ratio(risen.value(f, ORIGIN) - level.value(f, ORIGIN), rise) or 0.0 for f in (each, final))
        start = trial.state[standing[each]]
        computed = [
            _ratio(short[each][1], short[final][1]),
            _ratio(long[each][1] - flat[each][1], long[final][1] - flat[final][1]),
            _ratio(flat[each][1], flat[final][1]),
        ]
        if computed[0] is None and abs(short[final][0] - start) < _SAME_STATE:
            # The formula has a number where dt would stand.
            computed[0] = _ratio(short[each][0] - start, short[final][0] - start)
        shares = [own if whole == 1 else None if share is None else own + share * (1 - whole) for share in computed]
        taylor = [_ratio(short[each][k], short[final][k] * math.factorial(k)) for k in range(2, highest + 1)]
        found[each] = [*shares, *taylor]
    return found


def find_standings(stages: Sequence[Stage], equation: Equation, is_primitive: bool, depth: int) -> dict[Node, Standing]:
    fields = [own for stage in stages for own in stage.solves if own.value.name != "u"]
    if not fields:
        return {}
    plain = [Stage(stage.solves, tuple(map(with_ordinary_coefficients, stage.residuals))) for stage in stages]
    with precision():
        trials = (_shares_at(plain, equation, _state(equation, is_primitive, size), fields, depth) for size in _SIZES)
        found = next(trials)
        if any(by_axis[0][0] is None for _, by_axis in found.values()) or not found:
            found = max(found, next(trials), key=lambda each: sum(1 + (v[0][0] is not None) for _, v in each.values()))
    return {each: _standing(variable, by_axis) for each, (variable, by_axis) in found.items()}


def _shares_at(
    stages: Sequence[Stage], equation: Equation, state: list[Decimal], fields: Sequence[Node], depth: int
) -> dict[Node, tuple[int, list[list[float | None]]]]:
    trials = [_Trial(stages, equation, state, axis) for axis in range(equation.dimensions)]
    standing = _matches(trials[0], fields)
    # A stage is not the solution at its own time. From the third order on, that difference counts.
    stand_ins = len(standing) // equation.count
    highest = min(stand_ins, _HIGHEST_POWER) if depth == 1 and stand_ins > 1 else 1
    by_axis = [_axis_shares(trial, standing, highest) for trial in trials]
    return {each: (variable, [found[each] for found in by_axis]) for each, variable in standing.items()}


def _state(equation: Equation, is_primitive: bool, size: float) -> list[Decimal]:
    primitive = tuple(number(size + 0.0731 * variable) for variable in range(equation.count))
    trees = primitive if is_primitive else equation.conserved(primitive)
    values = evaluate_all(trees, lambda leaf: Decimal(1))
    return [values[tree] for tree in trees]


def _standing(variable: int, by_axis: list[list[float | None]]) -> Standing:
    """A term that the equation lacks has no share of its own, and goes with the others."""
    known = [share for position in range(3) for found in by_axis if (share := found[position]) is not None]
    usual = known[0] if known else 0.0
    rest = [usual if found[0] is None else found[0] for found in by_axis]
    transport = [own if found[1] is None else found[1] for found, own in zip(by_axis, rest, strict=True)]
    source, higher = by_axis[0][2], by_axis[0][3:]
    taylor = [term for term in higher if term is not None]
    return Standing(
        variable,
        Shares(transport, rest, usual if source is None else source),
        (1.0, rest[0], *taylor) if taylor and len(taylor) == len(higher) else (),
    )
