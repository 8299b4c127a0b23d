"""The linear equation with constant coefficients on which a scheme is studied, and the ratio that limits its step."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import sympy

from fdlab.analysis.refinement import SHORT_WAVE
from fdlab.analysis.symbolic.algebra import (
    WAVENUMBERS,
    as_expression,
    dt,
    dx,
    named,
    parameter,
    parameters_in,
    rationalised,
)
from fdlab.analysis.symbolic.weights import has_long_numbers
from fdlab.errors import InputError
from fdlab.expressions.symbolic import as_rational, as_text
from fdlab.expressions.tree import ONE, ZERO, Node
from fdlab.problems import kinds
from fdlab.problems.derivatives import Jet
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import AXES, DX, State, T, X, Y

STANDARD = ("advection", "wave", "heat")
COORDINATES = {"x": X, "y": Y, "t": T}
# Where a coefficient that varies is frozen, unless another place is given.
USUAL_PLACE = {X: 1.0, Y: 1.0, T: 0.0}
RatioKind = Literal["cfl", "diffusion", "other"]
# A real part below this share of a rate is round-off.
_NEUTRAL = 1e-7
# The derivative, and the order in time, of the equations that have a name.
_SHAPES = {(1, 1): "advection", (2, 2): "wave", (2, 1): "heat"}
_PLAINEST_DENOMINATOR, _DECIMAL_NOISE = 12, 1e-7
_SYMBOL_OF: dict[RatioKind, str] = {"cfl": "nu", "diffusion": "d", "other": "mu"}


@dataclass(frozen=True)
class Ratio:
    """The number that is varied. Along x it is (factor·size·dt/dx^exponent)^power, and likewise along y."""

    kind: RatioKind
    exponent: int
    # For each axis: the fastest speed, the largest diffusion, or whichever coefficient leads.
    sizes: tuple[Any, ...]
    name: str
    # What stands for it in formulas, along each axis.
    symbols: tuple[Any, ...]
    factor: Any = sympy.S.One
    power: Any = sympy.S.One

    def from_natural(self, natural: float) -> float:
        """`natural` is size·dt/dx^exponent, which is near 1 wherever stability turns."""
        if self.factor == self.power == 1:
            return natural
        return math.copysign(float(f"{(float(self.factor) * abs(natural)) ** float(self.power):.12g}"), natural)

    def natural(self, value: float) -> float:
        return math.copysign(abs(value) ** (1 / float(self.power)) / float(self.factor), value)

    def natural_symbol(self, axis: int = 0) -> Any:
        return self.symbols[axis] ** (1 / self.power) / self.factor


@dataclass(frozen=True)
class Model:
    """Its equation may have letters as coefficients. In numbers they are all 1."""

    # One of STANDARD, or the equation as text.
    name: str
    equation: Equation
    ratio: Ratio
    # Where a nonlinear formula is linearised: a tree for each unknown.
    state: State
    # x, y and t, where they are not 1, 1 and 0.
    place: Mapping[Node, float] = field(default_factory=dict)
    # The letters that change sign with the CFL number.
    speeds: tuple[Node, ...] = ()
    # What changes to hold the diffusion number while the CFL number varies: the letter b, or else dx.
    held: Node | None = None
    # Whether the scheme was written for dy = dx.
    is_square: bool = False

    @cached_property
    def rates(self) -> Any:
        return rate_matrix(self.equation)

    @property
    def is_scalar_line(self) -> bool:
        return self.equation.count == 1 and self.equation.dimensions == 1

    @cached_property
    def orders(self) -> set[int]:
        """Those of the derivatives on the right, with one in time counted as the ratio has it."""
        jets = (jet for row in self.equation.jacobian for jet in row)
        return {jet.space_order + self.ratio.exponent * jet.letters.count("t") for jet in jets}

    @property
    def has_lower_terms(self) -> bool:
        """Terms that vanish beside the others as dx → 0 at a fixed ratio."""
        return not self.held and len(self.orders) > 1

    def coefficient(self, letters: str) -> Any:
        """Of one derivative, on the right of a scalar equation."""
        return rationalised(as_expression(self.equation.jacobian[0].get(Jet(0, letters), ZERO)))

    @property
    def is_ill_posed(self) -> bool:
        """Whether its own short waves grow without bound."""
        rates = [_short_rates(self.equation, axis, SHORT_WAVE) for axis in self.equation.axes]
        return any((each.real > _NEUTRAL * np.abs(each).max()).any() for each in rates)


def rate_matrix(equation: Equation) -> Any:
    """`Equation.symbol`, in SymPy's numbers and letters."""
    moving = [variable for variable, order in enumerate(equation.time_orders) if order == 2]
    velocity = {variable: equation.count + index for index, variable in enumerate(moving)}
    matrix = sympy.zeros(equation.count + len(moving))
    for variable, row in velocity.items():
        matrix[variable, row] = 1
    for variable, slopes in enumerate(equation.jacobian):
        for jet, slope in slopes.items():
            wave = math.prod(k ** jet.letters.count(axis) for k, axis in zip(WAVENUMBERS, AXES, strict=True))
            column = velocity[jet.variable] if "t" in jet.letters else jet.variable
            matrix[velocity.get(variable, variable), column] += rationalised(as_expression(slope)) * wave
    return matrix


def shown_noise(rates: Any) -> float:
    """What `tidy` needs for an equation's coefficients: those that were typed as decimals are shown as decimals."""
    has_decimals = any(each.q > _PLAINEST_DENOMINATOR for each in rates.atoms(sympy.Rational))
    return _DECIMAL_NOISE if has_decimals else 0.0


