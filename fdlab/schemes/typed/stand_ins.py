"""Find the intermediate fields that stand for an unknown, and how far through the step each has come.

The stages are run on a constant state plus a small exponential, in the limit of small cells and steps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, cached_property

from fdlab.expressions.evaluate import evaluate, fold_constants
from fdlab.expressions.precise import as_decimal, evaluate_all, precision
from fdlab.expressions.tree import (
    ZERO,
    Node,
    field,
    fold,
    is_sample,
    locate,
    number,
    push_shifts,
    rebuild,
    walk,
)
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import DT, POSITIONS, SPACINGS, T, unknowns
from fdlab.schemes.space.centred import difference_weights
from fdlab.schemes.step import Stage, is_computed_sample
from fdlab.schemes.time.stage_boundary_values import Shares
from fdlab.schemes.typed.plane_wave import PlaneWave, Profile

# Stands for any coefficient, since the domain is not known here.
ORDINARY = number(0.7390851332)
# Wavenumbers. A short exponential picks out the highest derivative, and a long one the first.
_SHORT, _LONG, _FLAT = Decimal("1e36"), Decimal("1e-18"), Decimal(0)
# Its size, and the cell and the step relative to it. Each share is then right to a float's last digit.
_SMALL = Decimal("1e-18")
# A cell on which two differences for one derivative disagree.
_COARSE_CELL = Decimal("0.5")
# Each stage of an equation of fourth order loses 54 digits.
_WORKING_DIGITS, _SHARE_DIGITS = 400, 15
# Two states, since a projection such as max(w, 1 - x) lets a field through on only one side of its bound.
_SIZES = (0.61, 0.93)
_ARITHMETIC = ("add", "sub", "mul", "div", "neg")
_LARGEST_SHARE = 100
_NOTHING, _SAME = Decimal("1e-135"), Decimal("1e-6")


def _cancels_by_chance(coefficient: Node, ordinary: Node) -> bool:
    """As sin(x) − cos(x) would. A difference of one coefficient between two points really vanishes with dx."""
    if fold_constants(ordinary) is not ZERO:
        return False
    given = {leaf: 0.0 if leaf in (DT, *SPACINGS) else ORDINARY.value for leaf in walk(coefficient) if not leaf.args}
    return bool(evaluate(coefficient, given) != 0)


def with_ordinary_coefficients(tree: Node) -> Node:
    """Put a number in place of x, y, t and every function of them. Arithmetic stays, so a/2 is still half of a."""

    def visit(node: Node, args: list[tuple[Node, str]]) -> tuple[Node, str]:
        if not args:
            if node is T or (is_sample(node) and locate(node)[0].node in POSITIONS):
                return ORDINARY, "coefficient"
            return node, "state" if is_computed_sample(node) else "step" if node.op == "symbol" else "number"
        kinds, rebuilt = {kind for _, kind in args}, rebuild(node, [arg for arg, _ in args])
        if "coefficient" not in kinds or "state" in kinds or ("step" in kinds and node.op in ("mul", "div")):
            return rebuilt, "state" if "state" in kinds else "step" if "step" in kinds else "number"
        keeps_form = node.op in _ARITHMETIC and "step" not in kinds and not _cancels_by_chance(node, rebuilt)
        return (rebuilt if keeps_form else ORDINARY), "coefficient"

    return fold(push_shifts(tree), visit)[0]


@cache
def _growth(cell: Decimal) -> Decimal:
    return cell.exp()


@dataclass(frozen=True)
class _WaveTrial:
    """The stages on one set of smooth data, which vary along one axis."""

    stages: Sequence[Stage]
    equation: Equation
    state: Sequence[Decimal]
    amplitudes: Sequence[Decimal]
    axis: int = 0
    cell: Decimal = _SMALL

    def values(self, wavenumber: Decimal, dt: Decimal, rise: Decimal = Decimal(0)) -> dict[Node, Decimal]:
        """Of each solved field at the origin. Each level is `rise` above the one before."""
        dx = self.cell / (wavenumber or _LONG)

        def symbols(leaf: Node) -> Decimal:
            return dt if leaf is DT else dx if leaf in SPACINGS else as_decimal(ORDINARY.value)

        def given(leaf: Node) -> Profile:
            variable = leaf.value.variable % len(self.state)
            return Profile(self.state[variable] + leaf.value.level * rise, self.amplitudes[variable] * bool(wavenumber))

        solved = PlaneWave(self.axis, _growth(self.cell), symbols, given).after(self.stages)
        return {own: profile.value for own, profile in solved.items()}

    def step_for(self, wavenumber: Decimal) -> Decimal:
        return _SMALL / max(wavenumber, Decimal(1)) ** max(self.equation.space_order(self.axis), 1)

    def series(self, fields: Sequence[Node], wavenumber: Decimal, highest: int = 1) -> dict[Node, list[Decimal]]:
        """Each field's derivatives with respect to dt, at dt = 0, in units of the trial step."""
        multiples = tuple(range(1, highest + 2))
        steps = [self.values(wavenumber, k * self.step_for(wavenumber)) for k in multiples]

        def derivative(each: Node, power: int) -> Decimal:
            pairs = zip(difference_weights(multiples, power), steps, strict=True)
            return sum((w.numerator * values[each] / w.denominator for w, values in pairs), Decimal(0))

        return {each: [derivative(each, power) for power in range(highest + 1)] for each in fields}

    def response(self, fields: Sequence[Node], highest: int = 1) -> dict[Node, list[Decimal]]:
        """What the whole short exponential, with its value at the origin, adds to `series`."""
        raised = replace(self, state=[value + more for value, more in zip(self.state, self.amplitudes, strict=True)])
        flat = replace(self, amplitudes=[Decimal(0)] * len(self.state))
        with_it, without = (each.series(fields, _SHORT, highest) for each in (raised, flat))
        return {each: [p - q for p, q in zip(with_it[each], without[each], strict=True)] for each in fields}

    def time_derivatives(self, highest: int) -> list[Sequence[Decimal]]:
        """Of each variable in the short exponential. The step's own rate is applied again and again."""
        new, found = unknowns(len(self.state), 1), [self.amplitudes]
        for _ in range(highest):
            rates = replace(self, amplitudes=found[-1]).response(new)
            found.append([rates[each][1] for each in new])
        return found


