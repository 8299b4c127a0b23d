"""Analyse schemes, and the cases of an experiment."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from fdlab import names
from fdlab.analysis.preflight.forecast import largest_stable_step
from fdlab.analysis.stability.spectrum import update_spectrum
from fdlab.analysis.stability.step_limit import step_limit
from fdlab.analysis.study.record import StudyRecord
from fdlab.analysis.study.scheme_study import study
from fdlab.analysis.study.subject import Subject
from fdlab.experiment.loader import Case
from fdlab.problems.laws.advection import Wave
from fdlab.schemes.formula import FormulaScheme
from fdlab.schemes.lines import has_fixed_step
from fdlab.schemes.scheme import Scheme
from fdlab.solver.loop import longest_step
from fdlab.store.records import CaseRecord

_SPECTRUM_CELLS = 200
_MOST_CURVES = 6


class Analysis:
    """Everything is worked out before any file is written, so that a refusal leaves no folder."""

    def __init__(self) -> None:
        self.schemes: list[StudyRecord] = []
        # What the analysis adds to each case's record.
        self.cases: dict[int, CaseRecord] = {}
        self.arrays: dict[str, dict[str, np.ndarray]] = {}
        self.study_of_case: dict[int, StudyRecord] = {}

    def add_scheme(
        self, scheme: Scheme, model: str | None, courants: Sequence[float], diffusion_number: float | None
    ) -> StudyRecord:
        record, arrays = study(Subject(scheme, model, courants, diffusion_number))
        stored = f"analysis/scheme_{len(self.schemes):02d}_{names.slug(scheme.name)}.npz"
        self.arrays[stored] = arrays
        self.schemes.append(cast(StudyRecord, record | {"curves": stored}))
        return self.schemes[-1]

    def add_cases(
        self, cases: Sequence[Case], courants: Sequence[float] = (), diffusion_number: float | None = None
    ) -> None:
        """Each scheme is studied once, at its cases' CFL numbers unless others are given."""
        groups: dict[tuple[Any, ...], list[Case]] = {}
        for case in cases:
            if has_fixed_step(case.simulation.scheme):
                self.cases[case.index] = self._judge(case)
                groups.setdefault((case.simulation.scheme, case.scheme, _model(case)), []).append(case)
        for (scheme, name, model), members in groups.items():
            own = list(dict.fromkeys(map(_signed_courant, members)))[:_MOST_CURVES]
            heat_number = _diffusion_number(members[0]) if model == "heat" else None
            record = self.add_scheme(
                scheme, model, courants or (own if model != "heat" else ()), diffusion_number or heat_number
            )
            record["scheme"] = name
            self.study_of_case |= {case.index: record for case in members}

    def _judge(self, case: Case) -> CaseRecord:
        simulation = case.simulation
        problem, scheme, end, dt = (
            simulation.problem,
            simulation.scheme,
            simulation.timing.end,
            longest_step(simulation),
        )
        limit = step_limit(problem, scheme, end)
        spectrum = update_spectrum(problem, scheme, dt, end, _SPECTRUM_CELLS)
        record: CaseRecord = {
            "von_neumann": limit.is_stable(dt),
            "dt_limit": largest_stable_step(problem, scheme, end) or None,
            "spectral_radius": None,
        }
        record["stable"] = record["von_neumann"] and (spectrum is None or spectrum.is_stable)
        if spectrum is None:
            record["verdict_text"] = "The formula is nonlinear, so only its linearisation is judged, without the ends."
            return record
        stored = f"analysis/case_{case.index:03d}_spectrum.npz"
        self.arrays[stored] = {"eigenvalues": spectrum.eigenvalues}
        reasons = [f"The spectrum is {spectrum.note}."] if spectrum.note else []
        if simulation.timing.cfl:
            reasons.append("Steps follow the state; the limit is that for the speeds in the data.")
        if record["von_neumann"] and not spectrum.is_stable:
            reasons.append("The scheme meets von Neumann's condition, but its ends make it unstable.")
        if spectrum.radius < 1 and not record["von_neumann"]:
            reasons.append(
                "A spectral radius below 1 does not make it stable: the matrix is not normal, "
                "and von Neumann's condition fails."
            )
        return record | {
            "spectral_radius": spectrum.radius,
            "spectrum": stored,
            "verdict_text": " ".join(reasons),
        }


def _model(case: Case) -> str | None:
    equation, scheme = case.simulation.problem.equation, case.simulation.scheme
    if isinstance(equation, Wave):
        return "wave"
    if equation.diffusion and not case.forecast.cfl:
        return "heat"
    return None if isinstance(scheme, FormulaScheme) and not scheme.mentions("speed") else "advection"


def _signed_courant(case: Case) -> float:
    problem, asked = case.simulation.problem, case.settings.get("cfl")
    lowest, highest = problem.equation.speed_extremes(
        problem.grid.probe(65), problem.data_values(case.simulation.timing.end)
    )
    size = float(asked) if isinstance(asked, int | float) else float(f"{case.forecast.cfl:.4g}") or 0.9
    return -size if lowest < 0 and highest <= 0 else size


def _diffusion_number(case: Case) -> float:
    problem = case.simulation.problem
    return float(f"{problem.equation.diffusion * longest_step(case.simulation) / problem.grid.dx**2:.6g}")
