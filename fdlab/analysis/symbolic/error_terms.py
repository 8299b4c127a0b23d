"""A scheme's consistency and orders, and which terms of its errors lead."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import sympy

from fdlab.analysis.accuracy.modified_equation import ErrorExpansion, ErrorTerm, NoTimeDerivative
from fdlab.analysis.symbolic.algebra import dt, dx, dy
from fdlab.analysis.symbolic.derivatives import CoefficientTable, TableEntry, added, own_table, table_of
from fdlab.analysis.symbolic.model import shape_of
from fdlab.analysis.symbolic.model_problem import ModelProblem

StepPowers = tuple[int, int]
# A line's modified equation goes to this derivative at least.
USUAL_HIGHEST = 4
# Powers of h: enough to trust that a scheme is exact, and as far as the widest stencil's error can lie.
_USUAL_DEPTH, _DEEPEST = 7, 34
# An order in time or in space above this is not looked for.
_HIGHEST_ORDER = 6
_ROOT_DIGITS, _VANISHES = 30, 1e-20


def leading_powers(terms: Iterable[ErrorTerm]) -> set[StepPowers]:
    """The powers of dt and dx that no other term outweighs."""
    powers = {term.powers for term in terms}
    return {p for p in powers if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in powers)}


def leading(terms: list[ErrorTerm]) -> list[ErrorTerm]:
    powers = leading_powers(terms)
    return [term for term in terms if term.powers in powers]


def _order_along(powers: set[StepPowers], exponent: int) -> int | None:
    """With dt ∝ dx^exponent. None if there is no error."""
    return min((in_time * exponent + in_space for in_time, in_space in powers), default=None)


def _lasts(term: ErrorTerm, problem: ModelProblem) -> bool:
    """Whether it stays as the grid is refined. With both ν and d, it may vanish at either fixed number."""
    exponents = (1, 2) if problem.model.held else (problem.model.ratio.exponent,)
    return term.size <= 0 or all(term.powers[0] * exponent + term.powers[1] <= 0 for exponent in exponents)


def first_look(problem: ModelProblem) -> ErrorExpansion | None:
    """Deep enough to show the equation that the scheme solves. None if it has no such derivative in time."""
    try:
        return problem.expansion(1 if problem.model.held else 0)
    except (NoTimeDerivative, ZeroDivisionError):
        return None


def is_consistent(problem: ModelProblem) -> bool:
    expansion = first_look(problem)
    return expansion is not None and not any(_lasts(term, problem) for term in expansion.truncation())


def solved_table(problem: ModelProblem, expansion: ErrorExpansion) -> CoefficientTable:
    """Where the step does not keep a constant, only the terms that grow fastest as dx → 0."""
    terms = [term for term in expansion.solved() if _lasts(term, problem)]
    lowest = min((term.size for term in terms), default=0)
    return table_of(expansion, (term for term in terms if lowest >= 0 or term.size == lowest))


class Errors:
    """Of a consistent scheme."""

    def __init__(self, problem: ModelProblem) -> None:
        self.problem, self.model = problem, problem.model
        equation, exponent = self.model.equation, self.model.ratio.exponent
        self.is_homogeneous = equation.dimensions == 1 and not self.model.has_lower_terms
        self.is_wave = self.is_homogeneous and shape_of(equation) == "wave" and not self.model.is_ill_posed
        # Then each power of dx belongs to one derivative, and the textbook's forms apply.
        self.is_plain = self.is_wave or (self.is_homogeneous and equation.count == equation.time_order == 1)
        self.is_deep = self.is_homogeneous and equation.count <= 2
        depth = _USUAL_DEPTH if self.is_deep else 2 * exponent
        while True:
            self.expansion = problem.expansion(depth)
            self.terms = self.expansion.truncation()
            self.powers = leading_powers(self.terms)
            if depth >= self._depth_needed():
                break
            depth = min(depth + max(2 * exponent, depth // 2), self._depth_needed())

    def _depth_needed(self) -> int:
        if not self.terms:
            return _DEEPEST if self.is_plain else 2 * _HIGHEST_ORDER
        # Two more terms tell where a scheme is exact from where it only gains order.
        needed = min(term.size for term in self.terms) + 2 * self.is_deep
        if self.order_time is None:
            needed = max(needed, _HIGHEST_ORDER * self.model.ratio.exponent)
        return max(needed, _HIGHEST_ORDER) if self.order_space is None else needed

    @property
    def order_time(self) -> int | None:
        return min((in_time for in_time, in_space in self.powers if in_space <= 0 < in_time), default=None)

    @property
    def order_space(self) -> int | None:
        return min((in_space for in_time, in_space in self.powers if in_time <= 0 < in_space), default=None)

    def order(self, exponent: int) -> int | None:
        return _order_along(self.powers, exponent)

    @cached_property
    def _rightward(self) -> CoefficientTable:
        return {TableEntry(0, 0, (1, 0)): -self.model.ratio.sizes[0]}

    def truncation(self) -> CoefficientTable:
        """Its leading terms. On the wave equation, those for the rightward wave."""
        if not self.is_plain or len(self.expansion.rows) > 1:
            return table_of(self.expansion, leading(self.terms))
        lowest = min(term.size for term in self.terms)
        table = table_of(self.expansion, (each for each in self.terms if each.size <= max(lowest, self._held_depth)))
        if not self.is_wave:
            return table
        of_velocity = {
            TableEntry(row, 0, (counts[0] + 1, 0)): c for (row, column, counts), c in table.items() if column
        }
        own = {entry: coefficient for entry, coefficient in table.items() if not entry.column}
        return added(own, {entry: -self.model.ratio.sizes[0] * each for entry, each in of_velocity.items()})

    @property
    def _held_depth(self) -> int:
        """With both transport and diffusion, several terms lead."""
        return USUAL_HIGHEST - 1 if self.model.held else 0

    def own_terms(self) -> CoefficientTable:
        return self._rightward if self.is_wave else own_table(self.model.rates, self.expansion.rows)

    @property
    def highest_derivative(self) -> int:
        """For a plain equation: that to which the modified equation is given."""
        return max(USUAL_HIGHEST, min(term.size for term in self.terms) + self.model.ratio.exponent)

    def modification(self) -> CoefficientTable:
        if not self.is_plain:
            expansion = self.problem.expansion(max(term.size for term in leading(self.terms)))
            return table_of(expansion, leading(expansion.modification()))
        expansion = self.problem.expansion(self.highest_derivative - self.model.ratio.exponent)
        speed = self.model.ratio.sizes[0]
        return table_of(
            expansion, expansion.rightward_modification(speed) if self.is_wave else expansion.modification()
        )

    def special_values(self) -> dict[float, bool]:
        """The numbers at which the leading error vanishes, each with whether every other term does too."""
        if not self.is_deep or self.model.held:
            return {}
        variable, noise = self.model.ratio.symbols[0], self.problem.step.noise

        def in_number(size: int) -> list[Any]:
            table = table_of(self.expansion, (term for term in self.terms if term.size == size))
            values = [in_numbers(self.problem, entry, each) for entry, each in table.items()]
            return [each.subs(dict.fromkeys(each.free_symbols - {variable}, 1)) for each in values]

        first, *later = sorted({term.size for term in self.terms})
        leads = in_number(first)
        numerator = sympy.numer(sympy.together(leads[0]))
        if not numerator.has(variable) or not numerator.is_polynomial(variable):
            return {}

        def vanish(terms: list[Any], root: Any) -> bool:
            sizes = (abs(term.subs(variable, root)) for term in terms)
            return all(size.is_finite and size < max(_VANISHES, noise) for size in sizes)

        polynomial = sympy.Poly(numerator.evalf(2 * _ROOT_DIGITS) if noise else numerator, variable)
        roots = (polynomial if noise else polynomial.sqf_part()).nroots(n=_ROOT_DIGITS, maxsteps=500)
        found = sorted({root for root in roots if root.is_real and root > 0 and vanish(leads, root)})
        return {float(root): all(vanish(in_number(size), root) for size in later) for root in found}


def in_numbers(problem: ModelProblem, entry: TableEntry, coefficient: Any) -> Any:
    """With the number along the derivative's own axis in place of dt. A cross term keeps dt."""
    ratio, (along_x, along_y) = problem.model.ratio, entry.counts
    if along_x and along_y:
        return coefficient
    axis = 1 if along_y else 0
    spacing = dy if axis and not problem.model.is_square else dx
    return coefficient.xreplace({dt: ratio.natural_symbol(axis) * spacing**ratio.exponent / ratio.sizes[axis]})
