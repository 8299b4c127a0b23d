"""Kreiss and Lopatinskii's test of the conditions on one side, with all coefficients frozen.

The solutions exp(s·t + κ·x + i·ω·y) with Re s large fall into those that decay away from the side, which are the waves
that enter, and those that grow, which leave. The conditions must fix the first kind: their matrix on those modes has
full rank. If it loses rank at an s whose real part grows without bound with ω, the problem is ill posed too. This is
the theory of Kreiss, Initial boundary value problems for hyperbolic systems (1970).
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from fdlab.expressions.evaluate import Values
from fdlab.problems.boundary import INWARD
from fdlab.problems.derivatives import Jet
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import AXES

# A linear expression: the coefficient of each derivative.
LinearForm: TypeAlias = Mapping[Jet, float]

# A matrix with a singular value below this, after scaling, is singular but for round-off.
_SINGULAR = 1e-11
# Wavenumbers, times the domain's length: those at which the equation's own growth is looked for, two at which only
# its highest derivatives count, and two along the side.
_GROWING_WAVES, _SHORTEST_WAVES, _TANGENTIAL_WAVES = np.geomspace(1e-2, 1e4, 60), (1e12, 1e13), (1e4, 1e6)
# Values of s, as multiples of one that exceeds the equation's own growth. They lie on no special ray.
_RATES = (1 + 0.3j) * np.array([1, 1e2, 1e4, 1e7])
# Where a root s is looked for, as multiples of the interior's rate for a wave along the side.
_SEARCHED = np.outer(np.geomspace(1e-7, 1e13, 41), np.exp(1j * np.array([-0.9, 0, 0.9]))).ravel()
_SECANT_STEPS, _STARTS = 25, 3
# A root with less than this share of its size in its real part is a neutral wave along the side.
_NEUTRAL = 1e-3


class _Modes(NamedTuple):
    """The solutions u(x) = units·values·exp(rates·x), one in each column."""

    values: np.ndarray
    rates: np.ndarray
    units: np.ndarray


class FrozenSide:
    """The equation, linearised at the place, time and state in `given`, on the half space behind a side."""

    def __init__(self, equation: Equation, side: int, length: float, given: Values) -> None:
        self.equation, self.side, self.length, self.given = equation, side, length, given
        self.forms: list[LinearForm] = [
            {jet: -float(weight) for jet, weight in form.items()} | {Jet(variable, "t" * order): 1.0}
            for variable, (form, order) in enumerate(zip(equation.frozen(given), equation.time_orders, strict=True))
        ]
        self.is_finite = bool(np.isfinite([weight for form in self.forms for weight in form.values()]).all())
        self._known: dict[tuple[complex, float, int], _Modes] = {}

    def _interior_rates(self, wavenumbers: np.ndarray, axis: int) -> np.ndarray:
        along = [1j * wavenumbers * (each == axis) for each in range(self.equation.dimensions)]
        return np.linalg.eigvals(self.equation.symbol(along, self.given))

    @cached_property
    def _rates(self) -> np.ndarray:
        axis = self.side // 2
        growth = self._interior_rates(_GROWING_WAVES / self.length, axis).real.max()
        slow = np.abs(self._interior_rates(np.array(1 / self.length), axis)).max()
        return (10 * max(growth, slow) or 1.0) * _RATES

    def _polynomial(self, forms: Sequence[LinearForm], s: complex, omega: float, as_sizes: bool = False) -> np.ndarray:
        """The forms' symbol as [power of κ, form, variable]. `as_sizes` adds up the terms' absolute values."""
        across, along = AXES[self.side // 2], AXES[1 - self.side // 2]
        degree = max((jet.letters.count(across) for form in forms for jet in form), default=0)
        found = np.zeros((max(degree, 1) + 1, len(forms), self.equation.count), complex)
        for row, form in enumerate(forms):
            for (variable, letters), weight in form.items():
                term = weight * s ** letters.count("t") * (1j * omega) ** letters.count(along)
                found[letters.count(across), row, variable] += abs(term) if as_sizes else term
        return found

    @cached_property
    def root_count(self) -> int:
        """The degree in κ of the equations' determinant. A wave that stands still has no root."""
        polynomial = self._polynomial(self.forms, self._rates[0], 0.0)
        wavenumbers = np.array(_SHORTEST_WAVES) / self.length
        sizes = [np.linalg.slogdet(np.polynomial.polynomial.polyval(1j * k, polynomial))[1] for k in wavenumbers]
        return round((sizes[1] - sizes[0]) / np.log(wavenumbers[1] / wavenumbers[0]))

    def _companion(self, s: complex, omega: float) -> np.ndarray:
        """The matrix with z = matrix·z′ for z = (u, u′, ...). Its eigenvalues are 1/κ, and 0 for what has no mode."""
        constant, *others = self._polynomial(self.forms, s, omega)
        count = self.equation.count
        matrix = np.eye(count * len(others), k=-count, dtype=complex)
        matrix[:count] = -np.linalg.solve(constant, np.hstack(others))
        return matrix

    def _picked(self, reciprocals: np.ndarray, direction: int) -> np.ndarray:
        """Of the roots, those that decay inwards if `direction` is 1, and else those that grow."""
        roots = reciprocals[np.argsort(-np.abs(reciprocals))[: self.root_count]]
        return roots[direction * INWARD[self.side] * roots.real < 0]

    @cached_property
    def entering_count(self) -> int:
        return len(self._picked(np.linalg.eigvals(self._companion(self._rates[0], 0.0)), 1))

    def _modes(self, s: complex, omega: float, direction: int = 1) -> _Modes:
        """By Schur's form, which needs no eigenvectors, and so serves repeated roots too."""
        from scipy.linalg import matrix_balance, schur

        if (s, omega, direction) not in self._known:
            balanced, (units, _) = matrix_balance(self._companion(s, omega), permute=False, separate=True)
            reciprocals = np.linalg.eigvals(balanced)
            picked, count = self._picked(reciprocals, direction), self.equation.count
            form, basis, size = schur(
                balanced, "complex", sort=lambda each: reciprocals[np.abs(reciprocals - each).argmin()] in picked
            )
            rates = np.linalg.inv(form[:size, :size])
            self._known[s, omega, direction] = _Modes(basis[:count, :size], rates, units[:count])
        return self._known[s, omega, direction]

    def _matrix(
        self, conditions: Sequence[LinearForm], s: complex, omega: float, direction: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """The conditions' values as [condition, mode], and how large each would be if nothing in it cancelled."""
        modes = self._modes(s, omega, direction)
        derivative, values = modes.values, np.zeros((len(conditions), len(modes.rates)), complex)
        sizes = np.zeros((len(conditions), 1))
        slowest = np.abs(np.diag(modes.rates)).min() if len(modes.rates) else 1.0
        symbols = (self._polynomial(conditions, s, omega, as_sizes) * modes.units for as_sizes in (False, True))
        for order, (weights, terms) in enumerate(zip(*symbols, strict=True)):
            values += weights @ derivative
            # A variable that these modes lack still has the size that the slowest would give it.
            sizes += terms.real @ np.maximum(np.linalg.norm(derivative, axis=1, keepdims=True), slowest**order)
            derivative = derivative @ modes.rates
        return values, np.where(sizes, sizes, 1)

    def _singular_values(self, conditions: Sequence[LinearForm], s: complex, omega: float) -> np.ndarray:
        return np.linalg.svd(np.divide(*self._matrix(conditions, s, omega)), compute_uv=False)

    def rank(self, conditions: Sequence[LinearForm]) -> int:
        """How many of the entering modes the conditions fix. A root at a single s is growth of the equation's own."""
        most, best = min(len(conditions), self.entering_count), 0
        is_oblique = any(AXES[1 - self.side // 2] in jet.letters for form in conditions for jet in form)
        for omega in (0.0, 1 / self.length)[: 1 + is_oblique]:
            for s in self._rates:
                if best >= most:
                    return most
                best = max(best, int(np.sum(self._singular_values(conditions, s, omega) > _SINGULAR)))
        return min(best, most)

    def reflections(self, conditions: Sequence[LinearForm]) -> tuple[float, float]:
        """The largest entering wave for a leaving one of size 1: for short waves, and for far shorter ones."""

        def at(s: complex) -> float:
            (entering, sizes), (leaving, _) = (self._matrix(conditions, s, 0.0, direction) for direction in (1, -1))
            return float(np.linalg.norm(np.linalg.pinv(entering / sizes) @ (leaving / sizes)))

        return at(self._rates[1]), at(self._rates[2])

    def _root_near(self, conditions: Sequence[LinearForm], s: complex, omega: float) -> complex | None:
        """By the secant method. Schur's basis jumps about, so each is carried onto the first."""
        first, sizes = self._modes(s, omega), self._matrix(conditions, s, omega)[1]

        def jets(modes: _Modes) -> np.ndarray:
            values = modes.values * (modes.units / first.units)[:, None]
            return np.vstack([values, values @ modes.rates / np.linalg.norm(first.rates)])

        def determinant(rate: complex) -> complex:
            overlap = np.linalg.det(jets(first).conj().T @ jets(self._modes(rate, omega)))
            return complex(np.linalg.det(self._matrix(conditions, rate, omega)[0] / sizes) / overlap)

        before, old, s = s, determinant(s), 1.05 * s
        for _ in range(_SECANT_STEPS):
            if not s.real > _NEUTRAL * abs(s):
                return None
            if self._singular_values(conditions, s, omega).min() < _SINGULAR:
                is_isolated = self._singular_values(conditions, 2 * s, omega).min() > _NEUTRAL
                return s if is_isolated else None
            new = determinant(s)
            if new == old:
                return None
            before, old, s = s, new, s - new * (s - before) / (new - old)
        return None

    def _growth_along(self, conditions: Sequence[LinearForm], omega: float) -> float:
        """Re s of a mode that clings to the side and has this wavenumber along it; 0 if none is found."""
        interior = self._interior_rates(np.array(omega), 1 - self.side // 2)
        tried = [s for s in np.abs(interior).max() * _SEARCHED if s.real > max(10 * interior.real.max(), 0)]
        tried.sort(key=lambda s: self._singular_values(conditions, s, omega).min())
        roots = (self._root_near(conditions, s, omega) for s in tried[:_STARTS])
        return next((root.real for root in roots if root), 0.0)

    def grows_along_side(self, conditions: Sequence[LinearForm]) -> bool:
        """Whether waves along the side grow the faster the shorter they are, for a condition to each entering mode."""
        if self.equation.dimensions == 1 or not 0 < len(conditions) == self.entering_count:
            return False
        long, short = (each / self.length for each in _TANGENTIAL_WAVES)
        try:
            slower = self._growth_along(conditions, long)
            return slower > 0 and self._growth_along(conditions, short) > 5 * slower
        except np.linalg.LinAlgError:
            # The roots κ do not split into two kinds there, so nothing is shown.
            return False
