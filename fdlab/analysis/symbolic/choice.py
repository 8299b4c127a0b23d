"""Choose the equation on which a scheme is studied: the one that was asked for, or the one that it solves."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy

from fdlab.analysis.symbolic.algebra import as_tree, dt, dx, dy, named, parameter, parameters_in
from fdlab.analysis.symbolic.derivatives import CoefficientTable, own_table
from fdlab.analysis.symbolic.error_terms import first_look, is_consistent, solved_table
from fdlab.analysis.symbolic.free_parameters import (
    BUILT_IN,
    ResolvedFormula,
    needing_values,
    resolve_parameters,
    with_parameters,
)
from fdlab.analysis.symbolic.freezing import frozen_at, model_of
from fdlab.analysis.symbolic.model import STANDARD, Model, Ratio, ratio_of, shape_of, standard
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.weights import NoLinearisation
from fdlab.analysis.symbolic.words.equations import Names, equation_text
from fdlab.errors import InputError
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.tree import ONE, ZERO, contains, number, symbol
from fdlab.problems.equation import Equation
from fdlab.problems.frozen_state import FrozenState
from fdlab.problems.terms import equation_from
from fdlab.schemes.built_in import BuiltIn
from fdlab.schemes.catalogue import applied_to
from fdlab.schemes.scheme import Scheme, TermName
from fdlab.schemes.time.splitting import SplitScheme, Splitting
from fdlab.schemes.typed.quantities import references, space_dimensions
from fdlab.schemes.typed.update import UpdateScheme

_SAME = 1e-12
_TERMS: dict[str, TermName] = {"advection": "speed", "wave": "speed", "heat": "diffusion"}


@dataclass(frozen=True)
class TypedScheme:
    """A scheme as it was given."""

    scheme: Scheme
    # The letters of its update that have no meaning of their own, with or without a value.
    free_parameters: tuple[str, ...] = ()
    is_complex: bool = False
    splitting: Splitting | None = None

    @property
    def dimensions(self) -> int:
        """On its own, a splitting is for a plane."""
        return 2 if self.splitting else dimensions_of(self.scheme)

    def with_parameters(self, names: Collection[str]) -> "TypedScheme":
        """Those of them that its update has."""
        assert isinstance(self.scheme, UpdateScheme)
        return replace(self, free_parameters=tuple(name for name in names if contains(self.scheme.typed, symbol(name))))


@dataclass(frozen=True)
class ModelChoice:
    # With a meaning in place of each letter.
    scheme: Scheme
    model: Model
    # What each letter was read as.
    meanings: Mapping[str, Any] = field(default_factory=dict)
    # Whether the equation is the formula's own, and the letters of a system that were taken as 1.
    is_found: bool = False
    as_one: tuple[str, ...] = ()
    # Whether the equation's terms of lower order are those that the frozen formula has.
    lacks_slopes: bool = False


def is_own_update(scheme: Scheme) -> bool:
    return isinstance(scheme, UpdateScheme) and not isinstance(scheme, BuiltIn)


def dimensions_of(scheme: Scheme) -> int:
    if isinstance(scheme, SplitScheme):
        return 2
    return space_dimensions([scheme.typed]) if isinstance(scheme, UpdateScheme) else 1


def unknowns_of(scheme: Scheme) -> tuple[str, ...]:
    """The names that a formula carries from one level to the next."""
    levels = defaultdict(list)
    for sampled, _ in references(scheme.typed) if isinstance(scheme, UpdateScheme) else ():
        if "n" in sampled.indices:
            levels["u" if sampled.name == "U" else sampled.name].append(sampled.level)
    return tuple(name for name, found in levels.items() if max(found) - min(found) >= 1) or ("u",)


def _fits(scheme: Scheme, model: Model) -> bool:
    return not applied_to(scheme, model.equation).why_inapplicable(model.equation)


def _solves(scheme: Scheme, model: Model) -> bool:
    try:
        return _fits(scheme, model) and is_consistent(ModelProblem.of(scheme, model))
    except NoLinearisation:
        return False


def standard_for(scheme: Scheme, name: str, is_symbolic: bool = True) -> Model:
    return standard(name, dimensions_of(scheme), unknowns_of(scheme)[0], is_symbolic)


def _usual_model(scheme: Scheme) -> Model | None:
    """The first of the textbook's equations with which a scheme is consistent. ADI is a scheme for diffusion."""
    is_for_heat = isinstance(scheme, BuiltIn) and dimensions_of(scheme) == 2 and scheme.mentions("diffusion")
    models = (standard_for(scheme, name) for name in (("heat",) if is_for_heat else STANDARD))
    return next((model for model in models if _solves(scheme, model)), None)


