"""Turn one case's document into a simulation, collecting every fault on the way."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from fdlab import limits
from fdlab.analysis.forecast import largest_stable_step
from fdlab.analysis.step_limit import step_for_source, step_limit
from fdlab.errors import Fault, InputError
from fdlab.experiment.boundary import EndSection
from fdlab.experiment.document import Table, place_of
from fdlab.experiment.fields import Parameters, Section
from fdlab.experiment.initial import FileReader, InitialReader, per_variable, variable_names
from fdlab.experiment.overrides import lookup
from fdlab.experiment.parameters import names_used, read_parameters
from fdlab.experiment.pde import Pde, fitted_to_data
from fdlab.experiment.scheme import SchemeSection
from fdlab.experiment.settings import STEP_KEYS, CaseSettings
from fdlab.experiment.soundness import check_data, check_fit
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.tree import ZERO, Node, number
from fdlab.problems.boundaries import SIDES
from fdlab.problems.data import Data
from fdlab.problems.equations.advection import LinearScalar, Wave
from fdlab.problems.equations.base import Equation
from fdlab.problems.equations.linear_system import LinearSystem
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import DX
from fdlab.schemes.formula import FORMULA_SYMBOLS
from fdlab.schemes.lines import has_fixed_step
from fdlab.schemes.scheme import Scheme
from fdlab.solver.loop import fastest_speed, longest_step
from fdlab.solver.simulation import Simulation, Timing

Model = TypeVar("Model", bound=Section)
_EXAMPLES = {
    "scheme": "scheme: lxw",
    "grid": "grid: {domain: [0, 1], cells: 100}",
    "grid.domain": "domain: [0, 1]",
    "time": "time: {end: 1}",
    "initial": "initial: sin(2*pi*x)",
}
_SAFETY = 0.9
# Levels kept for the report's slider, and for space-time figures, with the most values that they may take.
_SLIDER_FRAMES, _SURFACE_FRAMES = (20, 500_000), (60, 5_000_000)
_HISTORY_SAMPLES = 201


@dataclass(frozen=True)
class Needs:
    """What the file's figures and checks ask of every run."""

    frames: bool = False
    history: bool = False
    # An analysis alone takes no step, so it can do without a stable one.
    only_analysis: bool = False


class Collector:
    """Gathers faults, and gives each the place of its key in the document."""

    def __init__(self, document: Table, faults: list[Fault]) -> None:
        self.document, self.faults = document, faults

    def add(self, message: str, key: str) -> None:
        self.faults.append(Fault(message, key, place_of(self.document, key.split("."))))

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.add(f"{fault.place}: {fault.message}" if fault.place else fault.message, fault.key or key)

    def validate(self, model: type[Model], document: Any, parameters: Parameters) -> Model | None:
        try:
            return model.model_validate(document, context=parameters)
        except ValidationError as error:
            for each in error.errors():
                key = ".".join(map(str, each["loc"]))
                if each["type"] != "missing":
                    self.add(
                        str(each.get("ctx", {}).get("error", each["msg"])),
                        key.removesuffix(".kind" * key.startswith("boundary")),
                    )
                elif not any(f"mean '{each['loc'][-1]}'" in fault.message or fault.key == key for fault in self.faults):
                    self.add(f"this is missing. Add it, as in '{_EXAMPLES[key]}'.", key)
        return None


