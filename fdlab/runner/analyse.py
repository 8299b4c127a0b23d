"""`fdlab stability`: analyse names, formulas and experiment files into a result folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fdlab import names
from fdlab.analysis.study.subject import MODELS
from fdlab.errors import Fault, InputError
from fdlab.experiment.cases.flags import read_value
from fdlab.experiment.document.files import SUFFIXES
from fdlab.experiment.document.values import Table, placed
from fdlab.experiment.loader import Case, Experiment, load_experiment
from fdlab.experiment.sections.collector import Collector
from fdlab.experiment.sections.scheme import SchemeSection
from fdlab.experiment.sections.spelling import respell
from fdlab.expressions.tokens import tokenize
from fdlab.runner.case import planned_record
from fdlab.runner.options import Listener, Options
from fdlab.runner.run import save_experiment
from fdlab.runner.stability import Analysis
from fdlab.runner.summary import new_summary, publish, scheme_formulas
from fdlab.schemes.lines import has_fixed_step
from fdlab.schemes.scheme import Scheme
from fdlab.store.folder import Folder
from fdlab.store.records import CaseRecord
from fdlab.store.result import Result


def _is_file(argument: str) -> bool:
    return argument.lower().endswith(SUFFIXES) or (
        len(argument) < 250 and "=" not in argument and Path(argument).is_file()
    )


def read_scheme(argument: str) -> Scheme:
    """A name, an update, a flux in uL and uR, a limiter in r, or the `scheme` section in braces."""
    place, faults = f"'{names.shorten(argument, 30)}'", list[Fault]()
    value = read_value(argument, place)
    if isinstance(value, str) and "[" not in value and any(sign in value for sign in "(*/"):
        used = {token.text.lower() for token in tokenize(value)}
        key = "flux" if used & {"ul", "ur"} else "limiter" if "r" in used else ""
        value = (
            placed(
                {
                    key: value.rpartition("=")[2]
                    if value.count("=") == 1 and "<=" not in value and ">=" not in value
                    else value
                },
                place,
            )
            if key
            else value
        )
    collector = Collector(Table(), faults)
    section = collector.validate(SchemeSection, respell(value, faults, SchemeSection), {})
    with collector.at(""):
        if section and not faults:
            return section.scheme()
    raise InputError(replace(fault, place=place) for fault in faults)


def analyse_arguments(
    arguments: Sequence[str],
    courants: Sequence[float],
    diffusion_number: float | None,
    pde: str | None,
    options: Options,
    listener: Listener,
) -> Result:
    analysis, model = Analysis(), pde and names.choose(pde, MODELS, "--pde")
    files = [argument for argument in arguments if _is_file(argument)]
    if len(files) > 1:
        raise InputError("give one experiment file at a time. Schemes by name or formula can go beside it.")
    if files and model and len(arguments) == 1:
        raise InputError("the file names its own equation. Leave out --pde.")
    experiment: Experiment | None = None
    schemes: list[tuple[str, Scheme]] = []
    for argument in arguments:
        if argument in files:
            experiment = load_experiment(Path(argument), only_analysis=True)
            analysis.add_cases(experiment.cases, courants, diffusion_number)
            schemes += [(case.scheme, case.simulation.scheme) for case in experiment.cases]
        else:
            scheme = read_scheme(argument)
            twins = sum(name.partition(" (")[0] == scheme.name for name, _ in schemes)
            scheme = replace(scheme, name=scheme.name + f" ({twins + 1})" * bool(twins))
            analysis.add_scheme(scheme, model, courants, diffusion_number)
            schemes.append((scheme.name, scheme))
    name = experiment.name if experiment else "_".join(name for name, _ in schemes)
    folder = Folder.create(options.out, f"stability_{name}")
    summary = new_summary(
        folder, "stability", f"Stability of {experiment.name if experiment else ', '.join(dict(schemes))}"
    )
    summary |= {"schemes": analysis.schemes, "formulas": scheme_formulas(schemes)}
    if experiment:
        save_experiment(folder, experiment)
        summary["cases"] = [_case_record(case, analysis) for case in experiment.cases]
        summary["warnings"] = [
            warning
            for warning in experiment.warnings
            if "runs all the same" not in warning and "very long run" not in warning
        ]
    for warning in summary["warnings"]:
        listener.warn(warning)
    for stored, arrays in analysis.arrays.items():
        folder.write_arrays(stored, arrays)
    return publish(folder, summary, options, formats=experiment.options.figure_format if experiment else ("png",))


def _case_record(case: Case, analysis: Analysis) -> CaseRecord:
    planned = planned_record(case)
    record: CaseRecord = {
        "index": planned["index"],
        "label": planned["label"],
        "scheme": planned["scheme"],
        "settings": planned["settings"],
        "cells": planned["cells"],
        "dx": planned["dx"],
        "dt": planned["dt"],
        "cfl": planned["cfl"],
        "consistent": planned["consistent"],
    }
    if not has_fixed_step(case.simulation.scheme):
        text = "The adaptive stepper keeps itself stable."
        return record | {"stable": True, "dt_limit": None, "spectral_radius": None, "verdict_text": text}
    return record | analysis.cases[case.index]