def _short_rates(equation: Equation, axis: int, wavenumber: float) -> np.ndarray:
    wave = [np.array(1j * wavenumber * (each == axis)) for each in equation.axes]
    return np.linalg.eigvals(equation.symbol(wave, dict.fromkeys(map(parameter, parameters_in(*equation.rates)), 1.0)))


def _exponent(equation: Equation) -> int:
    """The power of the wavenumber with which the fastest rate grows."""
    slow, fast = (
        max(np.abs(_short_rates(equation, axis, k)).max() for axis in equation.axes)
        for k in (SHORT_WAVE, 10 * SHORT_WAVE)
    )
    growth = math.log10(fast / slow) if slow else equation.space_order()
    return max(math.ceil(round(growth, 2)), 1)


def _size(equation: Equation, axis: int, exponent: int) -> Any:
    """A single unknown's is read off its equation, so that it keeps its letters."""
    own = equation.jacobian[0].get(Jet(0, AXES[axis] * exponent * equation.time_order))
    is_mixed = any("t" in jet.letters and jet.space_order >= exponent for jet in equation.jacobian[0])
    if equation.count == 1 and own is not None and not is_mixed:
        return sympy.root(abs(rationalised(as_expression(own))), equation.time_order)
    size = float(np.abs(_short_rates(equation, axis, SHORT_WAVE)).max()) / SHORT_WAVE**exponent
    if size < SHORT_WAVE**-0.75:
        return sympy.Integer(0)
    squared = as_rational(size**2)
    return as_rational(size) if has_long_numbers(squared) else sympy.sqrt(squared)


def ratio_of(equation: Equation, is_square: bool = False) -> Ratio:
    if not equation.space_order():
        raise InputError("the equation has no derivative in space, so no mesh ratio limits its step. Add u_x or u_xx.")
    exponent = _exponent(equation)
    found = [_size(equation, axis, exponent) for axis in equation.axes]
    largest = max(found, key=lambda size: size.subs(dict.fromkeys(size.free_symbols, 1))) or sympy.Integer(1)
    sizes = tuple(largest if is_square else size or largest for size in found)
    rates = np.concatenate([_short_rates(equation, axis, SHORT_WAVE) for axis in equation.axes])
    only_decays = np.abs(rates.imag).max() <= _NEUTRAL * np.abs(rates).max() and equation.time_order == 1
    kind: RatioKind = "cfl" if exponent == 1 else "diffusion" if exponent == 2 and only_decays else "other"
    taken = parameters_in(*equation.rates)
    stem = next(name for name in (_SYMBOL_OF[kind], "mu", "sigma", "ratio") if name not in taken)
    is_single = len(sizes) == 1 or is_square
    symbols = tuple(named(stem if is_single else f"{stem}_{AXES[axis]}") for axis in equation.axes)
    ratio = Ratio(kind, exponent, sizes, stem, symbols)
    if kind == "other":
        ratio = replace(ratio, factor=1 / sizes[0].as_independent(*sizes[0].free_symbols, as_Add=False)[0])
    if kind == "other" or stem != _SYMBOL_OF[kind]:
        coefficient = ratio.factor * sizes[0]
        lead = (
            ""
            if coefficient == 1
            else f"({as_text(coefficient)})*"
            if coefficient.is_Add
            else f"{as_text(coefficient)}*"
        )
        ratio = replace(ratio, name=f"{lead}{as_text(dt / dx**exponent)}".replace("**", "^"))
    return ratio


def standard(
    name: str, dimensions: int = 1, unknown: str = "u", is_symbolic: bool = True, diffuses: bool = False
) -> Model:
    """With a and b as coefficients, or else with 1. `diffuses` adds b u_xx to advection."""
    spelled = ["a"] if dimensions == 1 or name == "wave" else ["a_x", "a_y"]
    speeds = tuple(parameter(each) if is_symbolic else ONE for each in (spelled * dimensions)[:dimensions])
    diffusion = parameter("b") if is_symbolic else ONE
    if name == "heat":
        plain, state = kinds.advection((ZERO,) * dimensions, diffusion), diffusion
    else:
        plain, state = kinds.wave(speeds) if name == "wave" else kinds.advection(speeds), speeds[0]
    signed = speeds if is_symbolic and name != "heat" else ()
    model = Model(name, replace(plain, names=(unknown,)), ratio_of(plain), (state,), speeds=signed)
    return with_diffusion(model) if diffuses else model


def with_diffusion(advection: Model) -> Model:
    speeds = tuple(speed or ZERO for speed in advection.equation.speeds)
    equation = replace(kinds.advection(speeds, parameter("b")), names=advection.equation.names)
    return replace(advection, equation=equation, held=parameter("b"))


def with_both_numbers(model: Model) -> Model | None:
    """For u_t + a u_x = b u_xx with given coefficients. Any pair of ν and d then has its own dx and dt."""
    jets = {jet.letters for jet in model.equation.jacobian[0]}
    if not model.is_scalar_line or model.equation.time_order > 1 or jets != {"x", "xx"} or model.is_ill_posed:
        return None
    return replace(model, ratio=Ratio("cfl", 1, (abs(model.coefficient("x")),), "nu", (named("nu"),)), held=DX)


def shape_of(equation: Equation) -> str | None:
    """The name of an equation that is advection, the wave or the heat equation, whatever its coefficients."""
    jets = equation.jacobian[0]
    shapes = {_SHAPES.get((len(jet.letters), equation.time_order)) for jet in jets}
    is_plain = all(jet.letters in ("x", "xx", "y", "yy") for jet in jets)
    return shapes.pop() if equation.count == 1 and is_plain and len(shapes) == 1 else None
