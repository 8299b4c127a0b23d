"""Turn one case's document into a simulation, collecting every fault on the way."""

from dataclasses import replace
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from fdlab.errors import Caution, Fault, InputError
from fdlab.experiment.cases.boundary import BoundaryReader
from fdlab.experiment.cases.exact_checks import check_manufactured
from fdlab.experiment.cases.finite_data import check_data
from fdlab.experiment.cases.flux_checks import flux_note
from fdlab.experiment.cases.language import TypedUpdate, language_of, shadowed_symbols, typed_update
from fdlab.experiment.cases.overrides import lookup
from fdlab.experiment.cases.refusals import check_fit
from fdlab.experiment.cases.sampling_checks import check_sampling
from fdlab.experiment.cases.timing import Needs, build_timing, check_size, expected_end
from fdlab.experiment.document.values import Keys
from fdlab.experiment.sections.boundary import Boundary, is_exact
from fdlab.experiment.sections.collector import Collector
from fdlab.experiment.sections.initial import FileReader, InitialReader, as_data, per_variable, variable_names
from fdlab.experiment.sections.parameters import on_grid
from fdlab.experiment.sections.pde import PdeSection
from fdlab.experiment.sections.scheme import SchemeSection
from fdlab.experiment.sections.settings import STEP_KEYS, CaseSettings
from fdlab.problems.boundary import SIDES, BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Axis, Grid
from fdlab.problems.manufactured import manufactured_problem
from fdlab.problems.problem import Problem
from fdlab.problems.radial import with_singular_sides
from fdlab.schemes.catalogue import applied_to
from fdlab.schemes.scheme import Scheme
from fdlab.solver.simulation import Simulation


class Built(NamedTuple):
    simulation: Simulation
    cautions: tuple[Caution, ...]
    notes: tuple[str, ...]
    update: TypedUpdate | None


