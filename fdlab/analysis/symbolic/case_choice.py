"""The equation and the numbers at which an experiment's scheme is studied."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdlab.analysis.sampling.interior import stiffest_state
from fdlab.analysis.symbolic.algebra import dt
from fdlab.analysis.symbolic.choice import ModelChoice, TypedScheme, choose, unknowns_of
from fdlab.analysis.symbolic.error_terms import is_consistent
from fdlab.analysis.symbolic.free_parameters import with_parameters
from fdlab.analysis.symbolic.freezing import frozen_at, frozen_names, model_of
from fdlab.analysis.symbolic.model import COORDINATES, USUAL_PLACE, Ratio, shape_of, standard
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.words.equations import equation_text
from fdlab.analysis.symbolic.words.reading import frozen_sentence
from fdlab.errors import InputError
from fdlab.expressions.tree import ZERO, number
from fdlab.problems.derivatives import jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.frozen_state import diffusion_rate
from fdlab.problems.symbols import DT
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.typed.update import UpdateScheme
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step


class CaseChoice(NamedTuple):
    choice: ModelChoice
    # What is to be said about the equation.
    sentences: tuple[str, ...]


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


def _stiffest(simulation: Simulation) -> dict[str, float]:
    """The values that the equation's linearisation reads, by name, where its highest terms are largest."""
    equation = simulation.problem.equation
    if not (names := frozen_names(equation)):
        return {}
    frozen = stiffest_state(simulation.problem, simulation.timing.end)
    sizes = np.hypot(*frozen.state.reshape(-1, 2).T) if equation.is_complex else frozen.state
    values = dict(zip(equation.names, sizes, strict=True))
    values |= {name: frozen.place[node] for name, node in COORDINATES.items() if node in frozen.place}
    return {name: float(f"{values[name]:.4g}") for name in names}


def _inside(simulation: Simulation) -> dict[str, float]:
    """The middle of each axis that does not have the usual place on it."""
    axes = zip("xy", simulation.problem.grid.axes, strict=False)
    outside = ((name, axis) for name, axis in axes if not axis.start <= USUAL_PLACE[COORDINATES[name]] <= axis.stop)
    return {name: (axis.start + axis.stop) / 2 for name, axis in outside}


def _on_own_equation(simulation: Simulation, typed: TypedScheme, values: dict[str, float]) -> CaseChoice:
    equation, frozen = simulation.problem.equation, _stiffest(simulation)
    model = model_of("", equation, _inside(simulation) | frozen)
    model = replace(model, name=shape_of(model.equation) or equation_text(model.equation))
    sentences = [frozen_sentence(frozen, ", where its data make the highest terms largest")] if frozen else []
    return CaseChoice(choose(typed, model, values), ("The file's own equation is studied.", *sentences))


def _on_textbook_equation(
    simulation: Simulation, name: str, typed: TypedScheme, values: dict[str, float]
) -> CaseChoice:
    equation, sentences = simulation.problem.equation, []
    if equation.is_system:
        sentences.append("Each wave of the system is studied by itself, with its own speed as a.")
    elif not equation.with_source((ZERO,)).has_constant_coefficients:
        sentences.append("The file's coefficients vary, so they are frozen at their largest.")
    if any(jets_in(tree) for tree in equation.source):
        sentences.append("The source is left out, since it moves no limit as dx → 0. A run's expected order has it.")
    model = standard(name, equation.dimensions, unknowns_of(typed.scheme)[0])
    model = replace(model, place=frozen_at(model.equation, _inside(simulation)).place)
    return CaseChoice(choose(typed, model, values), tuple(sentences))


def _solves(found: CaseChoice) -> bool:
    return is_consistent(ModelProblem.of(found.choice.scheme, found.choice.model))


def choose_for(simulation: Simulation, typed: TypedScheme, values: dict[str, float]) -> CaseChoice:
    """The textbook's equation, in a and b, where the file's is one and the formula is written for it."""
    equation = simulation.problem.equation
    name = _textbook_name(equation, typed.scheme)
    if name is None:
        return (
            _on_own_equation(simulation, typed, values)
            if equation.space_order()
            else _on_textbook_equation(simulation, "advection", typed, values)
        )
    textbook = _on_textbook_equation(simulation, name, typed, values)
    has_diffusion_too = name == "advection" and any(equation.diffusion(axis) is not ZERO for axis in equation.axes)
    is_whole = not has_diffusion_too or textbook.choice.scheme.mentions("diffusion")
    if (is_whole and _solves(textbook)) or equation.is_system or not equation.space_order():
        return textbook
    try:
        own = _on_own_equation(simulation, typed, values)
        return own if _solves(own) or not is_whole else textbook
    except InputError:
        return textbook


def ratio_in(simulation: Simulation, ratio: Ratio, cfl: float) -> float:
    """The value that a model's ratio has in a case with this CFL number."""
    problem, end, step = simulation.problem, simulation.timing.end, longest_step(simulation)
    sizes = [size.subs(dict.fromkeys(size.free_symbols, 1)) for size in ratio.sizes]
    natural = max(
        float(size) * step / dx**ratio.exponent for size, dx in zip(sizes, problem.grid.spacings, strict=True)
    )
    if ratio.sizes[0].free_symbols and ratio.kind == "diffusion":
        natural = diffusion_rate(problem, end) * step
    elif ratio.sizes[0].free_symbols:
        lowest, highest = problem.speed_extremes(0, problem.data_values(end), end)
        natural = -cfl if lowest < 0 and highest <= 0 else cfl
    return float(f"{ratio.from_natural(natural):.6g}")


def with_ratios_tied(
    simulation: Simulation, choice: ModelChoice, typed: TypedScheme, values: dict[str, float]
) -> Simulation | None:
    """A parameter that is a mesh ratio follows the step, so that a search for the largest stable one can move it."""
    powers = {name: meaning.as_powers_dict().get(dt, 0) for name, meaning in choice.meanings.items()}
    if not (any(powers.values()) and isinstance(typed.scheme, UpdateScheme)):
        return None
    share = DT / longest_step(simulation)
    tied = {name: number(value) * share ** float(powers.get(name, 0)) for name, value in values.items()}
    return replace(simulation, scheme=with_parameters(typed.scheme, tied))


def held_diffusion(simulations: Sequence[Simulation], choice: ModelChoice) -> float | None:
    """With both transport and diffusion, the CFL number varies at the cases' largest diffusion number."""
    if not (choice.model.name == "advection" and choice.model.speeds and choice.scheme.mentions("diffusion")):
        return None
    largest = max(diffusion_rate(each.problem, each.timing.end) * longest_step(each) for each in simulations)
    return float(f"{largest:.6g}")