def _ratio(part: Decimal, whole: Decimal, least: Decimal = _NOTHING) -> float | None:
    """None where the part is no multiple of the whole, but a term of another kind."""
    if not (part.is_finite() and whole.is_finite()) or abs(whole) <= least or abs(part) > _LARGEST_SHARE * abs(whole):
        return None
    return round(float(part / whole), _SHARE_DIGITS)


def _matches(trial: _WaveTrial, fields: Sequence[Node]) -> dict[Node, int]:
    """The variable that each field equals on all but constant data, as dt → 0."""
    values, found = trial.values(_LONG, trial.step_for(_LONG)), {}
    for each in fields:
        value = values[each]
        for variable, state in enumerate(trial.state):
            if value.is_finite() and abs(value - state) < _SAME:
                found[each] = variable
    return found


def _axis_shares(trial: _WaveTrial, variables: dict[Node, int]) -> dict[Node, list[float | None]]:
    """For each field: the share of the highest derivative, of the first, and of the source."""
    new = {each: field("u", 1, variable) for each, variable in variables.items()}
    short, long, flat = (trial.series([*variables, *new.values()], each) for each in (_SHORT, _LONG, _FLAT))
    rise = _SMALL**2
    level, risen = (trial.values(_LONG, _SMALL**4, each) for each in (Decimal(0), rise))
    found = {}
    for each, final in new.items():
        # With older levels, part of a field's advance is extrapolated from them.
        own, whole = (_ratio(risen[f] - level[f], rise) or 0.0 for f in (each, final))
        start = trial.state[variables[each]]
        is_carried = trial.equation.transport[trial.axis][variables[each]] is not ZERO
        computed = [
            _ratio(short[each][1], short[final][1]),
            _ratio(long[each][1] - flat[each][1], long[final][1] - flat[final][1]) if is_carried else None,
            _ratio(flat[each][1], flat[final][1]),
        ]
        if computed[0] is None and abs(short[final][0] - start) < _SAME:
            # The formula has a number where dt would stand.
            computed[0] = _ratio(short[each][0] - start, short[final][0] - start)
        found[each] = [
            own if whole == 1 else None if share is None else own + share * (1 - whole) for share in computed
        ]
    return found


