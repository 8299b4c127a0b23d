"""Whether the ends of a problem keep a scheme stable. Von Neumann's condition is judged apart."""

from dataclasses import dataclass

from fdlab.analysis.stability.ends.findings import EndFinding, Spectrum
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme


@dataclass(frozen=True)
class EndsVerdict:
    # None where it cannot be judged.
    stable: bool | None
    # Whole sentences: why it is unstable or unknown, or what a verdict of stable rests on. It may be empty.
    text: str = ""
    # Always there when `thorough`, if the update has a matrix.
    spectrum: Spectrum | None = None
    # One for each end of a line. record.py turns them into a case's `ends` and the arrays of its `boundary_mode`.
    ends: tuple[EndFinding, ...] = ()


def judge_ends(problem: Problem, scheme: Scheme, dt: float, end_time: float, thorough: bool = False) -> EndsVerdict:
    """`thorough` adds detail, and never changes `stable`."""
    return EndsVerdict(None, "The ends are not judged.") if problem.ends else EndsVerdict(True)
