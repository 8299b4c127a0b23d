"""From a file, or a mapping, to an experiment whose cases are known to be runnable."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from fdlab import limits, names
from fdlab.analysis.case.analysis import CaseAnalysis
from fdlab.errors import Caution, Fault, InputError
from fdlab.experiment.cases.build import Built, CaseBuilder
from fdlab.experiment.cases.expansion import expand, flat_settings
from fdlab.experiment.cases.figures import SliceEnds, check_figures, read_slice
from fdlab.experiment.cases.language import TypedUpdate
from fdlab.experiment.cases.overrides import Override, apply_overrides, lookup
from fdlab.experiment.cases.refusals import check_first_steps, check_simulation
from fdlab.experiment.cases.resolved import resolved_text
from fdlab.experiment.cases.series import group_series, refinement_exponent, varied_settings, with_scheme_names
from fdlab.experiment.cases.timing import Needs
from fdlab.experiment.data.data_file import DataFile
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.document.files import decode, read_bytes
from fdlab.experiment.document.values import Items, Keys, placed, read_document
from fdlab.experiment.expect.checks import QUANTITIES, Check, read_check
from fdlab.experiment.expect.selection import select_cases
from fdlab.experiment.sections.collector import Collector
from fdlab.experiment.sections.fields import read_text
from fdlab.experiment.sections.figure_kinds import any_needs
from fdlab.experiment.sections.grid_and_time import dimensions_of
from fdlab.experiment.sections.parameters import names_used, read_parameters
from fdlab.experiment.sections.settings import FileSettings
from fdlab.experiment.sections.spelling import respell
from fdlab.expressions.notation.record import Reading, collect_readings
from fdlab.expressions.parser import Parameters
from fdlab.expressions.tree import Node
from fdlab.schemes.typed.formula import Language
from fdlab.solver.simulation import Simulation

_MOST_FAULTS, _MOST_FAULTY_CASES = 30, 100


@dataclass(frozen=True)
class Case:
    index: int
    simulation: Simulation
    # Every setting by its dotted key, and those few that tell this case from the others.
    settings: dict[str, Any]
    varied: dict[str, Any]
    series: int
    # The r in dt ∝ dx^r as its table's grid is refined; None if dt does not follow dx.
    exponent: float | None
    # What is doubtful in its settings. Its analysis has the warnings about its stability and accuracy.
    cautions: tuple[Caution, ...] = ()
    # What is said under its table, whatever the run brings.
    notes: tuple[str, ...] = ()
    update: TypedUpdate | None = None

    @cached_property
    def analysis(self) -> CaseAnalysis:
        return CaseAnalysis(self.simulation, self.exponent)

    @property
    def scheme(self) -> str:
        return self.settings["scheme"]

    @property
    def label(self) -> str:
        details = (str(value) if key == "name" else f"{key} = {value}" for key, value in self.varied.items())
        return ", ".join([self.scheme, *details, self.simulation.problem.grid.describe()])


@dataclass(frozen=True)
class Experiment:
    name: str
    description: str
    cases: tuple[Case, ...]
    # The indices of each convergence table's cases, coarsest first.
    series: list[list[int]]
    options: FileSettings
    analyse: bool
    # Each check, with the index of a case that it applies to.
    checks: list[tuple[Check, int]]
    # Warnings about the file as a whole: its checks and figures, and then its parameters and data files.
    option_cautions: list[Caution]
    input_cautions: list[Caution]
    # The file that reruns it, and the data files that this names.
    resolved: str
    inputs: dict[str, bytes]
    folder: Path
    readings: tuple[Reading, ...] = ()
    slice: SliceEnds | None = None


def load_experiment(
    source: Path | Mapping[str, Any], overrides: Sequence[Override] = (), only_analysis: bool = False
) -> Experiment:
    faults: list[Fault] = []
    if isinstance(source, Mapping):
        document, folder, stem = placed(source, "experiment"), Path(), "experiment"
    else:
        document = read_document(decode(read_bytes(source, limits.FILE_BYTES)), str(source), faults)
        folder, stem = source.parent, os.fsencode(source.stem).decode(errors="replace")
    if not document:
        raise InputError("the file is empty. 'fdlab new' writes one to start from.", place=str(source))
    if not isinstance(document, Keys):
        raise InputError(
            "an experiment is a set of 'key: value' lines, with a space after each colon. See 'fdlab new'.",
            place=document.place,
        )
    document = respell(document, faults)
    assert isinstance(document, Keys)
    try:
        with collect_readings() as readings:
            experiment = _Loader(document, folder, stem, faults).load(overrides, only_analysis)
        return replace(experiment, readings=tuple(readings))
    except InputError as error:
        raise InputError(sorted(dict.fromkeys([*faults, *error.faults]), key=_line)[:_MOST_FAULTS]) from None


def _line(fault: Fault) -> int:
    number = fault.place.rpartition(":")[2]
    return int(number) if number.isascii() and number.isdigit() else 0


class _Loader(Collector):
    def __init__(self, document: Keys, folder: Path, stem: str, faults: list[Fault]) -> None:
        super().__init__(document, faults)
        self.folder, self.stem = folder, stem
        self.data_files: dict[str, DataFile] = {}
        self.cautions: list[Caution] = []

    def read_file(self, request: FileRequest) -> tuple[Node, ...]:
        typed = request.path
        if typed not in self.data_files:
            # The path may have been typed on Windows.
            self.data_files[typed] = DataFile(self.folder / typed.replace("\\", "/"))
        return self.data_files[typed].trees(request)

    def load(self, overrides: Sequence[Override], only_analysis: bool) -> Experiment:
        document = self.document
        apply_overrides(document, overrides)
        sets_checks = any(each.path[0] == "expect" for each in overrides)
        if any(each.changes_results for each in overrides) and not sets_checks and document.get("expect"):
            del document["expect"]
            message = "the file's checks are for its own settings, so they are skipped for these."
            self.cautions.append(Caution("checks_skipped", message))
        options = self.validate(
            FileSettings, {key: document[key] for key in FileSettings.model_fields if key in document}, Language()
        )
        documents, name = expand(document), self.stem
        with self.at("name"):
            name = read_text(document.get("name", "")) or name
        parameters = [
            read_parameters(each.get("parameters"), [], dimensions_of(lookup(each, ("grid", "domain"))))
            for each in documents
        ]
        any_case = {name: value for each in parameters[::-1] for name, value in each.items()}
        checks = self._read_checks(any_case)
        figures, wanted = (
            options.figures if options else None,
            {QUANTITIES[check.quantity].needs for check in checks},
        )
        needs = Needs(any_needs(figures, "frames"), any_needs(figures, "history") or "history" in wanted, only_analysis)
        built = self._build(documents, needs)
        simulations = [each.simulation for each in built]
        assert options is not None
        settings = with_scheme_names([flat_settings(each) for each in documents], simulations)
        series = group_series(settings, simulations)
        # An expected value may use parameters, so each case gets the checks as read with its own.
        own = {key: self._read_checks(any_case | dict(key)) for key in {tuple(each.items()) for each in parameters}}
        selected = [
            (own[tuple(parameters[index].items())][position], index)
            for position, check in enumerate(checks if not self.faults else ())
            for index in select_cases(check, settings, simulations, series, self.faults)
        ]
        grids, ends = [each.problem.grid for each in simulations], None
        with self.at("figures"):
            check_figures(figures or (), grids)
        with self.at("slice"):
            ends = read_slice(options.slice, any_case, grids, figures, self.cautions)
        cases = self._vet(documents, built, settings, series)
        doubts = (Caution("data_file", doubt) for file in self.data_files.values() for doubt in file.warnings)
        stored: dict[str, str] = {}
        for typed, file in self.data_files.items():
            path = f"inputs/{names.slug(file.path.name)}"
            stored[typed] = path + f".{len(stored)}" * (path.lower() in map(str.lower, stored.values()))
        return Experiment(
            name,
            str(document.get("description", "")),
            cases,
            series,
            options,
            options.analyse or only_analysis or any_needs(figures, "analysis") or "analysis" in wanted,
            selected,
            self.cautions,
            [*self._unused(any_case), *dict.fromkeys(doubts)],
            resolved_text(document, name, stored),
            {stored[typed]: file.content for typed, file in self.data_files.items()},
            self.folder,
            slice=ends,
        )

    def _read_checks(self, parameters: Parameters) -> list[Check]:
        entries, checks = self.document.get("expect", Items()), []
        for entry in entries if isinstance(entries, Items) else [entries]:
            try:
                checks += read_check(entry, parameters)
            except InputError as error:
                self.faults.append(Fault(str(error), "expect", entry.place))
        return checks

    def _build(self, documents: list[Keys], needs: Needs) -> list[Built]:
        simulations, found, patience = [], dict[Fault, None](), _MOST_FAULTY_CASES
        for document in documents:
            builder = CaseBuilder(document, self.read_file, needs, self.faults)
            if simulation := builder.build():
                simulations.append(simulation)
            found |= dict.fromkeys(builder.own_faults)
            # Once the file is known to be wrong, more cases mostly repeat the same faults.
            patience -= bool(found or self.faults)
            if len(found) >= _MOST_FAULTS or not patience:
                break
        if found or self.faults:
            raise InputError(found)
        return simulations

    def _vet(
        self,
        documents: list[Keys],
        built: list[Built],
        settings: list[dict[str, Any]],
        series: list[list[int]],
    ) -> tuple[Case, ...]:
        """Check each case as a whole."""
        cases, varied = {}, varied_settings(settings)
        simulations = [each.simulation for each in built]
        for number, indices in enumerate(series):
            for position, index in enumerate(indices):
                simulation = simulations[index]
                neighbour = simulations[indices[position - 1 if position else 1]] if len(indices) > 1 else None
                with Collector(documents[index], self.faults).at("scheme"):
                    cautions = (*built[index].cautions, *check_simulation(simulation))
                    simulation, about_closure = CaseAnalysis(simulation).with_stable_closure()
                    cautions += tuple(check_first_steps(simulation))
                    cases[index] = Case(
                        index,
                        simulation,
                        settings[index],
                        varied[index],
                        number,
                        refinement_exponent(simulation, neighbour, settings[index]),
                        cautions,
                        (*built[index].notes, *about_closure),
                        built[index].update,
                    )
        if self.faults:
            raise InputError([])
        return tuple(cases[index] for index in range(len(simulations)))

    def _unused(self, parameters: Iterable[str]) -> list[Caution]:
        texts = {key: value for key, value in self.document.items() if key not in ("name", "description")}
        used = set(map(names.fold, names_used(texts, [*parameters])))
        unused = (name for name in parameters if names.fold(name) not in used)
        return [Caution("unused", f"the parameter '{name}' is not used anywhere.") for name in unused]
