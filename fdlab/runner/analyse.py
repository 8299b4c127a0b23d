"""`fdlab stability`: analyse names, formulas and experiment files into a result folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

from fdlab.analysis.case.record import CaseRecord
from fdlab.errors import InputError
from fdlab.experiment.cases.overrides import Override
from fdlab.experiment.document.files import SUFFIXES
from fdlab.experiment.loader import Case, Experiment, load_experiment
from fdlab.experiment.study.reader import StudyInput, check_all_used, read_argument
from fdlab.experiment.study.request import Request
from fdlab.expressions.notation.record import Reading, collect_readings
from fdlab.report.formulas import experiment_formulas, studied_formulas
from fdlab.runner.case import planned_record
from fdlab.runner.cautions import experiment_warnings
from fdlab.runner.options import Listener, Options
from fdlab.runner.run import save_experiment
from fdlab.runner.stability import Analysis
from fdlab.runner.summary import new_summary, publish
from fdlab.schemes.scheme import Scheme
from fdlab.store.folder import Folder
from fdlab.store.result import StoredResult

# Warnings that are about a run, and so do not apply here.
_ABOUT_RUNS = ("unstable", "long_run")
_PLANNED = (
    *("index", "label", "scheme", "settings", "consistent"),
    *("cells", "cells_y", "dx", "dy", "dt", "cfl", "diffusion_number"),
)


def is_file(argument: str) -> bool:
    return argument.lower().endswith(SUFFIXES) or (
        len(argument) < 250 and "=" not in argument and Path(argument).is_file()
    )


def _numbered(given: StudyInput, taken: Sequence[str]) -> StudyInput:
    """A second scheme of one name is 'name (2)'."""
    problem = given.problem
    twins = sum(name.partition(" (")[0] == problem.scheme.name for name in taken)
    name = f"{problem.scheme.name} ({twins + 1})" if twins else problem.scheme.name
    return given._replace(problem=replace(problem, scheme=replace(problem.scheme, name=name)))


def analyse_arguments(
    arguments: Sequence[str], request: Request, overrides: Sequence[Override], options: Options, listener: Listener
) -> StoredResult:
    """`overrides` are for the experiment file among the arguments."""
    files = [argument for argument in arguments if is_file(argument)]
    if len(files) > 1:
        raise InputError("give one experiment file at a time. Schemes by name or formula can go beside it.")
    if files and request.pde and len(arguments) == 1:
        raise InputError("the file names its own equation. Leave out --pde.")
    with collect_readings() as readings:
        inputs = {index: read_argument(each, request) for index, each in enumerate(arguments) if each not in files}
    check_all_used(request.values, [*inputs.values()])
    analysis, experiment = Analysis(), None
    schemes: list[tuple[str, Scheme]] = []
    for index, argument in enumerate(arguments):
        if index in inputs:
            each = _numbered(inputs[index], [name for name, _ in schemes])
            schemes.append((analysis.add_study(each.problem, each.preface)["scheme"], each.typed))
        else:
            experiment = load_experiment(Path(argument), overrides, only_analysis=True)
            analysis.add_cases(experiment.cases, request)
            schemes += [(case.scheme, case.simulation.scheme) for case in experiment.cases]
    return save_analysis(analysis, schemes, experiment, options, listener, readings)


def save_analysis(
    analysis: Analysis,
    schemes: Sequence[tuple[str, Scheme]],
    experiment: Experiment | None,
    options: Options,
    listener: Listener,
    readings: Sequence[Reading] = (),
) -> StoredResult:
    name = experiment.name if experiment else "_".join(name for name, _ in schemes)
    folder = Folder.create(options.out, name if options.command == "design" else f"stability_{name}")
    title = f"Stability of {experiment.name if experiment else ', '.join(dict(schemes))}"
    summary = new_summary(folder, options.command, title)
    of_cases = {case.scheme for case in experiment.cases} if experiment else set()
    formulas = studied_formulas([each for each in schemes if each[0] not in of_cases], analysis.equations)
    summary |= {"schemes": analysis.schemes, "formulas": formulas, "readings": list(readings)}
    if experiment:
        summary["formulas"] = experiment_formulas(experiment) + formulas
        summary["readings"] += experiment.readings
        save_experiment(folder, experiment)
        summary["cases"] = [_case_record(case, analysis) for case in experiment.cases]
        summary["warnings"] = experiment_warnings(experiment, _ABOUT_RUNS)
    for warning in summary["warnings"]:
        listener.warn(warning)
    for stored, arrays in analysis.arrays.items():
        folder.write_arrays(stored, arrays)
    return publish(folder, summary, options, formats=experiment.options.figure_format if experiment else ("png",))


def _case_record(case: Case, analysis: Analysis) -> CaseRecord:
    planned = {key: value for key, value in planned_record(case).items() if key in _PLANNED}
    nothing_found: CaseRecord = {"dt_limit": None, "spectral_radius": None}
    return cast(CaseRecord, planned) | nothing_found | analysis.cases[case.index]
