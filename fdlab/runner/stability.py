"""Analyse schemes, and the cases of an experiment."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fdlab import names
from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.case.recording import Files, stability_fields
from fdlab.analysis.symbolic.case_choice import CaseChoice, choose_for, number_of, with_ratios_tied
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.record import FindingRecord, StudyRecord
from fdlab.analysis.symbolic.scheme_study import study
from fdlab.analysis.symbolic.words import reading
from fdlab.analysis.symbolic.words.findings import Findings
from fdlab.experiment.loader import Case
from fdlab.experiment.study.reader import Request, with_numbers
from fdlab.problems.equation import Equation
from fdlab.problems.frozen_state import diffusion_rate
from fdlab.solver.loop import longest_step

_MOST_CURVES = 6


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

    def add_study(self, subject: ModelProblem, preface: Sequence[FindingRecord]) -> StudyRecord:
        record, arrays = study(subject, preface)
        record["curves"] = f"analysis/scheme_{len(self.schemes):02d}_{names.slug(subject.scheme.name)}.npz"
        self.arrays[record["curves"]] = arrays
        self.schemes.append(record)
        self.equations[record["scheme"]] = subject.model.equation
        return record

    def add_cases(self, cases: Sequence[Case], request: Request | None = None) -> None:
        """Each scheme is studied once on each equation, at its cases' numbers unless others are given."""
        chosen: dict[Any, CaseChoice] = {}
        groups: dict[Any, tuple[CaseChoice, list[Case]]] = {}
        for case in cases:
            found = None
            if case.simulation.scheme.has_fixed_step:
                key = case.simulation.scheme, case.simulation.problem.equation
                found = chosen[key] = chosen.get(key) or choose_for(case)
                group = (
                    case.scheme,
                    found.choice.scheme,
                    found.choice.model.equation,
                    bool(_held_diffusion([case], found)),
                )
                groups.setdefault(group, (found, []))[1].append(case)
            tied = found and with_ratios_tied(case, found.choice)
            self.cases[case.index], files = stability_fields(case.analysis, f"analysis/case_{case.index:03d}", tied)
            self.arrays |= files
        for found, members in groups.values():
            findings = Findings()
            reading.describe_parameters(found.choice, findings)
            reading.describe_equation(found.choice, found.sentences, findings)
            record = self.add_study(_subject(found, members, request or Request()), findings.items)
            record["scheme"] = members[0].scheme
            self.study_of_case |= {case.index: record for case in members}


def _held_diffusion(cases: Sequence[Case], found: CaseChoice) -> float | None:
    """With both transport and diffusion, the CFL number varies at the cases' largest diffusion number."""
    model = found.choice.model
    if not (model.name == "advection" and model.speeds and found.choice.scheme.mentions("diffusion")):
        return None
    simulations = (case.simulation for case in cases)
    largest = max(diffusion_rate(each.problem, each.timing.end) * longest_step(each) for each in simulations)
    return float(f"{largest:.6g}")


def _subject(found: CaseChoice, cases: Sequence[Case], request: Request) -> ModelProblem:
    held = request.diffusion_number or _held_diffusion(cases, found)
    subject = with_numbers(found.choice, Request(courants=request.courants, diffusion_number=held))
    own = dict.fromkeys(filter(None, (number_of(case, found.choice) for case in cases)))
    return subject if subject.asked else replace(subject, asked=tuple(own)[:_MOST_CURVES])