def _nearest_model(scheme: Scheme) -> Model:
    """For a scheme that is consistent with none."""
    if scheme.mentions("diffusion") and not scheme.mentions("speed"):
        return standard_for(scheme, "heat")
    advection, wave = standard_for(scheme, "advection"), standard_for(scheme, "wave")
    if not _fits(scheme, advection):
        return advection
    problem = ModelProblem.of(scheme, advection)
    expansion = first_look(problem)
    # A scheme for a second-order equation cannot tell a steady rise from rest.
    if expansion is None:
        return wave if _fits(scheme, wave) else advection
    only_spreads = problem.has_fixed_weights and not solved_table(problem, expansion)
    return standard_for(scheme, "heat") if only_spreads else advection


def _as_standard(model: Model) -> Model:
    """With both signs of the speed, if its equation is the textbook's, letter for letter."""
    equation, name = model.equation, shape_of(model.equation)
    usual = standard(name, equation.dimensions, equation.names[0]) if name and not model.is_square else None
    return replace(usual, place=model.place) if usual and usual.rates == model.rates else model


def _own_ratio(model: Model, meanings: Mapping[str, Any]) -> Ratio:
    """The formula's letter, where one stands for the ratio that limits the step."""
    ratio, found = model.ratio, []
    for size, spacing in zip(ratio.sizes, (dx, dx if model.is_square else dy), strict=False):
        for name, value in meanings.items():
            power = value.as_powers_dict().get(dt, 0)
            if power and (factor := value ** (1 / power) * spacing**ratio.exponent / (size * dt)).is_number:
                found.append((name, factor, power))
                break
    if len(found) < len(ratio.sizes) or found[0][1:] != found[-1][1:] or not found[0][1].is_positive:
        return ratio
    name, factor, power = found[0]
    return replace(ratio, name=name, symbols=tuple(named(each[0]) for each in found), factor=factor, power=power)


def _with_reading(model: Model, reading: ResolvedFormula) -> Model:
    if reading.solved.is_square:
        model = replace(model, is_square=True, ratio=ratio_of(model.equation, is_square=True), speeds=())
    ratio = _own_ratio(model, reading.meanings)
    return replace(model, ratio=ratio, speeds=model.speeds if ratio.power == 1 else ())


def _unread(scheme: UpdateScheme, frozen: FrozenState, free: Sequence[str], values: Mapping[str, float]) -> InputError:
    sought = needing_values(scheme, frozen, free, values)
    listed, flags = " and ".join(f"'{name}'" for name in sought), " ".join(f"--set {name}=0.5" for name in sought)
    return InputError(f"fdlab cannot read {listed} as a mesh ratio or a coefficient. Give a value, as in {flags}.")


def _with_no_equation(typed: TypedScheme, values: Mapping[str, float]) -> FrozenState:
    names, parts = unknowns_of(typed.scheme), 2 if typed.is_complex else 1
    blank = equation_from((ZERO,) * (parts * len(names)), names, dimensions=dimensions_of(typed.scheme))
    equation = replace(blank, is_complex=typed.is_complex)
    return frozen_at(equation, values)


def _is_slip(scheme: Scheme, model: Model) -> bool:
    """Whether a formula in the built-in symbols was meant for the textbook's equation, and misses it."""
    term: TermName = "speed" if model.ratio.kind == "cfl" else "diffusion"
    is_textbook = model.is_scalar_line and model.ratio.kind != "other" and scheme.mentions(term)
    return is_textbook and not (term == "diffusion" and model.coefficient("x"))


def _found(typed: TypedScheme, plain: Scheme, free: Sequence[str], values: Mapping[str, float]) -> ModelChoice:
    assert isinstance(typed.scheme, UpdateScheme)
    frozen = _with_no_equation(typed, values)
    reading = resolve_parameters(typed.scheme, frozen, free, values)
    if reading is None and free:
        raise _unread(typed.scheme, frozen, free, values)
    if reading is None and frozen.equation.count > 1:
        raise InputError("the formula tends to no equation as the grid is refined. Check it, or give one with --pde.")
    if reading is None:
        return ModelChoice(plain, _nearest_model(plain))
    scheme, solved = reading.scheme, reading.solved
    as_one: tuple[str, ...] = ()
    if frozen.equation.count > 1:
        as_one = tuple(parameters_in(scheme.typed))
        scheme = with_parameters(scheme, {parameter(name).value: number(1) for name in as_one})
        solved = solved._replace(table={k: c.subs(dict.fromkeys(c.free_symbols, 1)) for k, c in solved.table.items()})
    equation = solved.equation(frozen.equation)
    model = model_of(shape_of(equation) or equation_text(equation), equation, values)
    if not reading.meanings and _is_slip(plain, model):
        return ModelChoice(plain, _nearest_model(plain))
    model = _as_standard(model) if not solved.is_square else model
    return ModelChoice(scheme, _with_reading(model, reading), reading.meanings, True, as_one)


