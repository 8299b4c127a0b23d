"""Truncation error and modified equation of a linearised step, in powers of the cell size h.

Let the mode exp(k·x) obey q′ = M q, where q holds the unknowns and the velocities of those of second order in time.
A sample l steps and o cells away is then exp(l·dt·M + o·k·dx) q. The truncation error is what the step leaves with
the equation's own M, and the modified equation is the M with which it leaves nothing.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from operator import add
from typing import Any, NamedTuple, TypeAlias

import sympy

from fdlab.analysis.accuracy.series import Series
from fdlab.analysis.symbolic.algebra import WAVENUMBERS, dt, dx, dy
from fdlab.analysis.symbolic.polynomials import Algebra, Polynomial, atoms, rational_value
from fdlab.analysis.symbolic.weights import SymbolicStep
from fdlab.expressions.tree import GridFunction, Offset

SeriesMatrix: TypeAlias = list[list[Series]]
_STEP, _ASPECT = sympy.symbols("step_ratio aspect_ratio", positive=True)
_MOST_TRIES = 4


class NoTimeDerivative(Exception):
    """The step does not approximate the equation's highest derivative in time."""


class RefinementPath(NamedTuple):
    """How the grid is refined: dx = h, and dt is a multiple of h^exponent."""

    exponent: int
    # The size of the equation's leading coefficient, by which round-off is told from a small term.
    scale: Any = sympy.Integer(1)
    # Coefficients that shrink like h, as b does while both ν and d are held.
    shrinking: tuple[Any, ...] = ()
    # Whether dy = dx.
    is_square: bool = False


class ErrorTerm(NamedTuple):
    """In the equation for q[row]: a multiple of a derivative of q[column]."""

    row: int
    column: int
    # How many derivatives along x and along y.
    counts: tuple[int, int]
    # Its power of h, and its powers of dt and of the spacings.
    size: int
    powers: tuple[int, int]
    above: Polynomial
    below: Polynomial


