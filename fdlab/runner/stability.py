"""Analyse schemes, and the cases of an experiment."""

from collections.abc import Sequence

from fdlab import names
from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.case.recording import Files, stability_fields
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.record import FindingRecord, StudyRecord
from fdlab.analysis.symbolic.scheme_study import study
from fdlab.experiment.loader import Case
from fdlab.experiment.study.reader import CaseReader
from fdlab.experiment.study.request import Request
from fdlab.problems.equation import Equation


class Analysis:
    """Everything is worked out before any file is written, so that a refusal leaves no folder."""

    def __init__(self) -> None:
        self.schemes: list[StudyRecord] = []
        # What the analysis adds to each case's record.
        self.cases: dict[int, CaseRecord] = {}
        self.arrays: Files = {}
        self.warnings: list[str] = []
        self.study_of_case: dict[int, StudyRecord] = {}
        # What each scheme was studied on, by its name.
        self.equations: dict[str, Equation] = {}

    def add_study(self, problem: ModelProblem, preface: Sequence[FindingRecord]) -> StudyRecord:
        record, arrays = study(problem, preface)
        record["curves"] = f"analysis/scheme_{len(self.schemes):02d}_{names.slug(problem.scheme.name)}.npz"
        self.arrays[record["curves"]] = arrays
        self.schemes.append(record)
        self.equations[record["scheme"]] = problem.model.equation
        return record

    def add_cases(self, cases: Sequence[Case], request: Request | None = None) -> None:
        reader = CaseReader()
        for case in cases:
            stem, tied = f"analysis/case_{case.index:03d}", reader.add(case)
            self.cases[case.index], files = stability_fields(case.analysis, stem, tied)
            self.arrays |= files
        for given, members in reader.inputs(request or Request()):
            record = self.add_study(given.problem, given.preface)
            record["scheme"] = members[0].scheme
            self.study_of_case |= {case.index: record for case in members}