def _without_slopes(scheme: Scheme, model: Model, reading: ResolvedFormula, target: CoefficientTable) -> Model | None:
    """Freezing k in (k u_x)_x drops k′ u_x from a formula. So one whose weights vary is held to the highest terms."""

    def highest(table: CoefficientTable) -> CoefficientTable:
        return {entry: value for entry, value in table.items() if sum(entry.counts) == model.equation.space_order()}

    wanted, found = highest(target), highest(reading.solved.table)
    ratios = (sympy.cancel(value / found[entry]) for entry, value in wanted.items())
    is_same = wanted.keys() == found.keys() and all(each.is_number and abs(each - 1) < _SAME for each in ratios)
    if not (is_same and ModelProblem.of(scheme, model).reads_place):
        return None
    equation = reading.solved.equation(model.equation)
    simpler = replace(model, name=equation_text(equation), equation=equation, ratio=ratio_of(equation), speeds=())
    return simpler if _solves(scheme, simpler) else None


def _on_given(
    typed: TypedScheme, plain: Scheme, free: Sequence[str], values: Mapping[str, float], model: Model
) -> ModelChoice:
    assert isinstance(typed.scheme, UpdateScheme)
    # A built-in letter that has no meaning on this equation may be read as another. Any other misfit is refused.
    ModelProblem.of(with_parameters(typed.scheme, dict.fromkeys(BUILT_IN, ONE)), model)
    if not _fits(plain, model):
        free = [*free, *(name for name in BUILT_IN if name[0] in "an" and contains(typed.scheme.typed, symbol(name)))]
    ones = dict.fromkeys(map(parameter, parameters_in(*model.state)), 1.0)
    frozen = FrozenState(model.equation, model.place, np.array([float(evaluate(tree, ones)) for tree in model.state]))
    target = own_table(model.rates, Names(model.equation).rows)
    reading = resolve_parameters(typed.scheme, frozen, free, values, target)
    if reading is None and free:
        own = _found(typed, plain, free, values)
        raise InputError(
            f"no reading of {', '.join(free)} makes the formula solve this equation. It solves "
            f"{equation_text(own.model.equation)}. Leave out --pde, or give values with --set."
        )
    if reading and reading.meanings:
        return ModelChoice(reading.scheme, _with_reading(model, reading), reading.meanings)
    if reading and (simpler := _without_slopes(plain, model, reading, target)):
        return ModelChoice(plain, simpler, lacks_slopes=True)
    if model.name in STANDARD and plain.mentions("step") and not plain.mentions(_TERMS[model.name]):
        model = standard(model.name, model.equation.dimensions, model.equation.names[0], is_symbolic=False)
    return ModelChoice(plain, _with_reading(model, reading) if reading else model)


def given_model(wanted: str | Equation, typed: TypedScheme, values: Mapping[str, float]) -> Model:
    if isinstance(wanted, str):
        model = standard(wanted, typed.dimensions, unknowns_of(typed.scheme)[0])
        return replace(model, place=frozen_at(model.equation, values).place)
    model = model_of("; ".join(wanted.text), wanted, values)
    return _as_standard(model) if wanted.has_constant_coefficients else model


def choose(typed: TypedScheme, model: Model | None, values: Mapping[str, float]) -> ModelChoice:
    """`values` are those of letters, and of the unknowns, x, y and t at which a nonlinear formula is frozen."""
    scheme = typed.scheme
    if typed.splitting:
        numbers = {name: number(value) for name, value in values.items()}
        if unread := [name for name in typed.free_parameters if name not in values]:
            raise InputError(f"a split formula needs a value for each letter. Add --set {unread[0]}=0.5.")
        inner = (
            with_parameters(scheme, numbers) if isinstance(scheme, UpdateScheme) and typed.free_parameters else scheme
        )
        scheme = SplitScheme(scheme.name, inner, typed.splitting)
    if not scheme.has_fixed_step:
        return ModelChoice(scheme, model or standard("advection"))
    if not is_own_update(scheme):
        return ModelChoice(scheme, model or _usual_model(scheme) or _nearest_model(scheme))
    assert isinstance(scheme, UpdateScheme)
    # A letter that the equation has is the same letter in the formula, even if it is a built-in one.
    shared = parameters_in(*model.equation.rates) if model and model.name not in STANDARD else []
    shared += [name for name in typed.free_parameters if model and name in parameters_in(*model.equation.rates)]
    scheme = with_parameters(scheme, {name: as_tree(named(name)) for name in shared})
    typed = replace(typed, scheme=scheme)
    free = [name for name in typed.free_parameters if name not in values and name not in shared]
    given = {name: value for name, value in values.items() if name not in (*unknowns_of(scheme), "x", "y", "t")}
    plain = with_parameters(scheme, {name: number(value) for name, value in given.items()})
    if model:
        is_plain = not free and _solves(plain, model)
        return ModelChoice(plain, model) if is_plain else _on_given(typed, plain, free, given, model)
    is_textbook = not free and not typed.is_complex and len(unknowns_of(scheme)) == 1 and given.keys() == values.keys()
    usual = _usual_model(plain) if is_textbook else None
    return ModelChoice(plain, usual) if usual else _found(typed, plain, free, values)