class ErrorExpansion:
    """Right through h^depth. `target` is the equation's M; without one, the orders in time are read off the step."""

    def __init__(
        self, step: SymbolicStep, path: RefinementPath, depth: int, target: Any = None, time_orders: Sequence[int] = ()
    ) -> None:
        self.step, self.path, self.depth, self.time_orders = step, path, depth, tuple(time_orders)
        aspect = 1 if path.is_square else _ASPECT
        self._scaling = {dt: _STEP * dx**path.exponent / path.scale, dy: dx / aspect}
        self._scaling |= {each: each * dx for each in path.shrinking} | {WAVENUMBERS[1]: WAVENUMBERS[1] * aspect}
        self._cap = max(self.time_orders, default=2) * path.exponent + depth + 1
        for _ in range(_MOST_TRIES):
            self._prepare(target)
            self._defect = self._residual(self.target)
            lacking = depth + 1 - min(entry.known for row in self._defect for entry in row)
            if lacking <= 0:
                return
            self._cap += int(lacking)
        raise NoTimeDerivative

    def _scaled(self, expression: Any) -> Any:
        scaled = expression.xreplace(self._scaling)
        functions = (atom for atom in atoms([scaled]) if atom != dx and atom.has(dx))
        return scaled.xreplace({each: each.series(dx, 0, self._cap).removeO() for each in functions})

    def _prepare(self, target: Any) -> None:
        stencil = self.step.stencil.map(self._scaled)
        entries = [] if target is None else [*map(self._scaled, target)]
        expressions = [*entries, *stencil.entries]
        self.algebra = Algebra([*WAVENUMBERS, _STEP, dx, *self.path.shrinking], expressions, self.step.noise)
        self._known: dict[Any, Series] = {}
        self._zero, self._one = (self._series(sympy.Integer(value)) for value in (0, 1))
        self._step = self._series(self._scaling[dt])
        given = [*map(self._series, entries)]
        numbers = (abs(float(c)) for entry in given for term in entry.terms.values() for c in term.values())
        self._largest_rate = max(max(numbers, default=0) / float(self.path.scale), 1)
        levels = [self._at_own_points(row) for row in stencil.equations(self._shifted_weight)]
        self.time_orders = self.time_orders or self._read_time_orders(levels)
        self._lay_out()
        self.target = [given[row * self.size :][: self.size] for row in range(self.size)] if given else self._at_rest()
        self._levels = self._normalised(levels)

    def _series(self, expression: Any) -> Series:
        def leaf(atom: Any) -> Series:
            terms = {1: self.algebra.ring.one} if atom == dx else {0: self.algebra.leaf(atom)} if atom != 0 else {}
            return Series(terms, math.inf, self._cap)

        return rational_value(expression, leaf, self._reciprocal, self._known)

    def _settled(self, series: Series) -> Series:
        """Without the terms that are zero in disguise, or round-off."""

        def settled(term: Polynomial) -> Polynomial:
            term = self.algebra.without_noise(term, self._noise_scale)
            return self.algebra.ring.zero if self.algebra.is_zero(term) else term

        return series.mapped(settled)

    def _noise_scale(self, powers: tuple[int, ...]) -> float:
        return self._largest_rate ** max(powers[2] + 1, 0)

    def _rank(self, series: Series) -> float:
        return min(self._settled(series).terms, default=math.inf)

    def _reciprocal(self, series: Series) -> Series:
        return self._settled(series).reciprocal(self.algebra.reciprocal)

    def _shifted(self, value: Series, cells: Sequence[Any]) -> Series:
        """Times exp(cells·k·h)."""
        phase = sum(count * k for count, k in zip(cells, self.algebra.ring.gens, strict=False))
        if not (phase and value.terms):
            return value
        powers = [self.algebra.ring.one]
        while len(powers) < self._cap - value.lowest:
            powers.append(powers[-1] * phase * sympy.QQ(1, len(powers)))
        return value * Series(dict(enumerate(powers)), len(powers), self._cap)

    def _shifted_weight(self, weight: Any, offset: Offset) -> Series:
        return self._shifted(self._series(weight), offset)

    def _at_own_points(self, row: dict[GridFunction, Series]) -> dict[GridFunction, Series]:
        halves = [[sympy.QQ(int(half), 2) for half in variable.staggering] for variable in self.step.variables]
        return {field: self._shifted(entry, halves[field.variable]) for field, entry in row.items()}

    def _moment(self, row: dict[GridFunction, Series], variable: int, power: int) -> Series:
        """The coefficient of (dt ∂/∂t)^power of a stored variable."""
        lag = Fraction(self.step.variables[variable].time_staggered, 2)
        moment = self._zero
        for field, entry in row.items():
            if field.variable == variable:
                factor = (field.level - lag) ** power / math.factorial(power)
                moment += entry.times(sympy.QQ(factor.numerator, factor.denominator))
        return self._settled(moment)

    def _read_time_orders(self, levels: list[dict[GridFunction, Series]]) -> tuple[int, ...]:
        """A variable is of second order if the step cannot tell its steady rise from rest."""
        sizes = [min(map(self._rank, row.values()), default=math.inf) for row in levels]
        return tuple(
            1 if any(self._moment(row, k, 1).lowest <= size for row, size in zip(levels, sizes, strict=True)) else 2
            for k in range(len(self.step.variables))
        )

    def _lay_out(self) -> None:
        count = len(self.time_orders)
        moving = [unknown for unknown, order in enumerate(self.time_orders) if order == 2]
        self.size = count + len(moving)
        self.velocities = {unknown: count + index for index, unknown in enumerate(moving)}
        stored = self.step.variables
        has_velocity = {each.unknown for each in stored if each.is_velocity}
        # For each stored variable: its place in q, the order of its equation, and the row of M that this gives.
        self._places = [self.velocities[each.unknown] if each.is_velocity else each.unknown for each in stored]
        self._orders = [1 if each.unknown in has_velocity else self.time_orders[each.unknown] for each in stored]
        pairs = zip(self._places, self._orders, strict=True)
        self.rows = [self.velocities[place] if order == 2 else place for place, order in pairs]

    def _at_rest(self) -> SeriesMatrix:
        places = range(self.size)
        return [[self._one if self.velocities.get(i) == k else self._zero for k in places] for i in places]

    def _normalised(self, levels: list[dict[GridFunction, Series]]) -> list[dict[GridFunction, Series]]:
        """Combine the rows so that, as h → 0, each has its own variable's highest derivative in time alone."""
        for variable, order in enumerate(self._orders):
            leads = [self._moment(row, variable, order) for row in levels]
            best = min(range(variable, len(levels)), key=lambda index: self._rank(leads[index]))
            if not leads[best].terms:
                raise NoTimeDerivative
            lowest = min(leads[best].terms)
            factor = self._reciprocal(Series({lowest: leads[best].terms[lowest]}, math.inf, self._cap))
            pivot = {field: entry * factor for field, entry in levels[best].items()}
            for index, (row, lead) in enumerate(zip(levels, leads, strict=True)):
                if index != best and lead.terms:
                    row |= {field: row.get(field, self._zero) - lead * entry for field, entry in pivot.items()}
            levels[best] = levels[variable]
            levels[variable] = pivot
        if any(self._rank(entry) < 0 for row in levels for entry in row.values()):
            raise NoTimeDerivative
        return levels

    def _residual(self, rates: SeriesMatrix) -> SeriesMatrix:
        """For each stored variable, its highest derivative in time less what the step has for it."""
        motion = [[self._step * entry for entry in row] for row in rates]
        sums = [[self._zero] * self.size for _ in self._levels]
        for variable, place in enumerate(self._places):
            derivative = [self._one if k == place else self._zero for k in range(self.size)]
            for power in range(self._cap // self.path.exponent + 1):
                for total, row in zip(sums, self._levels, strict=True):
                    moment = self._moment(row, variable, power)
                    total[:] = [so_far + moment * entry for so_far, entry in zip(total, derivative, strict=True)]
                products = (
                    [p * q for p, q in zip(derivative, column, strict=True)] for column in zip(*motion, strict=True)
                )
                derivative = [reduce(add, terms).below(self._cap) for terms in products]
        per_step = self._reciprocal(self._step)
        factors = [per_step if order == 1 else per_step * per_step for order in self._orders]
        return [
            [self._settled((entry.below(self._cap) * factor).below(self.depth + 1)) for entry in row]
            for row, factor in zip(sums, factors, strict=True)
        ]

    def _corrected(self, rates: SeriesMatrix, defect: SeriesMatrix) -> SeriesMatrix:
        rates = [list(row) for row in rates]
        for row, errors in zip(self.rows, defect, strict=True):
            rates[row] = [entry - error for entry, error in zip(rates[row], errors, strict=True)]
        return rates

    def _modified(self) -> SeriesMatrix:
        """Each round gains a power of h. If the step does not keep a constant, there is no such M."""
        rates, defect = self.target, self._defect
        for _ in range(self.depth + 1):
            rates = self._corrected(rates, defect)
            if any(entry.lowest < 0 for row in rates for entry in row):
                break
            defect = self._residual(rates)
            if not any(entry.terms for row in defect for entry in row):
                break
        return rates

    def truncation(self) -> list[ErrorTerm]:
        return self._terms(dict(zip(self.rows, self._defect, strict=True)))

    def solved(self) -> list[ErrorTerm]:
        """The equation that the step solves. Only the terms that do not vanish with h are final."""
        rates = self._corrected(self.target, self._defect)
        return self._terms({row: rates[row] for row in self.rows})

    def modification(self) -> list[ErrorTerm]:
        """What the modified equation adds to the equation's own terms."""
        rates = self._modified()
        return self._terms(
            {row: [p - q for p, q in zip(rates[row], self.target[row], strict=True)] for row in self.rows}
        )

    def rightward_modification(self, speed: Any) -> list[ErrorTerm]:
        """For u_tt = speed² u_xx: what is added to u_t + speed·u_x = 0. It follows one eigenvalue of M."""
        (first, second), (third, fourth) = self._modified()
        trace, determinant = first + fourth, first * fourth - second * third
        exact = self._series(-speed * WAVENUMBERS[0])
        rate, slope = exact, self._reciprocal(exact + exact)
        for _ in range(self.depth):
            rate = (rate - (rate * (rate - trace) + determinant) * slope).below(self.depth + 1)
        return self._terms({0: [rate - exact]})

    def _terms(self, rows: dict[int, list[Series]]) -> list[ErrorTerm]:
        # The generators are kx, ky, the step's ratio, h and the shrinking coefficients, in that order.
        slots = (0, 1, 2, *range(4, 4 + len(self.path.shrinking)))
        terms = []
        for row, entries in rows.items():
            for column, entry in enumerate(entries):
                for size, coefficient in self._settled(entry).terms.items():
                    above, below = self.algebra.lowest_terms(coefficient)
                    _, _, base, *base_shrinking = min(self.algebra.split(below, *slots))
                    above = self.algebra.without_noise(above, self._noise_scale)
                    for key, part in self.algebra.split(above, *slots).items():
                        along_x, along_y, in_step, *shrinking = key
                        in_time = in_step - base
                        in_space = size - self.path.exponent * in_time - sum(shrinking) + sum(base_shrinking)
                        kept = math.prod(self._power(slot, n) for slot, n in zip(slots[2:], key[2:], strict=True))
                        place = row, column, (along_x, along_y)
                        terms.append(ErrorTerm(*place, size, (in_time, in_space), part * kept, below))
        return terms

    def _power(self, slot: int, exponent: int) -> Polynomial:
        generator = self.algebra.ring.gens[slot]
        return (generator if exponent >= 0 else self.algebra.reciprocal(generator)) ** abs(exponent)

    def coefficient(self, terms: Sequence[ErrorTerm]) -> Any:
        """The sum of some terms of one derivative, in dt, dx, dy and the equation's letters."""
        aspect = 1 if self.path.is_square else dx / dy
        values = {_STEP: self.path.scale * dt / dx**self.path.exponent, _ASPECT: aspect}
        values |= {each: each / dx for each in self.path.shrinking}
        parts = (
            each.above.as_expr() / each.below.as_expr() * dx**each.size / aspect ** each.counts[1] for each in terms
        )
        return sympy.Add(*parts).xreplace(values)
