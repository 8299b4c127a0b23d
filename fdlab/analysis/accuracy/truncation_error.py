"""The error of one step on a smooth solution, on a tiny grid and in decimals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from fdlab.analysis.accuracy.local_solution import CONSTANT, LocalSolution, Powers
from fdlab.expressions.precise import as_decimal, evaluate_all
from fdlab.expressions.tree import ORIGIN, Node, Offset, number
from fdlab.problems.derivatives import jets_in, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.fields import Field
from fdlab.problems.symbols import DT, DX, DY, FASTEST, POSITIONS, State, T, X, Y, unknowns
from fdlab.schemes.pointwise_step import PointwiseStep
from fdlab.schemes.step import Step

# Away from the simple fractions at which errors happen to cancel.
ORDINARY = 0.7390851332


@dataclass(frozen=True)
class Setting:
    """The step shrinks as dt = step·dx^exponent, and dy = aspect·dx."""

    step: float
    exponent: float = 1.0
    # The scale on which the solution varies.
    length: float = 1.0
    x: float = 0.37
    y: float = 0.41
    t: float = 0.0
    aspect: float = 1.0
    # For each variable, its primitive value and the range of its conserved one. Left empty, they are ordinary ones.
    state: tuple[float, ...] = ()
    spread: tuple[float, ...] = ()
    # Values for the equation's symbols, such as a model's `a` and `b`. Any other is 1.
    symbols: tuple[tuple[Node, float], ...] = ()


# The value of a stored variable on a level, at a point.
_Levels = Callable[[int, int, Offset], Decimal]
_HALF = Decimal("0.5")
# A known error in the time derivative, small enough for the step to answer in proportion.
_PUSH = Decimal("1e-30")
# The solution changes by its spread over about this share of the setting's length.
_SCALE = Decimal("0.8788")


def _irregular(*counts: int) -> Decimal:
    """Between 1 and 2, and in no simple ratio, so that no derivative can stand in for another."""
    turns = sum(math.sqrt(prime) * (count + 1) ** 2 for prime, count in zip((2, 3, 5, 7), counts, strict=True))
    return 1 + Decimal(f"{turns % 1:.6f}")


def _pointwise(trees: State, leaf: Callable[[Node], Decimal]) -> list[Decimal]:
    values = evaluate_all(trees, leaf)
    return [values[tree] for tree in trees]


def space_per_time(equation: Equation) -> float:
    """How many derivatives in space one in time is worth."""
    rows = zip(equation.rates, equation.time_orders, strict=True)
    jets = ((jet, order) for rate, order in rows for jet in jets_in(without_brackets(rate)))
    return max((jet.space_order / max(order - jet.letters.count("t"), 1) for jet, order in jets), default=0)


def inner_solves(step: Step) -> int:
    """The number of implicit stages that cannot start from the exact solution, since they are no level."""
    return sum(not stage.values and any(own.value.name != "u" for own in stage.solves) for stage in step.stages)


class TruncationError:
    """Use it within `precision()`. It is right up to terms of order `max_order` in dx, and takes `rounds` to solve."""

    def __init__(self, step: Step, equation: Equation, setting: Setting, max_order: float, rounds: int) -> None:
        self.step, self.equation, self.setting = step, equation, setting
        self.rounds = rounds
        self.length = as_decimal(setting.length)
        given = {X: setting.x, Y: setting.y, T: setting.t, **dict(setting.symbols)}
        self.symbols = {name: as_decimal(value) for name, value in given.items()}
        primitive = setting.state or tuple(1 + ORDINARY * k / 7 for k in range(equation.count))
        self.state = _pointwise(equation.conserved(tuple(map(number, primitive))), self._symbol)
        self.spread = [as_decimal(each) for each in setting.spread or (1.0,) * equation.count]
        solution = LocalSolution(equation.rates, equation.time_orders, self._data, self._symbol)
        self.polynomials = solution.polynomials(self._degrees(max_order), equation.dimensions)
        self.rate = self._rate()
        for axis, name in enumerate(FASTEST[: equation.dimensions]):
            speeds = _pointwise(equation.wave_speeds(axis, equation.state), self._at_centre)
            self.symbols.setdefault(name, 2 * max(map(abs, speeds)))

    def _symbol(self, leaf: Node) -> Decimal:
        return self.symbols.get(leaf, Decimal(1))

    def _at_centre(self, leaf: Node) -> Decimal:
        return self.state[leaf.value.variable] if leaf in self.equation.state else self._symbol(leaf)

    def _data(self, variable: int, powers: Powers) -> Decimal:
        if powers == CONSTANT:
            return self.state[variable]
        x, y, t = powers
        size = self.spread[variable] * _irregular(variable, *powers) / (math.factorial(x) * math.factorial(y))
        # A velocity is about the change over the time that a step of the domain's length would take.
        return size / (_SCALE * self.length) ** (x + y) / self._dt(self.length) ** t

    def _dt(self, dx: Decimal) -> Decimal:
        exponent = as_decimal(self.setting.exponent)
        return as_decimal(self.setting.step) * dx**exponent

    def _degrees(self, max_order: float) -> list[int]:
        """For each power of t, the degree in space that shows in the error, or that later powers follow from."""
        exponent, order = self.setting.exponent, self.equation.time_order
        powers = range(math.ceil(max_order / exponent - 1e-9) + order)
        worth = space_per_time(self.equation)
        shown = [math.ceil(max_order + (order - power) * exponent) for power in powers]
        return [max(shown[later] + math.ceil(worth * (later - power)) for later in powers[power:]) for power in powers]

    def _rate(self) -> Decimal:
        """How fast the solution changes, as a share of its spread."""
        rates = []
        for terms, spread, order in zip(self.polynomials, self.spread, self.equation.time_orders, strict=True):
            change = abs(terms[0, 0, order]) + abs(terms[1, 0, order]) * self.length
            rates.append(float(change / spread) ** (1 / order))
        return Decimal(max(rates)) if 0 < max(rates) < math.inf else 1 / self._dt(self.length)

    def _exact(self, spacings: tuple[Decimal, Decimal], dt: Decimal) -> _Levels:
        @cache
        def on_level(unknown: int, is_velocity: bool, time: Decimal) -> dict[int, dict[int, Decimal]]:
            """The polynomial in space, by the powers of y and then of x."""
            rows: dict[int, dict[int, Decimal]] = {}
            for (x, y, t), coefficient in self.polynomials[unknown].items():
                factor = t * _power(time, t - 1) if is_velocity else _power(time, t)
                row = rows.setdefault(y, {})
                row[x] = row.get(x, 0) + coefficient * factor
            return rows

        @cache
        def on_column(unknown: int, is_velocity: bool, time: Decimal, x: Decimal) -> dict[int, Decimal]:
            return {y: _horner(row, x) for y, row in on_level(unknown, is_velocity, time).items()}

        def stored(index: int, level: int, point: Offset) -> Decimal:
            variable = self.step.variables[index]
            x, y = ((k + _HALF * half) * dx for k, half, dx in zip(point, variable.staggering, spacings, strict=True))
            time = _elapsed(variable, level, dt)
            if variable.is_velocity or not (self.step.is_primitive and self.equation.to_primitive):
                return _horner(on_column(variable.unknown, variable.is_velocity, time, x), y)
            state = {q: _horner(on_column(k, False, time, x), y) for k, q in enumerate(self.equation.state)}
            place = {X: self.symbols[X] + x, Y: self.symbols[Y] + y, T: self.symbols[T] + time}
            known = self.symbols | place | state
            return _pointwise(self.equation.to_primitive, lambda leaf: known.get(leaf, Decimal(1)))[variable.unknown]

        return cache(stored)

    def _spacings(self, size: Decimal) -> tuple[Decimal, Decimal]:
        dx = size * self.length
        return dx, dx * as_decimal(self.setting.aspect)

    def _stepped(
        self,
        levels: _Levels,
        spacings: tuple[Decimal, Decimal],
        dt: Decimal,
        flat: tuple[int, ...] = (),
        delay: Decimal = Decimal(0),
    ) -> Callable[[int, Offset], Decimal]:
        """Each variable at a point after one step. Level 1 of `levels` is where a solve starts from."""
        sizes = {DX: spacings[0], DY: spacings[1], DT: dt, T: self.symbols[T] + delay}

        def given(leaf: Node, point: Offset) -> Decimal:
            if leaf in POSITIONS:
                axis = POSITIONS.index(leaf)
                return self.symbols[leaf] + point[axis] * spacings[axis]
            if leaf.op == "field":
                return levels(leaf.value.variable, leaf.value.level, point)
            return sizes[leaf] if leaf in sizes else self._symbol(leaf)

        def guess(own: Node, point: Offset) -> Decimal:
            variable = self.step.variable_of(own)
            if variable is None:
                variable = own.value.variable
            return levels(variable, own.value.level, point)

        probe = PointwiseStep(self.step.stages, given, guess, self.rounds, flat)
        new = unknowns(len(self.step.variables), 1)
        return lambda index, point: probe.value(new[index], point)

    def _misses(
        self, levels: _Levels, spacings: tuple[Decimal, Decimal], dt: Decimal, flat: tuple[int, ...] = ()
    ) -> list[Decimal]:
        """By how much each variable, after one step from these levels, differs from the next of them."""
        stepped = self._stepped(levels, spacings, dt, flat)
        return [stepped(index, ORIGIN) - levels(index, 1, ORIGIN) for index in range(len(self.step.variables))]

    def halving_gap(self, size: Decimal, share: Decimal) -> Decimal:
        """For a step on two levels: how far two half steps end from a whole one that makes this share of a change."""
        spacings, dt = self._spacings(size), share / self.rate
        exact = self._exact(spacings, dt)
        whole = self._stepped(exact, spacings, dt)
        half = self._stepped(exact, spacings, dt / 2)
        halves = self._stepped(lambda index, _, point: half(index, point), spacings, dt / 2, delay=dt / 2)
        gaps = (abs(whole(index, ORIGIN) - halves(index, ORIGIN)) for index in range(len(self.step.variables)))
        return sum(gaps, Decimal(0))

    def _order_in_time(self, variable: Field) -> int:
        """That of the equation for a stored variable. With its velocity stored too, both are of first order."""
        has_velocity = any(each.is_velocity and each.unknown == variable.unknown for each in self.step.variables)
        return 1 if has_velocity else self.equation.time_orders[variable.unknown]

    def _responses(self, exact: _Levels, spacings: tuple[Decimal, Decimal], dt: Decimal) -> list[Decimal]:
        """The miss that a unit error in the time derivative makes. It sets the scale, however a formula is written."""
        if self.step.depth == 1:
            return [dt] * len(self.step.variables)

        def pushed(index: int, level: int, point: Offset) -> Decimal:
            variable = self.step.variables[index]
            elapsed = _elapsed(variable, level, dt) ** self._order_in_time(variable)
            return exact(index, level, point) + _PUSH * elapsed * self.spread[variable.unknown]

        # One point is enough, unless the formula divides by a difference.
        for flat in ((0, 1), ()):
            pairs = zip(*(self._misses(levels, spacings, dt, flat) for levels in (pushed, exact)), strict=True)
            changes = [after - before for after, before in pairs]
            if all(change.is_finite() for change in changes):
                break
        pushes = (_PUSH * self.spread[variable.unknown] for variable in self.step.variables)
        return [change / push for change, push in zip(changes, pushes, strict=True)]

    def errors(self, size: Decimal) -> list[Decimal]:
        """Each variable's truncation error with dx = size·length, as a share of the equation's own terms."""
        spacings = self._spacings(size)
        dt = self._dt(spacings[0])
        exact = self._exact(spacings, dt)
        misses = self._misses(exact, spacings, dt)
        errors = []
        for variable, miss, response in zip(
            self.step.variables, misses, self._responses(exact, spacings, dt), strict=True
        ):
            derivatives = self._order_in_time(variable) + variable.is_velocity
            usual = self.spread[variable.unknown] * self.rate**derivatives
            errors.append(miss / response / usual if miss else miss)
        return errors


def _elapsed(variable: Field, level: int, dt: Decimal) -> Decimal:
    return (level - _HALF * variable.time_staggered) * dt


def _power(base: Decimal, exponent: int) -> Decimal:
    """Decimal leaves 0⁰ undefined."""
    return base**exponent if exponent > 0 else Decimal(1)


def _horner(coefficients: dict[int, Decimal], at: Decimal) -> Decimal:
    """Every power from 0 up must be there, in that order."""
    value = Decimal(0)
    for coefficient in reversed(coefficients.values()):
        value = value * at + coefficient
    return value
