"""The order of a scheme on a given equation, from its residual on a smooth solution.

The residual is taken on tiny grids in 150-digit arithmetic, and the order is its slope. So the
same test serves any formula, any source or speed, and any way of refining dt with dx.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.precise import as_decimal, evaluate_all, precision
from fdlab.expressions.tree import ZERO, Node, apply, is_sample, locate, push_shifts, substitute
from fdlab.problems.laws.advection import LinearScalar, Wave
from fdlab.problems.laws.base import Equation
from fdlab.problems.symbols import T, X
from fdlab.schemes.scheme import Scheme, source_term

# Grid sizes to try, relative to the domain. The larger ones see past coefficients rounded to floats.
_SIZES = tuple(map(Decimal, ("1e-10", "1e-5", "1e-3", "1e-2", "5e-2")))
_SMALLEST_REAL_TERM = 1e-10
_HIGHEST_TAYLOR_DEGREE = 3
_WAVENUMBER = 1.1379


@dataclass(frozen=True)
class Setting:
    """Where the residual is taken, and how the step shrinks: dt = step·dx^exponent."""

    step: float
    exponent: float = 1.0
    length: float = 1.0
    x: float = 0.37
    t: float = 0.0
    u: float = 1.0
    spread: float = 1.0


def _local_solution(equation: Equation, setting: Setting, degree: int) -> Node:
    """A solution near the setting's point: exact if coefficients are constant, else to `degree` in t."""
    # An odd wavenumber, and two of them, keep u, u_x and u_xx from standing in for one another.
    scale = setting.length / _WAVENUMBER
    place, elapsed = (X - setting.x) / scale, T - setting.t

    def profile(phase: Node) -> Node:
        return setting.u + setting.spread * (apply("exp", phase) - 1)

    if isinstance(equation, LinearScalar) and _has_constant_coefficients(equation):
        travel, decay = equation.speed * elapsed / scale, equation.diffusion * elapsed / scale / scale
        second = place + travel if isinstance(equation, Wave) else place - travel + 2 * decay
        return profile(place - travel + decay) + profile(2 * second) / 71
    u = profile(place)
    for order in range(1, degree + 1):
        slope = differentiate(u, X)
        speed = equation.speed if isinstance(equation, LinearScalar) else equation.speeds((u,))[0]
        rate = source_term(equation, u, X) - speed * slope
        if equation.diffusion:
            rate = rate + equation.diffusion * differentiate(slope, X)
        for _ in range(order - 1):
            rate = differentiate(rate, T)
        u = u + substitute(rate, {T: setting.t}) * elapsed**order / math.factorial(order)
    return u


def _has_constant_coefficients(equation: Equation) -> bool:
    return equation.has_linear_flux and not equation.speed_varies and equation.source is ZERO


class _Residual:
    def __init__(self, scheme: Scheme, equation: Equation, setting: Setting, degree: int) -> None:
        self.equation, self.setting = equation, setting
        self.tree = push_shifts(scheme.linearised().residuals(equation)[0])
        self.solution = _local_solution(equation, setting, degree)
        self.x, self.t = as_decimal(setting.x), as_decimal(setting.t)
        speed = equation.speed if isinstance(equation, LinearScalar) else equation.speeds((self.solution,))[0]
        self.speed = self._at(speed, self.x, self.t)

    def _at(self, tree: Node, x: Decimal, t: Decimal) -> Decimal:
        return evaluate_all((tree,), lambda leaf: x if leaf is X else t)[tree]

    def error(self, size: Decimal) -> Decimal:
        """The truncation error, as a share of the equation's own terms."""
        setting, order = self.setting, self.equation.time_derivatives
        length, diffusion = as_decimal(setting.length), as_decimal(self.equation.diffusion)
        dx = size * length
        dt = as_decimal(setting.step) * dx ** as_decimal(setting.exponent)
        symbols = {
            "a": self.speed,
            "alpha": abs(self.speed) + 1,
            "b": diffusion,
            "dt": dt,
            "dx": dx,
            "t": self.t,
        }
        known: dict[Node, Decimal] = {}

        def residual(push: Decimal) -> Decimal:
            def leaf(node: Node) -> Decimal:
                if not is_sample(node):
                    return symbols[node.value]
                sampled, offset = locate(node)
                x, elapsed = self.x + offset * dx, sampled.level * dt
                if sampled.name == "u" and node not in known:
                    known[node] = self._at(self.solution, x, self.t + elapsed)
                return known[node] + push * elapsed**order if sampled.name == "u" else x

            return evaluate_all((self.tree,), leaf)[self.tree]

        # The response to a known error in the time derivative sets the scale, however the formula is written.
        plain, push = residual(Decimal(0)), Decimal("1e-30")
        rate = abs(self.speed) / length + diffusion / length**2 or Decimal(1)
        return abs(plain * push / (residual(push) - plain)) / (rate**order * as_decimal(setting.spread))


@lru_cache(maxsize=1024)
def order_of(scheme: Scheme, equation: Equation, setting: Setting) -> float:
    """The order in dx: infinite if the scheme is exact, 0 if it is not consistent, nan if unknown.

    Where coefficients vary, orders above 3·exponent are not told apart, and come out as infinite.
    """
    is_truncated = not _has_constant_coefficients(equation)
    degree = math.ceil(_HIGHEST_TAYLOR_DEGREE / max(setting.exponent, 1))
    with precision():
        residual = _Residual(scheme, equation, setting, degree)
        for size in _SIZES:
            errors = [residual.error(size / 2**halvings) for halvings in range(3)]
            if not all(error.is_finite() for error in errors):
                return 0.0 if all(error.is_infinite() for error in errors) else math.nan
            if not all(errors) or errors[0] < Decimal("1e-85"):
                return math.inf
            first, second = (float((errors[k] / errors[k + 1]).ln()) / math.log(2) for k in range(2))
            constant = float(errors[0].ln()) - second * float(size.ln())
            if abs(first - second) < 0.05 and constant > math.log(_SMALLEST_REAL_TERM):
                order = round(second) if abs(second - round(second)) < 0.08 else round(second, 2)
                return math.inf if is_truncated and order >= degree * setting.exponent else max(order, 0)
    return math.inf if errors[-1] < Decimal("1e-11") else math.nan
