"""What the time loop hands out: each level that is due, and how the run ended."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from fdlab.expressions.evaluate import Array

Status = Literal["ok", "blew_up", "failed"]
Ending = Literal["reached_end", "overflow", "runaway", "undefined", "unphysical", "no_solution"]


class Level(NamedTuple):
    """A level that is due to be recorded. Its arrays are reused, so an observer copies what it keeps."""

    time: float
    # The stored variables, as [variable, *shape].
    values: Array
    # The level before; at the start, and where a variable lies on half levels, the one after.
    neighbour: Array
    # How far away in time that is. It is nan where there is none.
    dt: float
    is_output: bool
    is_sample: bool


class ExtremeStates(NamedTuple):
    """Extreme primitive states, as [variable, sample], and the step that was taken among them."""

    time: float
    dt: float
    states: Array


class Doubling(NamedTuple):
    time: float
    peak: float
    # Whether the solution then changed much from point to point.
    is_rough: bool


@dataclass
class Outcome:
    ending: Ending = "reached_end"
    # What happened, where and when, if the run ended early.
    message: str = ""
    time: float = 0.0
    steps: int = 0
    dt: float = 0.0
    cfl: float = 0.0
    path: str = "step"
    seconds: float = 0.0
    # The largest stored value that the data hold, and each time that the solution had doubled beyond it.
    data_size: float = 0.0
    growth: list[Doubling] = field(default_factory=list)
    # For a nonlinear problem, looks at the state all through the run.
    reached: list[ExtremeStates] = field(default_factory=list)

    @property
    def reached_end(self) -> bool:
        return self.ending == "reached_end"


class StepFailed(Exception):
    """A step could not be taken. The message says why."""
