"""Turn one case's document into a simulation, collecting every fault on the way."""

from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from fdlab.errors import Fault
from fdlab.experiment.cases.finite_data import check_data
from fdlab.experiment.cases.overrides import lookup
from fdlab.experiment.cases.refusals import check_fit
from fdlab.experiment.cases.timing import Needs, build_timing, check_size
from fdlab.experiment.document.values import Table
from fdlab.experiment.sections.boundary import EndSection
from fdlab.experiment.sections.collector import Collector
from fdlab.experiment.sections.initial import FileReader, InitialReader, per_variable, variable_names
from fdlab.experiment.sections.parameters import names_used, read_parameters
from fdlab.experiment.sections.pde import Pde, fitted_to_data
from fdlab.experiment.sections.scheme import SchemeSection
from fdlab.experiment.sections.settings import STEP_KEYS, CaseSettings
from fdlab.expressions.tree import Node, number
from fdlab.problems.boundaries import SIDES
from fdlab.problems.data import Data
from fdlab.problems.grid import Grid
from fdlab.problems.laws.advection import LinearScalar, Wave
from fdlab.problems.laws.base import Equation
from fdlab.problems.laws.linear_system import LinearSystem
from fdlab.problems.problem import Problem
from fdlab.schemes.formula import FORMULA_SYMBOLS
from fdlab.schemes.scheme import Scheme
from fdlab.solver.simulation import Simulation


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
            timing = build_timing(settings, problem, scheme, self.needs)
            simulation = Simulation(
                problem, scheme, timing, start, settings.solver.path == "auto", settings.solver.compile
            )
            check_size(simulation)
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
