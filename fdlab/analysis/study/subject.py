"""A scheme, with the model equation and the numbers at which it is to be analysed."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from fdlab.analysis.accuracy.truncation import Setting, order_of
from fdlab.analysis.stability.frozen import FrozenScheme, Point, freeze
from fdlab.errors import InputError
from fdlab.expressions.calculus import is_linear
from fdlab.expressions.tree import ZERO
from fdlab.problems.laws.advection import Advection, Wave
from fdlab.problems.laws.base import Equation
from fdlab.schemes.formula import FormulaScheme
from fdlab.schemes.lines import LinesScheme, has_fixed_step
from fdlab.schemes.scheme import Scheme, is_unknown
from fdlab.schemes.tableaux import TABLEAUX

MODELS: dict[str, Equation] = {"advection": Advection(), "wave": Wave(), "heat": Advection(ZERO, 1.0)}
WITH_DIFFUSION = Advection(diffusion=1.0)
_DEFAULT_CFL, _DEFAULT_DIFFUSION_NUMBER = 0.9, 0.4


def guess_model(scheme: Scheme) -> str:
    """The first equation that the scheme is consistent with."""
    for name, equation in MODELS.items():
        exponent = 2.0 if name == "heat" else 1.0
        if not scheme.misfit(equation) and order_of(scheme, equation, Setting(0.37, exponent)) > 0:
            return name
    if isinstance(scheme, FormulaScheme) and scheme.mentions("diffusion") and not scheme.mentions("speed"):
        return "heat"
    # A scheme for a second-order equation cannot tell a steady rise from rest.
    weights = freeze(scheme, MODELS["advection"]).float_weights(Point.in_the_limit(0.37, 0))
    blind = scheme.levels == 3 and abs(sum(level * weight for (level, _), weight in weights.items())) < 1e-12
    return "wave" if blind else "advection"


class Subject:
    """`courants` are the CFL numbers to look at, the first of them closely; the diffusion number is held fixed."""

    def __init__(
        self, scheme: Scheme, model: str | None, courants: Sequence[float], diffusion_number: float | None
    ) -> None:
        if not has_fixed_step(scheme):
            raise InputError(f"'{scheme.name}' picks its own steps, so it has no CFL limit. Try the stepper rk4.")
        self.scheme, self.model = scheme, model or guess_model(scheme)
        self.moves = self.model != "heat"
        can_diffuse = not isinstance(scheme, FormulaScheme) or scheme.mentions("diffusion")
        self.can_diffuse = can_diffuse and self.model == "advection"
        if reason := scheme.misfit(MODELS[self.model]):
            raise InputError(f"cannot analyse '{scheme.name}' for this equation: {reason}. Leave out --pde.")
        if diffusion_number and self.moves and not self.can_diffuse:
            raise InputError(
                f"'{scheme.name}' has no diffusion term. Leave out --diffusion-number, or try ftcs or crank_nicolson."
            )
        if courants and not self.moves:
            raise InputError(f"'{scheme.name}' is analysed for the heat equation. Give --diffusion-number, not --cfl.")
        self.diffusion_number = diffusion_number or 0.0
        self.numbers = list(courants) or [_DEFAULT_CFL if self.moves else diffusion_number or _DEFAULT_DIFFUSION_NUMBER]
        self.symbol = "ν" if self.moves else "d"
        self.frozen = freeze(scheme, WITH_DIFFUSION if self.moves and diffusion_number else MODELS[self.model])
        self.is_nonlinear = not is_linear(scheme.residuals(self.frozen.equation)[0], is_unknown)

    def point(self, number: Decimal | float) -> Point:
        return Point.in_the_limit(number, self.diffusion_number) if self.moves else Point.in_the_limit(0, number)

    def euler_step(self) -> FrozenScheme:
        """A method-of-lines pair's difference in space, under forward Euler."""
        assert isinstance(self.scheme, LinesScheme)
        return freeze(replace(self.scheme, tableau=TABLEAUX["euler"]), self.frozen.equation)