class CaseBuilder(Collector):
    def __init__(self, document: Table, read_file: FileReader, needs: Needs, known_faults: list[Fault]) -> None:
        super().__init__(document, list(known_faults))
        self.read_file, self.needs, self.inherited = read_file, needs, len(known_faults)
        self.parameters = read_parameters(document.get("parameters"), self.faults)

    @property
    def own_faults(self) -> list[Fault]:
        return self.faults[self.inherited :]

    def build(self) -> Simulation | None:
        self._check_step_keys()
        settings = self.validate(CaseSettings, self.document, self.parameters)
        equation, scheme = self._equation(settings), self._scheme(settings)
        problem = self._problem(settings, equation) if equation else None
        if not (settings and problem and scheme) or self.faults:
            return None
        self._check_shadowed_symbols(problem.equation)
        with self.at("scheme.start"):
            start = settings.scheme.first_step(problem.equation)
        with self.at("scheme"):
            check_fit(problem.equation, scheme)
        if self.faults:
            return None
        with self.at("time"):
            timing = self._with_storage(self._timing(settings, problem, scheme), settings, problem)
            simulation = Simulation(
                problem, scheme, timing, start, settings.solver.path == "auto", settings.solver.compile
            )
            self._check_size(simulation)
        return None if self.faults else simulation

    def _check_step_keys(self) -> None:
        given = [key for key in STEP_KEYS if lookup(self.document, key.split(".")) is not None]
        if len(given) > 1:
            self.add(f"'{given[0]}' and '{given[1]}' both give the step. Keep one.", given[1])
        elif not given and not any("mean '" in fault.message or fault.key in STEP_KEYS for fault in self.faults):
            self.add(f"the step is missing. Give one of {', '.join(STEP_KEYS)}, as in 'cfl: 0.9'.", "cfl")

    def _section(self, settings: CaseSettings | None, key: str) -> Any:
        """A section by itself, so that a fault in another does not hide the faults that lie further on."""
        field: Any = CaseSettings.model_fields[key]
        if settings or (key not in self.document and field.is_required()):
            return getattr(settings, key, None)
        try:
            return TypeAdapter(field.annotation).validate_python(
                self.document.get(key, field.default), context=self.parameters
            )
        except ValidationError:
            return None

    def _equation(self, settings: CaseSettings | None) -> Equation | None:
        pde: Pde | None = self._section(settings, "pde")
        with self.at("pde"):
            equation = pde.equation() if pde else None
            if isinstance(equation, LinearSystem) and pde and not pde.variables:
                named = variable_names(self.document.get("initial"), len(equation.matrix))
                return replace(equation, variables=named or equation.variables)
            return equation
        return None

    def _scheme(self, settings: CaseSettings | None) -> Scheme | None:
        section: SchemeSection | None = self._section(settings, "scheme")
        with self.at("scheme"):
            return section.scheme(isinstance(self.document["scheme"], Table)) if section else None
        return None

    def _problem(self, settings: CaseSettings | None, equation: Equation) -> Problem | None:
        boundary, grid_section = self._section(settings, "boundary"), self._section(settings, "grid")
        grid = grid_section.grid(not boundary or boundary.is_periodic) if grid_section else Grid(0.0, 1.0, 1)
        value, before = self.document.get("initial"), len(self.faults)
        depends_on_grid = isinstance(value, dict) and not value.keys().isdisjoint(("file", "at"))
        if value is None or (depends_on_grid and not grid_section):
            return None
        reader, variables = InitialReader(grid, self.parameters, self.read_file), equation.variables
        with self.at("initial"):
            initial, velocity = (
                reader.wave_data(value) if isinstance(equation, Wave) else (reader.data(value, variables), None)
            )
        if not settings:
            return None
        ends, exact = [], None
        for side, x in zip(() if grid.periodic else SIDES, grid.ends, strict=False):
            with self.at(f"boundary.{side}"):
                ends.append((getattr(boundary, side) or EndSection.model_validate("outflow")).end(variables, x))
        with self.at("exact"):
            if settings.exact is not None:
                exact = Data(per_variable(settings.exact, variables, lambda tree: tree), grid.magnitude)
        if len(self.faults) > before:
            return None
        problem = Problem(equation, grid, initial, tuple(ends), boundary.closure == "hold", velocity, exact)
        with self.at("initial"):
            check_data(problem, settings.time.final)
            return replace(problem, equation=fitted_to_data(equation, problem.data_values(settings.time.final)))
        return None

    def _check_shadowed_symbols(self, equation: Equation) -> None:
        """In a formula, `a` is the speed. A parameter of that name may stand only if it is the speed too."""
        formulas = [
            lookup(self.document, path)
            for path in (
                ("scheme", "update"),
                ("scheme", "flux"),
                *(("boundary", side, "update") for side in SIDES),
            )
        ]
        if isinstance(typed := self.document["scheme"], str) and "=" in typed:
            formulas.append(typed)
        meanings: dict[str, Node | None] = {
            "b": number(equation.diffusion),
            "a": equation.speed if isinstance(equation, LinearScalar) else None,
        }
        for name in {*names_used(filter(None, formulas))} & {*self.parameters} & {*FORMULA_SYMBOLS}:
            if meanings.get(name) is not number(self.parameters[name]):
                self.add(
                    f"in a scheme's formula, '{name}' has a meaning of its own. Rename this parameter.",
                    f"parameters.{name}",
                )

    def _timing(self, settings: CaseSettings, problem: Problem, scheme: Scheme) -> Timing:
        time, dx = settings.time, problem.grid.dx
        timing = Timing(time.final, landing=time.landing, outputs=time.output_times())
        if time.levels or time.steps:
            return replace(timing, levels=time.levels or (), dt=time.final / (time.steps or 1))
        if isinstance(time.dt, Node):
            dt = float(evaluate(time.dt, {DX: dx}))
            if not 0 < dt < math.inf:
                raise InputError(f"the step comes to {dt:g}. Give a positive, finite one.", "time.dt")
            return replace(timing, dt=dt)
        speed = fastest_speed(problem, problem.data_values(time.final))
        if settings.cfl and not speed:
            raise InputError(
                "the wave speed is 0, so a CFL number gives no step. Give time.dt, as in 'dt: auto' or 'dt: 0.4*dx^2'.",
                "cfl",
            )
        dt = settings.cfl * dx / speed if settings.cfl else self._automatic_step(problem, scheme, time.final, speed)
        if problem.equation.has_linear_flux or not speed:
            return replace(timing, dt=dt)
        cfl = settings.cfl or dt * speed / dx
        # Diffusion and a source bound the stable step however slow the waves become.
        is_capped = not settings.cfl and (problem.equation.diffusion or problem.equation.source is not ZERO)
        return replace(
            timing, cfl=cfl, dt=min(dt if is_capped else math.inf, step_for_source(problem, time.final, cfl * dx))
        )

    def _automatic_step(self, problem: Problem, scheme: Scheme, end: float, speed: float) -> float:
        if not has_fixed_step(scheme):
            raise InputError(
                "the adaptive stepper has no stability limit to go by. Give a cfl or a dt, as its longest step.",
                "time.dt",
            )
        steps = step_limit(problem, scheme, end).stable_steps
        if steps and steps.high < math.inf:
            return max(
                _SAFETY * largest_stable_step(problem, scheme, end), (steps.low + steps.high) / 2 * bool(steps.low)
            )
        if self.needs.only_analysis:
            return problem.grid.dx / (speed or 1)
        if steps:
            raise InputError(
                f"'{scheme.name}' has no largest stable step. Choose one for accuracy, with cfl or time.dt.",
                "time.dt",
            )
        raise InputError(
            f"no step size is stable for '{scheme.name}' here. Use another scheme, or give a cfl to watch it blow up.",
            "time.dt",
        )

    def _with_storage(self, timing: Timing, settings: CaseSettings, problem: Problem) -> Timing:
        most, budget = _SURFACE_FRAMES if self.needs.frames else _SLIDER_FRAMES
        frames = min(most, budget // (problem.grid.size * len(problem.equation.variables)))
        history = settings.history or (_HISTORY_SAMPLES if self.needs.history else None)
        return replace(
            timing,
            frames=frames if settings.time.outputs is None or self.needs.frames else 0,
            history=history,
        )

    def _check_size(self, simulation: Simulation) -> None:
        timing, problem = simulation.timing, simulation.problem
        steps = len(timing.levels) or timing.end / longest_step(simulation)
        times = min(len({*timing.outputs, timing.end}) + max(timing.frames - 1, 0), math.ceil(steps)) + 1
        sizes = (
            (limits.STEPS, steps, "time", "Lengthen the step, or end sooner."),
            (
                limits.STORED_VALUES,
                times * problem.grid.size * len(problem.equation.variables),
                "time.outputs",
                "Store fewer times.",
            ),
            (limits.SAMPLES, steps * (timing.history == "all"), "history", "Give a count in place of 'all'."),
        )
        for limit, found, key, remedy in sizes:
            if found > limit.most:
                self.add(f"{limit.exceeded(found)}. {remedy}", key)
