"""The equation and the numbers at which an experiment's scheme is studied."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdlab.analysis.sampling.interior import stiffest_state
from fdlab.analysis.symbolic.algebra import dt
from fdlab.analysis.symbolic.choice import ModelChoice, TypedScheme, choose, is_own_update, unknowns_of
from fdlab.analysis.symbolic.error_terms import is_consistent
from fdlab.analysis.symbolic.free_parameters import with_parameters
from fdlab.analysis.symbolic.freezing import frozen_at, frozen_names, model_of
from fdlab.analysis.symbolic.model import COORDINATES, USUAL_PLACE, shape_of, standard
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.words.equations import equation_text
from fdlab.analysis.symbolic.words.reading import frozen_sentence
from fdlab.errors import InputError
from fdlab.experiment.loader import Case
from fdlab.expressions.notation.record import muted_readings
from fdlab.expressions.tree import ZERO, Node, number
from fdlab.problems.derivatives import jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.frozen_state import diffusion_rate
from fdlab.problems.symbols import DT
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.typed.formula import FORMULA_SYMBOLS
from fdlab.schemes.typed.update import UpdateScheme
from fdlab.solver.loop import longest_step
from fdlab.solver.simulation import Simulation


class CaseChoice(NamedTuple):
    choice: ModelChoice
    # What is to be said about the equation.
    sentences: tuple[str, ...]


def _lettered(case: Case) -> tuple[TypedScheme, dict[str, float]]:
    """The scheme with its parameters as letters, and their values. One of them may be its mesh ratio."""
    scheme = case.simulation.scheme
    if not (is_own_update(scheme) and case.update):
        return TypedScheme(scheme), {}
    text, language = case.update
    is_own = (name for name in language.parameters if name not in FORMULA_SYMBOLS or name in language.hidden)
    values = {name: value for name in is_own if not isinstance(value := language.parameters[name], Node)}
    others = {name: value for name, value in language.parameters.items() if name not in values}
    hidden = [name for name in language.hidden if name not in values]
    with muted_readings():
        read = UpdateScheme.read(
            scheme.name, text, replace(language, parameters=others, hidden=hidden, free=(*values,))
        )
    typed = TypedScheme(read).with_parameters(values)
    return typed, {name: values[name] for name in typed.free_parameters}


def _textbook_name(equation: Equation, scheme: Scheme) -> str | None:
    """That of the equation which this one is once it is frozen; for a system of laws, wave by wave."""
    if equation.is_complex or len(unknowns_of(scheme)) > 1:
        return None
    if equation.is_system:
        is_by_waves = not equation.has_higher_order_terms and not (equation.is_typed and equation.has_linear_flux)
        return "advection" if is_by_waves and equation.time_order == 1 and equation.has_transport else None
    derivatives = {jet.letters for jet in equation.jacobian[0]}
    if not derivatives <= {"", "x", "y", "xx", "yy"} or (equation.is_typed and jets_in(*equation.source)):
        return None
    if equation.time_order == 2:
        return "wave" if derivatives.isdisjoint("xy") else None
    if len({equation.diffusion(axis) for axis in equation.axes}) > 1 or (
        equation.has_higher_order_terms and not equation.has_diffusion
    ):
        return None
    return "heat" if equation.has_diffusion and not equation.has_transport else "advection"


def _stiffest(case: Case) -> dict[str, float]:
    """The values that the equation's linearisation reads, by name, where its highest terms are largest."""
    equation = case.simulation.problem.equation
    if not (names := frozen_names(equation)):
        return {}
    frozen = stiffest_state(case.simulation.problem, case.simulation.timing.end)
    sizes = np.hypot(*frozen.state.reshape(-1, 2).T) if equation.is_complex else frozen.state
    values = dict(zip(equation.names, sizes, strict=True))
    values |= {name: frozen.place[node] for name, node in COORDINATES.items() if node in frozen.place}
    return {name: float(f"{values[name]:.4g}") for name in names}


def _inside(case: Case) -> dict[str, float]:
    """The middle of each axis that does not have the usual place on it."""
    axes = zip("xy", case.simulation.problem.grid.axes, strict=False)
    outside = ((name, axis) for name, axis in axes if not axis.start <= USUAL_PLACE[COORDINATES[name]] <= axis.stop)
    return {name: (axis.start + axis.stop) / 2 for name, axis in outside}