class _AtState:
    """What the trials at one state show."""

    def __init__(self, stages: Sequence[Stage], equation: Equation, is_primitive: bool, size: float) -> None:
        primitive = tuple(number(size + 0.0731 * variable) for variable in range(equation.count))
        trees = primitive if is_primitive else equation.conserved(primitive)
        values = evaluate_all(trees, lambda leaf: Decimal(1))
        amplitudes = [_SMALL * Decimal(variable + 2).sqrt() for variable in range(equation.count)]
        state = [values[tree] for tree in trees]
        self.trials = [_WaveTrial(stages, equation, state, amplitudes, axis) for axis in range(equation.dimensions)]
        intermediates = [own for stage in stages for own in stage.solves if own.value.name != "u"]
        self.variables = _matches(self.trials[0], intermediates) if intermediates else {}
        self.by_axis = [_axis_shares(trial, self.variables) for trial in self.trials] if self.variables else []

    @property
    def advancing(self) -> int:
        return sum(self.by_axis[0][each][0] is not None for each in self.variables)


class StandIns:
    """`variables` holds the intermediate fields that stand for a variable, each with that variable."""

    def __init__(self, stages: Sequence[Stage], equation: Equation, is_primitive: bool) -> None:
        plain = [Stage(stage.solves, tuple(map(with_ordinary_coefficients, stage.residuals))) for stage in stages]
        with precision(_WORKING_DIGITS):
            found = _AtState(plain, equation, is_primitive, _SIZES[0])
            if not 0 < found.advancing == len(found.variables):
                other = _AtState(plain, equation, is_primitive, _SIZES[1])
                found = max(found, other, key=lambda each: len(each.variables) + each.advancing)
        self.variables, self._trials, self._by_axis = found.variables, found.trials, found.by_axis

    def shares(self, each: Node) -> Shares:
        """A term that the equation lacks has no share of its own, and goes with the others."""
        by_axis = [found[each] for found in self._by_axis]
        known = [share for position in range(3) for found in by_axis if (share := found[position]) is not None]
        usual = known[0] if known else 0.0
        rest = [usual if found[0] is None else found[0] for found in by_axis]
        transport = [own if found[1] is None else found[1] for found, own in zip(by_axis, rest, strict=True)]
        return Shares(transport, rest, usual if by_axis[0][2] is None else by_axis[0][2])

    def expansions(self, terms: int) -> dict[Node, tuple[float, ...]]:
        """The c[k] with which each field is Σ c[k]·(dt ∂/∂t)ᵏ u. Empty where the axes disagree on them."""
        with precision(_WORKING_DIGITS):
            first, *others = (self._expansions_along(trial, terms - 1) for trial in self._trials)
        return {each: own if all(other[each] == own for other in others) else () for each, own in first.items()}

    def _expansions_along(self, trial: _WaveTrial, highest: int) -> dict[Node, tuple[float, ...]]:
        series, derivatives = trial.response([*self.variables], highest), trial.time_derivatives(highest)
        found = {}
        for each, variable in self.variables.items():
            terms = [1.0, self.shares(each).highest[0]]
            for power in range(2, highest + 1):
                term = _ratio(series[each][power], derivatives[power][variable] * math.factorial(power), Decimal(0))
                if term is None:
                    break
                terms.append(term)
            found[each] = tuple(terms)
        return found

    @cached_property
    def displaced(self) -> set[Node]:
        """Those that hold their variable at another place, as u + slope/2 does. They differ from it even at dt = 0."""
        found = set[Node]()
        with precision(_WORKING_DIGITS):
            for trial in self._trials if self.variables else ():
                series = trial.series([*self.variables, *unknowns(len(trial.state), 1)], _SHORT)
                for each, variable in self.variables.items():
                    own, new = (series[f][0] - trial.state[variable] for f in (each, field("u", 1, variable)))
                    # Where a number stands for dt, the new level differs too.
                    if own.is_finite() and new.is_finite() and abs(own) > _SAME * _SMALL**2 > abs(new):
                        found.add(each)
        return found

    @cached_property
    def of_runge_kutta(self) -> set[Node]:
        """Those that advance by the step's own differences. MacCormack's predictor, which leans one way, does not."""
        found = set(self.variables)
        with precision(_WORKING_DIGITS):
            for trial in self._trials:
                series = replace(trial, cell=_COARSE_CELL).series([*found, *unknowns(len(trial.state), 1)], _SHORT)
                for each in [*found]:
                    share = _ratio(series[each][1], series[field("u", 1, self.variables[each])][1])
                    if share is None or not abs(share - self.shares(each).highest[0]) < _SAME:
                        found.remove(each)
        return found