class CaseBuilder(Collector):
    def __init__(self, document: Keys, read_file: FileReader, needs: Needs, known_faults: list[Fault]) -> None:
        super().__init__(document, list(known_faults))
        self.read_file, self.needs, self.inherited = read_file, needs, len(known_faults)
        self.language = language_of(document, self.faults)
        self.is_manufactured = "manufactured" in document
        if grid := self._section(None, "grid"):
            self.language = replace(self.language, on_grid=on_grid(self.language.parameters, grid.grid()))

    @property
    def own_faults(self) -> list[Fault]:
        return self.faults[self.inherited :]

    def build(self) -> Built | None:
        self._check_keys()
        settings = self.validate(CaseSettings, self.document, self.language)
        equation, given = self._equation(settings), self._scheme(settings)
        problem = self._problem(settings, equation) if equation else None
        if not (settings and problem and given) or self.faults:
            return None
        equation, cautions = problem.equation, list[Caution]()
        with self.at("parameters"):
            cautions += shadowed_symbols(self.document, self.language, equation)
        with self.at("scheme.start"):
            start = settings.scheme.first_step(equation)
        with self.at("scheme"):
            scheme = applied_to(given, equation, settings.scheme.splitting)
            check_fit(equation, scheme)
        if not self.faults:
            with self.at("grid.sampling"):
                cautions += check_sampling(problem, scheme)
        with self.at("probes"):
            _check_probes(settings.probes or (), problem.grid)
        if self.faults:
            return None
        with self.at("time"):
            timing = build_timing(settings, problem, scheme, self.needs)
            may_jump = settings.solver.path == "auto"
            simulation = Simulation(
                problem, scheme, timing, start, may_jump, settings.solver.compile, settings.probes or ()
            )
            check_size(simulation)
        if self.is_manufactured and not self.faults:
            cautions += check_manufactured(problem, timing.end)
        notes = [given.form_note(equation), scheme.inferences(equation, bool(problem.ends))]
        if given.splits_on(equation) and not settings.scheme.splitting:
            notes.append("The scheme is one for a line, so it runs axis by axis, with Strang's splitting.")
        notes += dict.fromkeys(flux_note(problem, end) or "" for end in problem.ends if _is_given(settings, end))
        update = typed_update(self.document, self.language)
        return None if self.faults else Built(simulation, tuple(cautions), tuple(filter(None, notes)), update)

    def _check_keys(self) -> None:
        document = self.document
        given = [key for key in STEP_KEYS if lookup(document, key.split(".")) is not None]
        is_counted = "time.steps" in given and not lookup(document, ("time", "end")) and "time.levels" not in given
        if is_counted:
            given.remove("time.steps")
        if len(given) > 1:
            self.add(f"'{given[0]}' and '{given[1]}' both give the step. Keep one.", given[1])
        elif not given and not any(map(self.is_explained, (*STEP_KEYS, "time", "time.end"))):
            if is_counted:
                self.add(
                    "the final time is missing. Add 'end: 1'; or give the step, and 'steps' is the length.", "time"
                )
            else:
                self.add(f"the step is missing. Give one of {', '.join(STEP_KEYS)}, as in 'cfl: 0.9'.", "cfl")
        if not self.is_manufactured and "initial" not in document:
            self.add_missing("initial")
        for key in ("initial", "exact") if self.is_manufactured else ():
            if key in document:
                self.add("the manufactured solution gives this. Remove one of the two.", key)

    def _section(self, settings: CaseSettings | None, key: str) -> Any:
        """A section by itself, so that a fault in another does not hide the faults that lie further on."""
        field: Any = CaseSettings.model_fields[key]
        if settings or (key not in self.document and field.is_required()):
            return getattr(settings, key, None)
        try:
            value = self.document.get(key, field.default)
            return TypeAdapter(field.annotation).validate_python(value, context=self.language)
        except ValidationError:
            return None

    def _equation(self, settings: CaseSettings | None) -> Equation | None:
        pde: PdeSection | None = self._section(settings, "pde")
        if pde and pde.matrix and not pde.variables:
            data = self.document.get("initial", self.document.get("manufactured"))
            pde = (
                pde.model_copy(update={"variables": named})
                if (named := variable_names(data, len(pde.matrix[0])))
                else pde
            )
        with self.at("pde"):
            return pde.build(self.language) if pde else None
        return None

    def _scheme(self, settings: CaseSettings | None) -> Scheme | None:
        section: SchemeSection | None = self._section(settings, "scheme")
        with self.at("scheme"):
            return section.scheme(isinstance(self.document["scheme"], Keys)) if section else None
        return None

    def _grid(self, settings: CaseSettings | None) -> Grid | None:
        boundary: Boundary | None = self._section(settings, "boundary")
        section, periodic = self._section(settings, "grid"), [True, True]
        with self.at("boundary"):
            if boundary:
                is_asked = isinstance(self.document.get("boundary"), str)
                periodic = boundary.periodic_axes(self.language.dimensions, self.is_manufactured and not is_asked)
        return section.grid(periodic) if section else None

    def _solution(self, value: Any, equation: Equation, grid: Grid) -> Data:
        return as_data(per_variable(value, equation.names, lambda tree: tree), self.language, grid.magnitude)

    def _without_ends(self, settings: CaseSettings | None, equation: Equation) -> Problem | None:
        grid, value = self._grid(settings), self.document.get("initial")
        if settings and grid and self.is_manufactured:
            with self.at("manufactured"):
                return manufactured_problem(equation, grid, self._solution(settings.manufactured, equation, grid))
        depends_on_grid = isinstance(value, dict) and not value.keys().isdisjoint(("file", "at"))
        if value is None or self.is_manufactured or (depends_on_grid and not grid):
            return None
        grid, exact = grid or Grid((Axis(0.0, 1.0, 1),) * self.language.dimensions), None
        with self.at("exact"):
            if settings and settings.exact is not None:
                exact = self._solution(settings.exact, equation, grid)
        with self.at("initial"):
            initial, velocity = InitialReader(grid, self.language, self.read_file).data_and_velocity(value, equation)
            return Problem(equation, grid, initial, velocity=velocity, exact=exact)
        return None

    def _problem(self, settings: CaseSettings | None, equation: Equation) -> Problem | None:
        before = len(self.faults)
        problem, ends = self._without_ends(settings, equation), []
        if not (settings and problem):
            return None
        for side in range(2 * problem.grid.dimensions):
            if not problem.grid.axes[side // 2].periodic:
                with self.at(f"boundary.{SIDES[side]}"):
                    reader = BoundaryReader(problem, self.language, side, self.is_manufactured)
                    ends += reader.read(settings.boundary.side(side))
        if len(self.faults) > before:
            return None
        if settings.boundary.closure == "characteristic":
            ends = [replace(end, is_characteristic=True) for end in ends]
            if not ends:
                self.add("a periodic domain has no end to close. Remove this.", "boundary.closure")
        problem = replace(problem, ends=tuple(ends), hold=settings.boundary.closure == "hold")
        problem = replace(problem, takes_means=settings.grid.sampling == "average")
        with self.at("manufactured" if self.is_manufactured else "initial"):
            problem = with_singular_sides(problem.on_branch_of_data(settings.time.final))
            check_data(problem, settings.time.final, is_manufactured=self.is_manufactured)
            return problem.fitted_to_data(expected_end(settings, problem))
        return None


def _is_given(settings: CaseSettings, end: BoundaryCondition) -> bool:
    """Whether the user gives a side's flux, and does not leave it to the exact solution."""
    form = settings.boundary.side(end.side)
    return form is not None and not all(is_exact(part.flux) for part in form.parts or [form])


def _check_probes(probes: tuple[tuple[float, ...], ...], grid: Grid) -> None:
    for point in probes:
        if not all(axis.start <= each <= axis.stop for axis, each in zip(grid.axes, point, strict=True)):
            raise InputError(f"the probe at {', '.join(f'{each:g}' for each in point)} is outside the domain. Move it.")