def _on_own_equation(case: Case, typed: TypedScheme, values: dict[str, float]) -> CaseChoice:
    equation, frozen = case.simulation.problem.equation, _stiffest(case)
    model = model_of("", equation, _inside(case) | frozen)
    model = replace(model, name=shape_of(model.equation) or equation_text(model.equation))
    sentences = [frozen_sentence(frozen, ", where its data make the highest terms largest")] if frozen else []
    return CaseChoice(choose(typed, model, values), ("The file's own equation is studied.", *sentences))


def _on_textbook_equation(case: Case, name: str, typed: TypedScheme, values: dict[str, float]) -> CaseChoice:
    equation, sentences = case.simulation.problem.equation, []
    if equation.is_system:
        sentences.append("Each wave of the system is studied by itself, with its own speed as a.")
    elif not equation.with_source((ZERO,)).has_constant_coefficients:
        sentences.append("The file's coefficients vary, so they are frozen at their largest.")
    if any(jets_in(tree) for tree in equation.source):
        sentences.append("The source is left out, since it moves no limit as dx → 0. A run's expected order has it.")
    model = standard(name, equation.dimensions, unknowns_of(typed.scheme)[0])
    model = replace(model, place=frozen_at(model.equation, _inside(case)).place)
    return CaseChoice(choose(typed, model, values), tuple(sentences))


def _solves(found: CaseChoice) -> bool:
    return is_consistent(ModelProblem.of(found.choice.scheme, found.choice.model))


def choose_for(case: Case) -> CaseChoice:
    """The textbook's equation, in a and b, where the file's is one and the formula is written for it."""
    equation, (typed, values) = case.simulation.problem.equation, _lettered(case)
    name = _textbook_name(equation, typed.scheme)
    if name is None:
        return (
            _on_own_equation(case, typed, values)
            if equation.space_order()
            else _on_textbook_equation(case, "advection", typed, values)
        )
    textbook = _on_textbook_equation(case, name, typed, values)
    has_diffusion_too = name == "advection" and any(equation.diffusion(axis) is not ZERO for axis in equation.axes)
    is_whole = not has_diffusion_too or textbook.choice.scheme.mentions("diffusion")
    if (is_whole and _solves(textbook)) or equation.is_system or not equation.space_order():
        return textbook
    try:
        own = _on_own_equation(case, typed, values)
        return own if _solves(own) or not is_whole else textbook
    except InputError:
        return textbook


def number_of(case: Case, choice: ModelChoice) -> float:
    """The value that the studied ratio has in a case."""
    problem, end, model = case.simulation.problem, case.simulation.timing.end, choice.model
    ratio, step = model.ratio, longest_step(case.simulation)
    if ratio.name in choice.meanings and ratio.name in (values := _lettered(case)[1]):
        return values[ratio.name]
    sizes = [size.subs(dict.fromkeys(size.free_symbols, 1)) for size in ratio.sizes]
    natural = max(
        float(size) * step / dx**ratio.exponent for size, dx in zip(sizes, problem.grid.spacings, strict=True)
    )
    if ratio.sizes[0].free_symbols and ratio.kind == "diffusion":
        natural = diffusion_rate(problem, end) * step
    elif ratio.sizes[0].free_symbols:
        asked = case.settings.get("cfl")
        natural = float(asked) if isinstance(asked, int | float) else float(f"{case.analysis.cfl:.4g}")
        lowest, highest = problem.speed_extremes(0, problem.data_values(end), end)
        natural = -natural if lowest < 0 and highest <= 0 else natural
    return float(f"{ratio.from_natural(natural):.6g}")


def with_ratios_tied(case: Case, choice: ModelChoice) -> Simulation | None:
    """A parameter that is a mesh ratio follows the step, so that a search for the largest stable one can move it."""
    powers = {name: meaning.as_powers_dict().get(dt, 0) for name, meaning in choice.meanings.items()}
    typed, values = _lettered(case) if any(powers.values()) else (None, {})
    if typed is None or not isinstance(typed.scheme, UpdateScheme):
        return None
    share = DT / longest_step(case.simulation)
    tied = {name: number(value) * share ** float(powers.get(name, 0)) for name, value in values.items()}
    return replace(case.simulation, scheme=with_parameters(typed.scheme, tied))
