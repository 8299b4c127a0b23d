"""A scheme, with the model equation and the numbers at which it is to be analysed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from fdlab.analysis.accuracy.modified_equation import ErrorExpansion, RefinementPath
from fdlab.analysis.refinement import VANISHING, VANISHING_FLOAT
from fdlab.analysis.symbolic.algebra import as_expression, as_tree, d, parameter, parameters_in, rationalised
from fdlab.analysis.symbolic.model import USUAL_PLACE, Model, with_both_numbers, with_diffusion
from fdlab.analysis.symbolic.weights import FLOAT_NOISE, SymbolicStep, has_long_numbers, symbolic_step
from fdlab.analysis.von_neumann.condition import Judgement, judge
from fdlab.analysis.von_neumann.frozen import FrozenScheme, Point, Real, exactly, freeze
from fdlab.errors import InputError
from fdlab.expressions.evaluate import evaluate_together, fold_constants
from fdlab.expressions.precise import evaluate_all
from fdlab.expressions.tree import ONE, ZERO, Node, contains, map_samples
from fdlab.problems.symbols import DT, DX, DY
from fdlab.schemes.catalogue import applied_to, fitting_names
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.stencil import Stencil
from fdlab.schemes.step import is_computed_sample
from fdlab.schemes.time.method_of_lines import LinesScheme
from fdlab.schemes.time.runge_kutta import TABLEAUX

# The natural numbers along x and along y, and the diffusion number that is held.
_ALONG_X, _ALONG_Y, _HELD = map(parameter, ("number along x", "number along y", "held number"))
# dt^2 must stay within the range of floats.
_SMALLEST_POWER_OF_TEN = -288
_WORTH_TRYING = ("lxw", "ftcs", "crank_nicolson", "wave_leapfrog", "central2+rk4", "central2+trapezoidal")
_USUAL_CFL = 0.9
# The usual limit halves with each derivative. This is the share of it at which a scheme is looked at.
_USUAL_SHARE = 0.8


def _placement(model: Model) -> dict[Node, Node]:
    """dt, and whatever else gives the numbers their values, for positive letters."""
    ratio = model.ratio
    sizes = [*map(as_tree, ratio.sizes)]
    if model.held is DX:
        cell = _ALONG_X * as_tree(model.coefficient("xx")) / (_HELD * sizes[0])
        return {DX: cell, DT: _ALONG_X * cell / sizes[0]}
    step = _ALONG_X * DX**ratio.exponent / sizes[0]
    aspect = (sizes[-1] / sizes[0] * (_ALONG_X / _ALONG_Y)) ** (ONE / ratio.exponent)
    placement = {DT: step, DY: DX if len(sizes) == 1 or model.is_square else DX * aspect}
    return placement | ({model.held: _HELD * DX**2 / step} if model.held else {})


@dataclass(frozen=True)
class ModelProblem:
    # In the form that runs on the model's equation.
    scheme: Scheme
    model: Model
    # The values of the model's ratio to look at, the first of them closely. Empty for the usual one.
    asked: tuple[float, ...] = ()
    diffusion_number: float = 0.0

    @classmethod
    def of(
        cls, scheme: Scheme, model: Model, asked: Sequence[float] = (), diffusion_number: float = 0.0
    ) -> "ModelProblem":
        if not scheme.has_fixed_step:
            raise InputError(f"'{scheme.name}' picks its own steps, so it has no CFL limit. Try the stepper rk4.")
        applied = applied_to(scheme, model.equation)
        if reason := applied.why_inapplicable(model.equation):
            fitting = ", ".join(name for name in fitting_names(model.equation) if name in _WORTH_TRYING)
            raise InputError(
                f"cannot analyse '{scheme.name}' for this equation: {reason}. Leave out --pde, or try {fitting}."
            )
        return cls(applied, model, tuple(asked if model.speeds else map(abs, asked)), diffusion_number)

    @cached_property
    def numbers(self) -> tuple[float, ...]:
        ratio = self.model.ratio
        usual = _USUAL_CFL if ratio.exponent == 1 else _USUAL_SHARE * self.usual_limit
        return self.asked or (float(f"{ratio.from_natural(usual):.3g}"),)

    @property
    def usual_limit(self) -> float:
        """In the natural number."""
        return 2.0 ** (1 - self.model.ratio.exponent)

    @property
    def natural(self) -> float:
        """The number that is looked at closely."""
        return self.model.ratio.natural(self.numbers[0])

    @property
    def has_rounded_ratio(self) -> bool:
        """Whether the number is known to a float's digits only, as with a speed of sqrt(9.81) + 0.5."""
        return has_long_numbers(*self.model.ratio.sizes)

    @cached_property
    def frozen(self) -> FrozenScheme:
        return freeze(self.scheme, self.model.equation)

    @property
    def has_fixed_weights(self) -> bool:
        """Whether the formula has numbers where the step would stand."""
        return not any(contains(tree, DT) for tree in self.frozen.trees.entries)

    @property
    def reads_place(self) -> bool:
        return any(contains(tree, *USUAL_PLACE) for tree in self.frozen.trees.entries)

    @property
    def is_forced(self) -> bool:
        """Whether a linear step has terms with no unknown in them."""
        at_rest = (
            map_samples(tree, lambda leaf: ZERO if is_computed_sample(leaf) else leaf)
            for tree in self.frozen.step.trees
        )
        return not self.is_nonlinear and any(fold_constants(tree) is not ZERO for tree in at_rest)

    @cached_property
    def is_nonlinear(self) -> bool:
        return not self.scheme.step(self.model.equation).is_linear

    @cached_property
    def _trees(self) -> dict[Node, Node]:
        return _placement(self.model)

    @cached_property
    def _parameters(self) -> list[Node]:
        trees = (*self.frozen.trees.entries, *self.model.equation.rates, *self.model.state, *self._trees.values())
        return [*map(parameter, parameters_in(*trees))]

    def _values(self, along_x: Any, along_y: Any, held: Any, cell: Any, one: Any) -> dict[Node, Any]:
        return dict.fromkeys(self._parameters, one) | {_ALONG_X: along_x, _ALONG_Y: along_y, _HELD: held, DX: cell}

    def point(
        self, along_x: Real, along_y: Real | None = None, held: Real | None = None, cell: Real | None = None
    ) -> Point:
        """From natural numbers, as dx → 0. The first one's sign is that of the speeds."""
        model, first = self.model, exactly(along_x)
        smallest = Decimal(10) ** (_SMALLEST_POWER_OF_TEN // (model.ratio.exponent * model.equation.time_order))
        values = self._values(
            first.copy_abs(),
            exactly(first if along_y is None else along_y).copy_abs(),
            exactly(self.diffusion_number if held is None else held),
            exactly(cell or max(VANISHING, smallest)),
            Decimal(1),
        )
        placed = evaluate_all(tuple(self._trees.values()), values.__getitem__)
        values |= {name: placed[tree] for name, tree in self._trees.items()}
        values |= dict.fromkeys(model.speeds, Decimal(1).copy_sign(first))
        state = evaluate_all(model.state, values.__getitem__)
        return Point(values, tuple(state[tree] for tree in model.state)).with_values(model.place)

    def judge(self, along_x: Real, along_y: Real | None = None, held: Real | None = None) -> Judgement:
        return judge(self.frozen, self.point(along_x, along_y, held)) or Judgement(False)

    def floats(self, along_x: float, along_y: float | None = None) -> Stencil:
        return self.frozen.floats(self.point(along_x, along_y, cell=VANISHING_FLOAT)).without_zeros()

    def arrays(self, courants: Any, diffusion_numbers: Any) -> Stencil:
        """Float weights at many positive pairs of numbers at once."""
        values = self._values(courants, courants, diffusion_numbers, VANISHING_FLOAT, 1.0)
        values |= dict(zip(self._trees, evaluate_together(tuple(self._trees.values()), values), strict=True))
        stencil = self.step.stencil.map(as_tree)
        weights = evaluate_together(tuple(stencil.entries), values)
        return stencil.map(dict(zip(stencil.entries, weights, strict=True)).__getitem__)

    @cached_property
    def step(self) -> SymbolicStep:
        """For positive speeds."""
        step = symbolic_step(self.frozen, self.point(abs(self.natural)), self.model.state)
        return (
            step._replace(noise=FLOAT_NOISE) if self.has_rounded_ratio or has_long_numbers(*self.model.rates) else step
        )

    @cached_property
    def in_numbers(self) -> Mapping[Any, Any]:
        """What puts the ratio's own symbols in place of dt."""
        ratio = self.model.ratio
        numbers = {_ALONG_X: ratio.natural_symbol(0), _ALONG_Y: ratio.natural_symbol(-1), _HELD: d}
        symbols = {as_expression(name): value for name, value in numbers.items()}
        return {as_expression(name): as_expression(tree).xreplace(symbols) for name, tree in self._trees.items()}

    def expansion(self, depth: int) -> ErrorExpansion:
        model = self.model
        size = model.ratio.sizes[0]
        scale = rationalised(size.subs(dict.fromkeys(size.free_symbols, 1)))
        shrinking = (as_expression(model.held),) if model.held else ()
        path = RefinementPath(model.ratio.exponent, scale, shrinking, model.is_square)
        return ErrorExpansion(self.step, path, depth, model.rates, model.equation.time_orders)

    def euler_step(self) -> "ModelProblem":
        """A method-of-lines pair's difference in space, under forward Euler."""
        assert isinstance(self.scheme, LinesScheme)
        return replace(self, scheme=replace(self.scheme, stepper=TABLEAUX["euler"]))

    def with_both_terms(self) -> "ModelProblem | None":
        """The same on a line, with both a CFL and a diffusion number; None if it cannot have both."""
        model = self.model
        if model.held or not model.is_scalar_line:
            return self if model.is_scalar_line else None
        both = with_diffusion(model) if model.name == "advection" and model.speeds else with_both_numbers(model)
        if both is None or (both.held is not DX and not self.scheme.mentions("diffusion")):
            return None
        return ModelProblem(self.scheme, both, (0.37,), 0.21)
