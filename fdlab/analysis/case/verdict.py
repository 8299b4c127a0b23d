"""A case's verdict and its stable steps, as values. words.py makes sentences of them."""

from typing import Literal, NamedTuple, TypeAlias

from fdlab.analysis.normal_modes.verdict import BoundaryVerdict
from fdlab.analysis.ranges import Range
from fdlab.analysis.von_neumann.step_limit import StepDoubt


class UnstableStep(NamedTuple):
    """Von Neumann's condition fails at the states in the data."""

    dt: float
    is_longest: bool
    max_speed_over_dx: float
    stable_steps: Range | None
    # Whether those are only the steps that meet a limiter's TVD condition.
    is_tvd: bool


class BecameUnstable(NamedTuple):
    """Von Neumann's condition fails at a state that the run reached."""

    # None if only a wave that passed unseen shows it.
    time: float | None
    dt: float
    cfl: float
    has_shorter_step: bool
    is_automatic: bool


class RoughGrowth(NamedTuple):
    """The run was rough, and far larger than its equation allows."""

    time: float


class Undecided(NamedTuple):
    doubt: StepDoubt
    is_at_reached_states: bool = False


class AnalysisFault(NamedTuple):
    reason: str


Cause: TypeAlias = UnstableStep | BoundaryVerdict | BecameUnstable | RoughGrowth | Undecided | AnalysisFault


class Verdict(NamedTuple):
    # Each is None where it is not known.
    stable: bool | None
    von_neumann: bool | None
    # Why it is not stable, or not known to be: from the data, and from the run.
    a_priori_cause: Cause | None = None
    a_posteriori_cause: Cause | None = None

    def revised(self, stable: bool | None, cause: Cause | None) -> "Verdict":
        """By what a run shows. Instability holds whichever finds it, and stability needs both."""
        both = False if False in (self.stable, stable) else self.stable and stable
        return Verdict(both, stable if cause else self.von_neumann, self.a_priori_cause, cause)


class StableSteps(NamedTuple):
    # None if no step is stable, or that is not known.
    steps: Range | None
    # The states for which they hold. A linear step reads none.
    states: Literal["any", "data", "reached"]
    is_tvd: bool
    max_speed_over_dx: float
