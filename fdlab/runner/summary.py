"""Put summary.json together, and write everything that is made from it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fdlab.experiment.loader import Experiment
from fdlab.expressions.parser import Vocabulary, parse_equation
from fdlab.expressions.tree import Node
from fdlab.expressions.typeset import LATEX, MATHML, typeset
from fdlab.report.page import write_report
from fdlab.report.table_files import write_tables
from fdlab.runner.options import Options
from fdlab.schemes.scheme import Scheme
from fdlab.store.folder import FORMAT, SUMMARY, Folder, strict, to_json
from fdlab.store.provenance import provenance
from fdlab.store.records import FormulaRecord, Provenance, Summary
from fdlab.store.result import Result


def new_summary(
    folder: Folder, command: str, name: str, description: str = "", origin: Provenance | None = None
) -> Summary:
    return {
        "format": FORMAT,
        "command": command,
        "name": name,
        "description": description,
        "folder": str(folder.path),
        "complete": False,
        "provenance": origin or provenance(Path()),
        "warnings": [],
    }


def _typeset(title: str, equations: Iterable[tuple[Node, Node]]) -> list[FormulaRecord]:
    trees = [Node("eq", sides) for sides in equations]
    return [{"title": title, "latex": typeset(tree, LATEX), "mathml": typeset(tree, MATHML)} for tree in trees]


def scheme_formulas(schemes: Iterable[tuple[str, Scheme]]) -> list[FormulaRecord]:
    return [formula for name, scheme in dict(schemes).items() for formula in _typeset(name, scheme.formulas())]


def experiment_formulas(experiment: Experiment) -> list[FormulaRecord]:
    texts = dict.fromkeys(text for case in experiment.cases for text in case.simulation.problem.equation.text)
    equations = [parse_equation(text, Vocabulary.of_names_in(text)) for text in texts]
    return _typeset("equation", equations) + scheme_formulas(
        (case.scheme, case.simulation.scheme) for case in experiment.cases
    )


def publish(
    folder: Folder,
    summary: Summary,
    options: Options,
    figures: tuple[str, ...] | None = None,
    formats: tuple[str, ...] = ("png",),
) -> Result:
    """The numbers are saved before any figure is tried."""
    summary = strict(summary | {"figures": []})
    folder.write(SUMMARY, to_json(summary))
    result = Result(folder.path, summary)
    write_tables(result)
    pictures: dict[str, Any] = {}
    if options.figures and figures != ():
        from fdlab.report.figures.gallery import draw_figures

        pictures = draw_figures(result, figures, options.formats or formats)
    write_report(result, pictures)
    summary["complete"] = True
    folder.write(SUMMARY, to_json(summary))
    return result
