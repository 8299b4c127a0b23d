"""The one reader of a scheme and its equation. An argument and a file's cases both become a `StudyInput`.

It reads texts and flags. Which equation a scheme is studied on is chosen in analysis/symbolic/choice.py.
"""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from fdlab.analysis.symbolic.case_choice import CaseChoice, choose_for, held_diffusion, ratio_in, with_ratios_tied
from fdlab.analysis.symbolic.choice import ModelChoice, choose, dimensions_of, given_model, is_own_update
from fdlab.analysis.symbolic.free_parameters import BUILT_IN
from fdlab.analysis.symbolic.freezing import frozen_names
from fdlab.analysis.symbolic.model import COORDINATES, USUAL_PLACE, standard, with_diffusion
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.record import FindingRecord
from fdlab.analysis.symbolic.words import reading
from fdlab.analysis.symbolic.words.findings import Findings
from fdlab.errors import InputError
from fdlab.experiment.loader import Case
from fdlab.experiment.study.pde import typed_pde, wanted_equation
from fdlab.experiment.study.request import Request
from fdlab.experiment.study.scheme import read_typed, typed_scheme_of
from fdlab.expressions.notation.record import muted_readings
from fdlab.problems.equation import Equation
from fdlab.schemes.scheme import Scheme
from fdlab.solver.simulation import Simulation

_MOST_CURVES = 6
_SET_CHANGES = " (--set changes that)"


class StudyInput(NamedTuple):
    problem: ModelProblem
    # How it was read.
    preface: list[FindingRecord]
    # As it was given, for typesetting.
    typed: Scheme
    # The names in --set that it has a use for.
    used: frozenset[str] = frozenset()


def _with_numbers(choice: ModelChoice, request: Request) -> ModelProblem:
    """Hold the diffusion number, or take it for the place to look."""
    scheme, model, held = choice.scheme, choice.model, request.diffusion_number
    advection = standard("advection")
    if held and request.courants and model.rates == with_diffusion(advection).rates and scheme.mentions("speed"):
        model = advection
    ratio = model.ratio
    asked = list(request.courants)
    if ratio.name in choice.meanings and ratio.name in request.values:
        if asked or not request.values[ratio.name]:
            raise InputError(f"{ratio.name} is the ratio to look at. Give it one value, not 0.", place="--set")
        asked = [request.values[ratio.name]]
    elif ratio.kind == "diffusion" and asked and ratio.name == "d" and not request.is_for_any_ratio:
        equation = "the heat equation" if model.name == "heat" else "an equation whose step diffusion limits"
        raise InputError(f"'{scheme.name}' is analysed for {equation}. Give --diffusion-number, not --cfl.")
    if ratio.kind == "diffusion" and not (held and asked):
        return ModelProblem.of(scheme, model, [ratio.from_natural(held)] if held else asked)
    if held and not (model.name == "advection" and model.speeds and scheme.mentions("diffusion")):
        remedy = "Leave out --diffusion-number, or try ftcs or crank_nicolson."
        if model.name != "advection":
            raise InputError("the step is not measured by both ν and d here. Leave out --diffusion-number.")
        raise InputError(f"'{scheme.name}' has no diffusion term. {remedy}")
    return ModelProblem.of(scheme, with_diffusion(model) if held else model, asked, held or 0.0)


def read_argument(argument: str, request: Request, name: str | None = None) -> StudyInput:
    with muted_readings():
        first_look = wanted_equation(request, 1)
    pde, values, sentences = typed_pde(request), dict(request.values), list[str]()
    is_complex = isinstance(first_look, Equation) and first_look.is_complex
    typed, used = read_typed(argument, values, pde.free_parameters if pde else (), is_complex)
    typed = replace(typed, scheme=replace(typed.scheme, name=name or typed.scheme.name))
    wanted = wanted_equation(request, dimensions_of(typed.scheme))
    if pde and isinstance(wanted, Equation):
        usual = {each: USUAL_PLACE[node] for each, node in COORDINATES.items()}
        if frozen := {each: values.get(each, usual.get(each, 1.0)) for each in frozen_names(wanted)}:
            sentences.append(reading.frozen_sentence(frozen, _SET_CHANGES))
        if as_one := [each for each in pde.values(values) if each not in values]:
            sentences.append(reading.taken_as_one(as_one))
        values |= pde.values(values)
        used |= {*pde.free_parameters, *frozen}
    choice = choose(typed, given_model(wanted, typed, values) if wanted else None, values)
    problem = _with_numbers(choice, request)
    if problem.is_nonlinear and is_own_update(typed.scheme) and not problem.model.speeds:
        state = {each: values.get(each, 1.0) for each in problem.model.equation.names}
        used |= state.keys()
        if choice.is_found:
            sentences.append(reading.frozen_sentence(state, _SET_CHANGES))
    return StudyInput(problem, _preface(choice, sentences), typed.scheme, frozenset(used))


class CaseReader:
    """Each scheme of a file is studied once on each of its equations, at its cases' numbers unless others are asked."""

    def __init__(self) -> None:
        self._choices: dict[tuple[Scheme, Equation], CaseChoice] = {}
        self._groups: dict[Hashable, tuple[CaseChoice, list[Case]]] = {}

    def add(self, case: Case) -> Simulation | None:
        """Where a parameter is read as a mesh ratio, it returns the case with that parameter following the step."""
        simulation = case.simulation
        if not simulation.scheme.has_fixed_step:
            return None
        (typed, values), key = typed_scheme_of(case), (simulation.scheme, simulation.problem.equation)
        if key not in self._choices:
            self._choices[key] = choose_for(simulation, typed, values)
        choice = self._choices[key].choice
        group = case.scheme, choice.scheme, choice.model.equation, bool(held_diffusion([simulation], choice))
        self._groups.setdefault(group, (self._choices[key], []))[1].append(case)
        return with_ratios_tied(simulation, choice, typed, values)

    def inputs(self, request: Request) -> Iterator[tuple[StudyInput, list[Case]]]:
        """Each with the cases that it stands for."""
        for (choice, sentences), cases in self._groups.values():
            held = request.diffusion_number or held_diffusion([case.simulation for case in cases], choice)
            problem = _with_numbers(choice, Request(courants=request.courants, diffusion_number=held))
            own = dict.fromkeys(filter(None, (_number_of(case, choice) for case in cases)))
            problem = problem if problem.asked else replace(problem, asked=tuple(own)[:_MOST_CURVES])
            yield StudyInput(problem, _preface(choice, sentences), cases[0].simulation.scheme), cases


def _number_of(case: Case, choice: ModelChoice) -> float:
    """The value that the studied ratio has in a case."""
    name, asked = choice.model.ratio.name, case.settings.get("cfl")
    if name in choice.meanings and name in (values := typed_scheme_of(case)[1]):
        return values[name]
    cfl = float(asked) if isinstance(asked, int | float) else float(f"{case.analysis.cfl:.4g}")
    return ratio_in(case.simulation, choice.model.ratio, cfl)


def _preface(choice: ModelChoice, sentences: Sequence[str]) -> list[FindingRecord]:
    findings = Findings()
    reading.describe_parameters(choice, findings)
    reading.describe_equation(choice, sentences, findings)
    return findings.items


def check_all_used(values: Collection[str], inputs: Sequence[StudyInput]) -> None:
    for name in values:
        if not any(name in each.used for each in inputs):
            hint = "Use --cfl or --diffusion-number." if name in BUILT_IN else "Remove it, or check its spelling."
            raise InputError(f"no formula or equation here has a use for '{name}'. {hint}", place="--set")
